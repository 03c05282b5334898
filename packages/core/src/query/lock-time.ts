// `optimisticLock: 'updatedAt'`. A time can stand in for a version only if every change gives a read another value.

import { CrudError } from '../errors/crud-error.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { param, raw, type Sql, sql } from '../sql/sql.js';
import type { DbRow } from './selection.js';
import { storedOf } from './table-sql.js';

/** The least step that both the column and a `Date` can show, in milliseconds. */
function stepOf(table: Table, { name, catalog }: Column): number {
  if (!catalog) return 1;
  const { type } = catalog;
  if (type.name !== 'timestamptz' && type.name !== 'timestamp') {
    throw new CrudError('INTERNAL', `optimisticLock needs a timestamp, but ${table.name}.${name} is a ${type.sql}`);
  }
  return type.modifier < 0 || type.modifier > 3 ? 1 : 10 ** (3 - type.modifier);
}

/** The earliest time that reads as later than `stored`. It has no parameter, and is NULL if any time will do. */
export function earliestNextSql(table: Table, column: Column, stored: Sql): Sql {
  const step = raw(`interval '${stepOf(table, column)} milliseconds'`);
  return sql`date_trunc('milliseconds', NULLIF(${stored}, 'infinity')) + ${step}`;
}

/** What a change stores in `updatedAt`, when the clock says `now`. */
export function nextUpdatedAtSql(table: Table, now: Sql): Sql {
  const { lockTime } = table;
  return lockTime ? sql`GREATEST(${now}, ${earliestNextSql(table, lockTime, storedOf(table, lockTime))})` : now;
}

/** As text that depends neither on the session's time zone nor on the app's parser. */
const lockTimeSql = (table: Table, column: Column): Sql =>
  sql`COALESCE(extract(epoch FROM ${storedOf(table, column)})::text, '')`;

/** A select list that also has what `lockTimeOf` reads, if the table has such a lock. */
export const withLockTime = (table: Table, list: Sql): Sql =>
  table.lockTime ? sql`${list}, ${lockTimeSql(table, table.lockTime)} AS "~lockTime"` : list;

export const lockTimeOf = (row: DbRow): string => row['~lockTime'] as string;

/** The condition that a row still has what `lockTimeOf` gave. */
export const hasLockTime = (table: Table, time: string): Sql =>
  sql`${lockTimeSql(table, table.lockTime as Column)} = ${param(time)}`;
