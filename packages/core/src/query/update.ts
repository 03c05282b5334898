import { hasTriggers } from '../catalog/triggers.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { arrayParam } from '../sql/arrays.js';
import { and, not, or, TRUE } from '../sql/conditions.js';
import { bareValue, join, NULL, param, preparable, type Sql, sql } from '../sql/sql.js';
import { nextUpdatedAtSql } from './lock-time.js';
import { fromTable, storedOf, typedAs } from './table-sql.js';
import { equalsCells, GIVEN_POSITION, given, givenRows, inTuples, type Tuple, tupleCells } from './tuples.js';
import { inChunks, type RowValues, writtenSql } from './written-values.js';

const assignments = (values: Iterable<[Column, Sql]>) =>
  join([...values].map(([column, value]) => sql`${column.sql} = ${value}`));

export function updateSql(table: Table, values: RowValues, condition: Sql, list: Sql): Sql {
  return preparable(sql`UPDATE ${fromTable(table)} SET ${assignments(values)} WHERE ${condition} RETURNING ${list}`);
}

export function deleteSql(table: Table, condition: Sql, list: Sql): Sql {
  return preparable(sql`DELETE FROM ${fromTable(table)} WHERE ${condition} RETURNING ${list}`);
}

/** What every change does to a row: it moves `updatedAt`, to this value, and the version. */
export function touch(table: Table, now: unknown): RowValues {
  const { updatedAt, version } = table;
  const values: RowValues = new Map();
  if (updatedAt) values.set(updatedAt, nextUpdatedAtSql(table, writtenSql(table, updatedAt, now)));
  if (version) values.set(version, sql`${storedOf(table, version)} + 1`);
  return values;
}

/** A column's value with an amount added. NULL counts as 0. */
export const incrementedSql = (table: Table, column: Column, amount: unknown): Sql =>
  sql`COALESCE(${storedOf(table, column)}, '0') + ${param(column.type.text(amount))}`;

export const hasVersion = (table: Table, version: unknown): Sql =>
  table.version && version !== undefined && version !== null
    ? sql`${storedOf(table, table.version)} = ${param(String(version))}::numeric`
    : TRUE;

/** The UPDATE for rows that each change columns of their own. More than one only past the limit on parameters. */
export function updateStatements(table: Table, rows: { key: Tuple; values: RowValues }[], list: Sql): Sql[] {
  const [first] = rows;
  if (first && rows.length === 1)
    return [updateSql(table, first.values, inTuples(table, table.key, [first.key]), list)];
  const columns = table.stored.filter((column) => rows.some(({ values }) => values.has(column)));

  return inChunks(rows, columns.length + 2 * table.key.length).map((chunk) => {
    const keys = chunk.map(({ key }) => key);
    const cells = tupleCells(table.key, keys);
    const changes = columns.map((column): [Column, Sql] => {
      const values = chunk.map((row) => row.values.get(column));
      if (values[0] && values.every((value) => value === values[0])) return [column, values[0]];
      const value =
        sharedParameter(values) ?? given(cells.push({ column, values: values.map((item) => item ?? NULL) }) - 1);
      if (!values.includes(undefined)) return [column, value];
      const positions = arrayParam(values.flatMap((item, index) => (item ? String(index) : [])));
      return [
        column,
        sql`CASE WHEN ${GIVEN_POSITION} = ANY (${positions}) THEN ${value} ELSE ${storedOf(table, column)} END`,
      ];
    });
    return sql`UPDATE ${fromTable(table)} SET ${assignments(changes)} FROM ${givenRows(table, cells, chunk.length)}
      WHERE ${equalsCells(table, table.key, given)} RETURNING ${list}`;
  });
}

/** The one value of all the rows that have any, which is then sent once. */
function sharedParameter(values: (Sql | undefined)[]): Sql | undefined {
  const [only, another] = new Set(values.filter((value) => value !== undefined));
  return only && !another && typeof bareValue(only) === 'string' ? only : undefined;
}

export interface UpdateWithoutSelect {
  /** What the client and `assign` give. */
  values: RowValues;
  /** The values of `touch`. */
  touched: RowValues;
  /** Finds the one row, if the call may touch it. */
  condition: Sql;
  /** Whether it counts as a change even if no value differs. */
  forced: boolean;
  list: Sql;
  /** Further result columns for a row that is written. */
  checks: Sql[];
}

const PLAINLY_EQUAL = new Set(['int2', 'int4', 'int8', 'bool', 'uuid', 'text', 'varchar']);

/** Whether a column would change by taking a value. */
function differsSql(table: Table, column: Column, value: Sql): Sql {
  const { type, catalog } = column;
  const stored = storedOf(table, column);
  const isPlain = PLAINLY_EQUAL.has(catalog?.type.name ?? '') && !type.looseCollation && bareValue(value) !== undefined;
  if (isPlain) return sql`${stored} IS DISTINCT FROM ${value}`;
  if (catalog?.type.name === 'json') {
    const given = typedAs(table, column, value);
    // `jsonb` refuses some escapes that `json` takes.
    return sql`CASE WHEN ${stored}::text ~* 'u(0000|d[89a-f])' THEN TRUE ELSE ${stored}::jsonb IS DISTINCT FROM (${given})::jsonb END`;
  }
  // Text tells apart what `=` does not, such as the case of a citext, and some types have no `=` at all.
  const seen = type.finerThanSent ? sql`date_trunc('milliseconds', ${stored})` : stored;
  return sql`${seen}::text COLLATE "C" IS DISTINCT FROM (${typedAs(table, column, value)})::text`;
}

/** Updates a row without reading it first. As `save()` does, it leaves a row alone in which nothing would change. */
export function updateWithoutSelectSql(
  table: Table,
  { values, touched, condition, forced, list, checks }: UpdateWithoutSelect,
): Sql {
  const tests: Sql[] = [];
  const changes: RowValues = new Map(touched);
  for (const [column, value] of values) {
    const differs = differsSql(table, column, value);
    tests.push(differs);
    // A time that comes back as it was read keeps its microseconds, and `json` its spelling.
    const isFiner = column.type.finerThanSent || column.catalog?.type.name === 'json';
    changes.set(column, isFiner ? sql`CASE WHEN ${differs} THEN ${value} ELSE ${storedOf(table, column)} END` : value);
  }
  const changed = forced ? TRUE : or(tests);
  const update = updateSql(table, changes, and([condition, changed]), join([list, ...checks]));
  // With triggers the statement is wrapped in a WITH, which cannot hold another that writes.
  if (forced || hasTriggers(table.catalog)) return update;
  // The row lock waits for a change that is under way, after which the row may well differ.
  const where = and([condition, not(changed)]);
  const unchanged = sql`SELECT ${list} FROM ${fromTable(table)} WHERE ${where} FOR NO KEY UPDATE OF ${table.alias}`;
  const padded = sql`SELECT ${join([sql`*`, ...checks.map(() => NULL)])} FROM (${unchanged}) AS "~u"`;
  return preparable(sql`WITH "~w" AS (${update}) SELECT * FROM "~w" UNION ALL ${padded}`);
}
