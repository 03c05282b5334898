// Writes rows that have been built or locked, in the call's transaction, by whichever of the two writers suits the model.

import { returningIsFinal } from '../../../catalog/triggers.js';
import { hasAsyncValidator } from '../../../model/hooks.js';
import { whereSql } from '../../../model/render-sql.js';
import type { Table } from '../../../model/table.js';
import { liveSql } from '../../../query/row-conditions.js';
import type { DbRow } from '../../../query/selection.js';
import type { Tuple } from '../../../query/tuples.js';
import { isAmong } from '../../../query/tuples.js';
import { anyRowSql } from '../../../query/write-checks.js';
import type { Entity } from '../../../resource/entity.js';
import { and, TRUE } from '../../../sql/conditions.js';
import type { Sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { multipleResults, notAllowed, notFound } from '../../row-errors.js';
import { deferConstraints, noteUncheckedRows } from '../deferred-constraints.js';
import type { WriterKind } from '../plan-write.js';
import { writerFor } from '../plan-write.js';
import type { ReturnedRow } from '../read-back.js';
import { bulkWriter } from './bulk-writer.js';
import { instanceWriter } from './instance-writer.js';
import type { PendingRow } from './pending-row.js';
import { validateUntilAsync } from './validation.js';

export interface InsertedRow {
  key: Tuple;
  returned?: ReturnedRow;
}

export interface Deletion {
  /** What a row must meet, apart from its key. */
  condition: Sql;
  /** Told how many of the rows a statement has deleted, before any hook is. */
  check(rows: DbRow[], count: number): Promise<void>;
}

/** What an update or a restore has returned for each of its rows, if anything. */
export type ReturnedRows = (ReturnedRow | undefined)[];

/** `table` is the call's own, or a join table. Stored rows have been selected with `wholeRow`. */
export interface RowWriter {
  insert(call: Call, table: Table, rows: PendingRow[]): Promise<InsertedRow[]>;
  update(call: Call, table: Table, rows: PendingRow[]): Promise<ReturnedRows>;
  delete(call: Call, table: Table, rows: DbRow[], deletion: Deletion): Promise<void>;
  restore(call: Call, table: Table, rows: DbRow[]): Promise<ReturnedRows>;
}

const WRITERS: Record<WriterKind, RowWriter> = { bulk: bulkWriter, instance: instanceWriter };

/**
 * The writer for some rows. If that is the bulk one, they have been validated. It is asked twice since a validator may
 * turn out to be asynchronous, and must then see each row after the earlier ones are written.
 */
export async function validateAndChooseWriter(
  call: Call,
  operation: 'create' | 'update',
  { table, rows }: { table: Table; rows: PendingRow[] },
): Promise<WriterKind> {
  if (writerFor(operation, table) === 'instance') return 'instance';
  await validateUntilAsync(call, table, rows);
  return hasAsyncValidator(table) ? 'instance' : 'bulk';
}

export async function insertRows(call: Call, table: Table, rows: PendingRow[]): Promise<InsertedRow[]> {
  if (rows.length === 0) return [];
  const kind = await validateAndChooseWriter(call, 'create', { table, rows });
  noteUncheckedRows(call, table, rows);
  return WRITERS[kind].insert(call, table, rows);
}

export async function updateRows(call: Call, table: Table, rows: PendingRow[]): Promise<ReturnedRows> {
  const kind = await validateAndChooseWriter(call, 'update', { table, rows });
  await deferConstraints(call, table, rows);
  return WRITERS[kind].update(call, table, rows);
}

export async function restoreRows(call: Call, table: Table, rows: DbRow[]): Promise<ReturnedRows> {
  return rows.length === 0 ? [] : WRITERS[writerFor('restore', table)].restore(call, table, rows);
}

/** Rows that could not be locked must still meet `condition` when they are deleted. */
export async function deleteRows(call: Call, entity: Entity, rows: DbRow[], condition?: Sql): Promise<void> {
  const { table } = entity;
  if (rows.length === 0) return;
  const check = async (deleted: DbRow[], count: number) => {
    // Only a join table's rows are the same if they share a key.
    if (count > deleted.length && entity === call.resource) throw multipleResults(table);
    const isAll = count >= deleted.length;
    if (isAll && returningIsFinal(table.catalog, table.deletedAt ? 'update' : 'delete')) return;
    // A row policy or a trigger can keep a row without any error.
    const remaining = await call.find((rowConditions) =>
      anyRowSql(table, and([isAmong(table, deleted), rowConditions.rows(entity, 'include'), liveSql(table)])),
    );
    if (remaining.length > 0) throw notAllowed(table, 'delete');
    if (condition && !isAll && returningIsFinal(table.catalog, 'delete')) throw notFound(table);
  };
  const deletion = { condition: and([condition ?? TRUE, whereSql(table, entity.fixed)]), check };
  await WRITERS[writerFor('delete', table)].delete(call, table, rows, deletion);
}
