// Applies a change to some rows, in the call's transaction: by statement, unless code of the app's must see each row.

import { returningIsFinal, setsOnlyChanges } from '../../../catalog/triggers.js';
import { CrudError, fieldError } from '../../../errors/crud-error.js';
import { sqlState, staleVersion } from '../../../errors/translate.js';
import { customizesDestroy, customizesRestore } from '../../../model/hooks.js';
import { whereSql } from '../../../model/render-sql.js';
import type { Table } from '../../../model/table.js';
import { liveSql } from '../../../query/expressions.js';
import { type DbRow, keyList, keyOf } from '../../../query/selection.js';
import { isAmong, type Tuple } from '../../../query/tuples.js';
import { deleteSql, updateSql } from '../../../query/update.js';
import { anyRowSql } from '../../../query/write-checks.js';
import { writtenSql } from '../../../query/written-values.js';
import type { Entity } from '../../../resource/entity.js';
import { and, TRUE } from '../../../sql/conditions.js';
import { type Sql, sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { multipleResults } from '../../lookup.js';
import { notFound } from '../../not-found.js';
import {
  canInsertByStatement,
  canUpdateByStatement,
  insertByStatement,
  skippedInsert,
  touchNow,
  updateByStatement,
} from './bulk-writer.js';
import { writeByInstance } from './instance-writer.js';
import { type PendingRow, pendingTuple, pendingUpdates } from './pending-row.js';

/** Resolves to the keys of the new rows. */
export async function insertRows(call: Call, table: Table, pendingRows: PendingRow[]): Promise<Tuple[]> {
  if (pendingRows.length > 0 && (await canInsertByStatement(call, table, pendingRows))) {
    const rows = await insertByStatement(call, table, pendingRows, sql`RETURNING ${keyList(table)}`);
    if (rows.length < pendingRows.length) throw skippedInsert(table);
    return rows.map((row) => keyOf(table, row));
  }
  const keys: Tuple[] = [];
  for (const pending of pendingRows) {
    const row = await writeByInstance(call, { table, pending }, 'create');
    keys.push(row ? keyOf(table, row) : pendingTuple(pending, table.key));
  }
  return keys;
}

/** Errors that one of a statement's rows may have caused, or only the order in which PostgreSQL took them. */
export const isRowError = (error: unknown): boolean => /^(2[23]|P0|42|44)/.test(sqlState(error));

export async function updateRows(call: Call, table: Table, pendingRows: PendingRow[]): Promise<void> {
  if (!(await canUpdateByStatement(call, table, pendingRows))) {
    for (const pending of pendingRows) await writeByInstance(call, { table, pending }, 'update');
    return;
  }
  if (pendingRows.length > 1 && !setsOnlyChanges(table.catalog)) {
    const all = () =>
      updateByStatement(call, table, pendingRows).catch((error) => (isRowError(error) ? false : Promise.reject(error)));
    if (await call.attempt(async () => (await all()) || undefined)) return;
  }
  // One at a time, a row can take a unique value that an earlier one has freed, and an error names its row.
  for (const pending of pendingRows) {
    const isWritten = await updateByStatement(call, table, [pending]);
    if (!isWritten && table.version) throw new CrudError('STALE_VERSION', staleVersion);
  }
}

/** What a delete does to a row of a paranoid table, and with no time, what a restore does. */
export function softDeleteValues(table: Table, time?: Date) {
  const { deletedAt } = table;
  const values = touchNow(table);
  if (deletedAt) values.set(deletedAt, writtenSql(table, deletedAt, time ?? deletedAt.attribute.defaultValue ?? null));
  return values;
}

/** Deletes the rows that meet a condition, softly if the model is paranoid. */
export const removeSql = (table: Table, condition: Sql, list: Sql): Sql =>
  table.deletedAt
    ? updateSql(table, softDeleteValues(table, new Date()), and([condition, liveSql(table)]), list)
    : deleteSql(table, condition, list);

/** Deletes rows that have been selected with `wholeRow`. Those that are not locked must still meet `condition`. */
export async function deleteRows(call: Call, entity: Entity, rows: DbRow[], condition?: Sql): Promise<void> {
  const { table } = entity;
  if (rows.length === 0) return;
  const within = and([condition ?? TRUE, whereSql(table, entity.fixed)]);
  const check = async (own: DbRow[], count: number) => {
    // Only a join table's rows are the same if they share a key.
    if (count > own.length && entity === call.resource) throw multipleResults(table);
    // A row policy or a trigger can keep a row without any error.
    if (count >= own.length && returningIsFinal(table.catalog, table.deletedAt ? 'update' : 'delete')) return;
    const seen = await call.find((rowConditions) =>
      anyRowSql(table, and([isAmong(table, own), rowConditions.rows(entity, 'include'), liveSql(table)])),
    );
    if (seen.length > 0) throw notAllowed(table, 'delete');
    if (condition && count < own.length && returningIsFinal(table.catalog, 'delete')) throw notFound(table);
  };
  if (!customizesDestroy(table)) {
    const deleted = await call.execute(removeSql(table, and([isAmong(table, rows), within]), sql`1`));
    return check(rows, deleted.length);
  }
  for (const pending of await pendingUpdates(call, table, rows)) {
    await writeByInstance(call, { table, pending }, 'destroy', { condition: and([within, liveSql(table)]), check });
  }
}

export async function restoreRows(call: Call, table: Table, rows: DbRow[]): Promise<void> {
  if (rows.length === 0) return;
  if (!customizesRestore(table))
    await call.execute(updateSql(table, softDeleteValues(table), isAmong(table, rows), sql`1`));
  else
    for (const pending of await pendingUpdates(call, table, rows))
      await writeByInstance(call, { table, pending }, 'restore');
}

export function notAllowed({ name }: Table, verb: string, path?: string): CrudError {
  const message = `The database does not let this call ${verb} that ${name}`;
  return path ? fieldError('OUT_OF_SCOPE', path, message) : new CrudError('OUT_OF_SCOPE', message);
}
