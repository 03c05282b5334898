import type { Column } from '../model/column.js';
import { literalOf } from '../model/column-types.js';
import { and, TRUE, whereClause } from '../model/sql.js';
import type { Table, UniqueIndex } from '../model/table.js';
import type { Stored } from './selection.js';
import { columnOf } from './sources.js';
import { inTuples, type Tuple } from './tuples.js';

// RETURNING cannot tell an inserted row from an updated one before PostgreSQL 18, and the usual `xmax = 0` fails on
// a partitioned table. So an update sets a flag, local to the transaction, which that row's RETURNING reads and clears.
const FLAG = "'trpc_sequelize.updated'";
const MARK_UPDATED = `set_config(${FLAG}, 'y', TRUE) IS NOT NULL`;

/** For the RETURNING list after `onConflictSql`, so that `wasCreated` can tell. */
export const OUTCOME = `CASE current_setting(${FLAG}, TRUE) WHEN 'y' THEN set_config(${FLAG}, '', TRUE) END AS "~updated"`;
export const wasCreated = (row: Stored): boolean => row['~updated'] === null;

/** What one row of an INSERT does if it conflicts. */
export interface Resolution {
  /** Its conflict key. */
  tuple(): Tuple;
  columns: Column[];
  /** Whether it counts as a change, which moves `updatedAt` and the version. */
  touches: boolean;
}

/** The ON CONFLICT clause for rows that may each change different columns. It updates only rows within `bounds`. */
export function onConflictSql(
  table: Table,
  { columns, predicate }: UniqueIndex,
  { rows, bounds }: { rows: Resolution[]; bounds: string },
) {
  const set = (column: Column, value: string, applies: (row: Resolution) => boolean) => {
    const chosen = rows.filter(applies);
    if (chosen.length === 0) return [];
    if (chosen.length === rows.length) return [`${column.sql} = ${value}`];
    const tuples = chosen.map((row) => row.tuple());
    const isOneOfThem = inTuples({ ...table, alias: 'excluded' }, columns, tuples);
    return [`${column.sql} = CASE WHEN ${isOneOfThem} THEN ${value} ELSE ${columnOf(table, column)} END`];
  };
  const { updatedAt, deletedAt, version } = table;
  const changes = table.stored.flatMap((column) => {
    if (column === deletedAt) return [`${column.sql} = ${literalOf(column.type, column.attribute.defaultValue)}`];
    // Setting a conflict column to the value that it has would take a stronger lock, which blocks references to the row.
    if (columns.includes(column) && !column.type.caseless) return [];
    if (column === version) return set(column, `${columnOf(table, column)} + 1`, ({ touches }) => touches);
    return set(column, `excluded.${column.sql}`, (row) =>
      column === updatedAt ? row.touches : row.columns.includes(column),
    );
  });
  // DO NOTHING would return no row, so with nothing to change a column is set to itself.
  const idle = columns.slice(0, 1).map((column) => `${column.sql} = ${columnOf(table, column)}`);
  // The subquery keeps a bare column name in the bounds from also meaning the proposed row's.
  const allowed =
    bounds === TRUE ? TRUE : `EXISTS (SELECT 1 FROM (SELECT ${table.alias}.*) AS ${table.alias} WHERE ${bounds})`;
  return (
    `ON CONFLICT (${columns.map(({ sql }) => sql).join(', ')})${whereClause(predicate)} ` +
    `DO UPDATE SET ${(changes.length > 0 ? changes : idle).join(', ')}${whereClause(and([allowed, MARK_UPDATED]))}`
  );
}
