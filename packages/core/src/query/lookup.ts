import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { and, not, TRUE, whereClause } from '../sql/conditions.js';
import { EMPTY, param, preparable, type Sql, sql } from '../sql/sql.js';
import { liveSql } from './row-conditions.js';
import { columnsOf, constant, fromTable } from './table-sql.js';
import { equalsCells, GIVEN_POSITION, given, givenRows, inTuples, type Tuple, tupleCells } from './tuples.js';

/** `NO KEY UPDATE` lets other transactions go on adding rows that refer to the locked one. */
export type RowLock = 'UPDATE' | 'NO KEY UPDATE';

export interface Lookup {
  columns: Column[];
  tuples: Tuple[];
  /** The select list. */
  list: Sql;
  condition?: Sql;
  lock?: RowLock;
}

/** Every write takes its row locks in the order of the key, so that two of them cannot deadlock. */
export function lockInKeyOrder(table: Table, lock: RowLock | undefined, limit = EMPTY): Sql {
  if (!lock || table.catalog?.lockable === false) return limit;
  const strength = lock === 'UPDATE' ? sql`UPDATE` : sql`NO KEY UPDATE`;
  return sql` ORDER BY ${columnsOf(table, table.key)}${limit} FOR ${strength} OF ${table.alias}`;
}

/** The query for the rows that have one of some tuples. Each row says which. */
export function lookupSql(table: Table, { columns, tuples, list, condition = TRUE, lock }: Lookup): Sql {
  const locking = lockInKeyOrder(table, lock);
  if (tuples.length === 1) {
    const where = whereClause(and([inTuples(table, columns, tuples), condition]));
    return preparable(sql`SELECT 0 AS "~i", ${list} FROM ${fromTable(table)}${where}${locking}`);
  }
  const source = givenRows(table, tupleCells(columns, tuples), tuples.length);
  const from = sql`${fromTable(table)} JOIN ${source} ON ${equalsCells(table, columns, given)}`;
  return sql`SELECT ${GIVEN_POSITION}, ${list} FROM ${from}${whereClause(condition)}${locking}`;
}

/** The query for at most `limit` rows that meet a condition. */
export function matchingSql(table: Table, rows: { list: Sql; condition: Sql; limit: number; lock?: RowLock }): Sql {
  const tail = lockInKeyOrder(table, rows.lock, sql` LIMIT ${constant(rows.limit)}`);
  return sql`SELECT ${rows.list} FROM ${fromTable(table)}${whereClause(rows.condition)}${tail}`;
}

/** A select list that also says, in `"~live"`, whether the row is not deleted. */
export const withLive = (table: Table, list: Sql): Sql => sql`${list}, (${liveSql(table)})::text AS "~live"`;
/** A select list that also says, in `"~allowed"`, whether the row meets a condition. */
export const withAllowed = (list: Sql, condition: Sql): Sql => sql`${list}, (${condition})::text AS "~allowed"`;
/** A select list that also says, in `"~unwritable"`, whether the row is outside a `writeScope`, if there is one. */
export const withWriteScope = (list: Sql, writeScope: Sql): Sql =>
  writeScope === TRUE ? list : sql`${list}, (${not(writeScope)})::text AS "~unwritable"`;

export const isUnwritable = (row: Record<string, unknown>): boolean => row['~unwritable'] === 'true';
export const isLive = (row: Record<string, unknown>): boolean => row['~live'] === 'true';
/** False also for a row that was selected without `withLive`. */
export const isDeleted = (row: Record<string, unknown>): boolean => row['~live'] === 'false';
export const isAllowed = (row: Record<string, unknown>): boolean => row['~allowed'] === 'true';

/** A select list that also says, in `"~kept"`, whether a nested `set` names the row. */
export const withKept = (list: Sql, isNamed: Sql): Sql => sql`${list}, (${isNamed})::text AS "~kept"`;

export const isKept = (row: Record<string, unknown>): boolean => row['~kept'] === 'true';

/** A select list that also has, in `"~state"`, some columns as text, which tells apart what JavaScript values do not. */
export const withState = (table: Table, list: Sql, columns: Column[]): Sql =>
  sql`${list}, ROW(${columnsOf(table, columns)})::text AS "~state"`;

/** The condition that a row selected `withState` still has those values in these columns. */
export const hasState = (table: Table, row: Record<string, unknown>, columns: Column[]): Sql =>
  sql`ROW(${columnsOf(table, columns)})::text = ${param(row['~state'] as string)}`;

/** Locking a row takes the right to update it, and passes over a row that a policy keeps from updates. */
export function lockRightsSql(table: Table): Sql {
  const name = param(table.sql.text);
  return sql`SELECT has_any_column_privilege(${name}::text, 'UPDATE')::text AS "mayLock",
    row_security_active(${name}::text)::text AS "mayMiss"`;
}
