import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import type { UniqueIndex } from '../model/uniques.js';
import { and, or, TRUE, whereClause } from '../sql/conditions.js';
import { bareValue, EMPTY, join, label, NULL, raw, type Sql, sql } from '../sql/sql.js';
import { nextUpdatedAtSql } from './lock-time.js';
import { lockInKeyOrder, lookupSql } from './lookup.js';
import { rowColumns } from './row-columns.js';
import type { DbRow } from './selection.js';
import { columnsOf, fromTable, storedOf } from './table-sql.js';
import { GIVEN_POSITION, given, givenRows } from './tuples.js';
import { DEFAULT, type RowValues, writtenSql } from './written-values.js';

// RETURNING cannot tell an inserted row from an updated one before PostgreSQL 18, and the usual `xmax = 0` fails on
// a partitioned table. So an update sets a flag, local to the transaction, which that row's RETURNING reads and clears.
const FLAG = sql`'trpc_sequelize.updated'`;
const MARK_UPDATED = sql`set_config(${FLAG}, 'y', TRUE) IS NOT NULL`;

/** For the RETURNING list after `onConflictSql`, so that `wasCreated` can tell. */
export const OUTCOME = sql`CASE current_setting(${FLAG}, TRUE) WHEN 'y' THEN set_config(${FLAG}, '', TRUE) END AS "~updated"`;
export const wasCreated = (row: DbRow): boolean => row['~updated'] === null;

/** The clause that gives a conflicting row the proposed values of some columns and the sums of others, if it meets `condition`. */
export function onConflictSql(
  table: Table,
  unique: UniqueIndex,
  { columns, sums, condition }: { columns: Column[]; sums: RowValues; condition: Sql },
) {
  const { updatedAt, deletedAt, version } = table;
  // Setting a conflict column to the value that it has would take a stronger row lock, which blocks references to the row.
  const isSettled = (column: Column) =>
    unique.terms.some((term) => term.column === column) &&
    !column.type.caseless &&
    !column.type.looseCollation &&
    !column.type.isCitext;
  const proposed = [...columns.filter((column) => !isSettled(column)), ...(updatedAt ? [updatedAt] : [])];
  const changes = [...new Set(proposed)].map((column) => {
    const [stored, value] = [storedOf(table, column), sql`excluded.${column.sql}`];
    if (column === updatedAt) return sql`${column.sql} = ${nextUpdatedAtSql(table, value)}`;
    if (!column.type.finerThanSent) return sql`${column.sql} = ${value}`;
    // A time that comes back as it was read keeps its microseconds.
    return sql`${column.sql} = CASE WHEN date_trunc('milliseconds', ${stored}) = ${value} THEN ${stored} ELSE ${value} END`;
  });
  for (const [column, sum] of sums) changes.push(sql`${column.sql} = ${sum}`);
  if (version) changes.push(sql`${version.sql} = ${storedOf(table, version)} + 1`);
  if (deletedAt) {
    changes.push(sql`${deletedAt.sql} = ${writtenSql(table, deletedAt, deletedAt.attribute.defaultValue ?? null)}`);
  }
  // DO NOTHING would return no row, so with nothing to change a column is set to itself.
  const idle = unique.columns.slice(0, 1).map((column) => sql`${column.sql} = ${storedOf(table, column)}`);
  // The subquery keeps a bare column name in the condition from also meaning the proposed row's.
  const allowed =
    condition === TRUE
      ? TRUE
      : sql`EXISTS (SELECT 1 FROM (SELECT ${rowColumns({ table, alias: table.alias }, [condition])}) AS ${table.alias} WHERE ${condition})`;
  const target = sql`(${join(unique.terms.map((term) => term.sql))})${whereClause(unique.predicate)}`;
  const where = whereClause(and([allowed, MARK_UPDATED]));
  return sql`ON CONFLICT ${target} DO UPDATE SET ${join(changes.length > 0 ? changes : idle)}${where}`;
}

/** Rows that might be inserted, and the index in which to look for those that they would conflict with. */
export interface Proposals {
  unique: UniqueIndex;
  rows: RowValues[];
}

/** What a column that a row leaves out would get. A sequence's next value conflicts with nothing. */
function proposedSql(column: Column, value: Sql | undefined): Sql {
  if (value && value.text !== 'DEFAULT') return value;
  const fallback = column.catalog?.defaultSql;
  return fallback && !fallback.includes('nextval(') ? raw(fallback) : NULL;
}

/** A FROM item that joins each proposed row, as `"~v"`, with the row of the table that it conflicts with. */
function conflicts(table: Table, { unique, rows }: Proposals): Sql {
  const columns = [...new Set([...unique.columns, ...unique.deciding])];
  const cells = columns.map((column) => ({ column, values: rows.map((row) => proposedSql(column, row.get(column))) }));
  // The index's SQL names the table's columns, so the proposed rows take those names.
  const named = join(columns.map((column, index) => sql`${given(index)} AS ${column.sql}`));
  const proposed = sql`(SELECT ${GIVEN_POSITION}, ${named} FROM ${givenRows(table, cells, rows.length)}) AS ${table.alias}`;
  const terms = join(unique.terms.map((term, index) => sql`${term.sql} AS ${label(`~${index}`)}`));
  const entries = sql`(SELECT "~i", ${terms} FROM ${proposed}${whereClause(unique.predicate)}) AS "~v"`;

  const equal = unique.terms.map(({ sql: term, column }, index) => {
    const value = given(index);
    const cast = column ? column.type.compareCast : EMPTY;
    // A client knows a time only to the millisecond.
    const same = column?.type.finerThanSent
      ? sql`${term} BETWEEN ${value} AND ${value} + interval '999 microseconds'`
      : sql`${term}${cast} = ${value}${cast}`;
    return unique.nullsEqual ? or([same, sql`${term} IS NULL AND ${value} IS NULL`]) : same;
  });
  return sql`${fromTable(table)} JOIN ${entries} ON ${and([...equal, unique.predicate])}`;
}

/** The query for the rows that proposed ones conflict with. Each says with which. */
export function conflictingSql(
  table: Table,
  proposals: Proposals,
  { list, locks }: { list: Sql; locks: boolean },
): Sql {
  const { unique, rows } = proposals;
  const values = unique.columns.map((column) => bareValue(rows[0]?.get(column) ?? DEFAULT));
  const isPlain = unique.predicate === TRUE && unique.terms.every(({ column }) => column);
  if (rows.length === 1 && isPlain && values.every((value) => typeof value === 'string' || typeof value === 'number')) {
    // PostgreSQL plans this in half the time.
    const tuples = [values.map(String)];
    return lookupSql(table, { columns: unique.columns, tuples, list, lock: locks ? 'NO KEY UPDATE' : undefined });
  }
  const lock = lockInKeyOrder(table, locks ? 'NO KEY UPDATE' : undefined);
  return sql`SELECT ${GIVEN_POSITION}, ${list} FROM ${conflicts(table, proposals)}${lock}`;
}

/** The query that only locks those rows: all at once, and so in the order of the key, as other writes do. */
export function lockConflictingSql(table: Table, all: Proposals[]): Sql {
  const key = columnsOf(table, table.key);
  const keys = join(
    all.map((proposals) => sql`SELECT ${key} FROM ${conflicts(table, proposals)}`),
    ' UNION ALL ',
  );
  const [only] = all;
  const from = only && all.length === 1 ? conflicts(table, only) : sql`${fromTable(table)} WHERE (${key}) IN (${keys})`;
  return sql`SELECT count(*) FROM (SELECT FROM ${from}${lockInKeyOrder(table, 'NO KEY UPDATE')}) AS "~l"`;
}
