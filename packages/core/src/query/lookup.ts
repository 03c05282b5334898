import type { Column } from '../model/column.js';
import { and, TRUE, whereClause } from '../model/sql.js';
import type { Table } from '../model/table.js';
import { columnOf, columnsOf, fromTable } from './sources.js';
import { inTuples, POSITION, type Tuple, tuplesSource } from './tuples.js';

/** `NO KEY UPDATE` lets other transactions go on adding rows that refer to the locked one. */
export type RowLock = 'UPDATE' | 'NO KEY UPDATE';

export interface Lookup {
  columns: Column[];
  tuples: Tuple[];
  /** The select list. */
  list: string;
  condition?: string;
  lock?: RowLock;
}

/** Every write takes its row locks in the order of the key, so that two of them cannot deadlock. */
export function lockInKeyOrder(table: Table, lock: RowLock, limit = ''): string {
  return ` ORDER BY ${columnsOf(table, table.key)}${limit} FOR ${lock} OF ${table.alias}`;
}

/** The query for the rows that have one of some tuples. Each row says which. */
export function lookupSql(table: Table, { columns, tuples, list, condition = TRUE, lock }: Lookup): string {
  const locking = lock ? lockInKeyOrder(table, lock) : '';
  if (tuples.length === 1) {
    const where = whereClause(and([inTuples(table, columns, tuples), condition]));
    return `SELECT 0 AS "${POSITION}", ${list} FROM ${fromTable(table)}${where}${locking}`;
  }
  const on = and(columns.map((column, index) => `${columnOf(table, column)} = "~v"."~${index}"`));
  const from = `${fromTable(table)} JOIN ${tuplesSource(table, columns, tuples)} ON ${on}`;
  return `SELECT "~v"."${POSITION}", ${list} FROM ${from}${whereClause(condition)}${locking}`;
}

/** The query that only locks the rows that meet a condition. */
export function lockSql(table: Table, condition: string, lock: RowLock): string {
  const rows = `SELECT FROM ${fromTable(table)}${whereClause(condition)}${lockInKeyOrder(table, lock)}`;
  return `SELECT count(*) FROM (${rows}) AS "~l"`;
}
