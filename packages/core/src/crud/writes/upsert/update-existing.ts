// What an upsert does to a row that exists. It restores the row, and moves `updatedAt` and the version at most once.
// If no value differs, ON CONFLICT still moves them, and so does the bulk writer; with hooks, as under `save`, nothing does.
import type { Model } from 'sequelize';
import { isDeleted } from '../../../query/lookup.js';
import type { DbRow } from '../../../query/selection.js';
import { keyOf, wholeRow } from '../../../query/selection.js';
import { isAmong } from '../../../query/tuples.js';
import { hasVersion, updateSql } from '../../../query/update.js';
import { writtenSql } from '../../../query/written-values.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import { and } from '../../../sql/conditions.js';
import { sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { appValuesOf } from '../../results/values.js';
import type { RelatedWriter } from '../pipeline.js';
import { writerFor } from '../plan-write.js';
import type { WrittenRow } from '../read-back.js';
import type { PendingRow } from '../rows/pending-row.js';
import { touchNow } from '../rows/row-values.js';
import { restoreRows, updateRows } from '../rows/row-writer.js';
import { pendingChanges } from '../update.js';
import { conflictValues, storeUnlessChanged } from './conflict-values.js';
import { findExisting } from './find-existing.js';
import type { UpsertRow } from './upsert-rows.js';
import { hasChange } from './upsert-rows.js';

export interface Upserted {
  written: WrittenRow;
  instance: Model;
}

export async function updateExisting(
  call: Call,
  row: UpsertRow,
  existing: DbRow,
  related: RelatedWriter,
): Promise<Upserted> {
  const { table } = call.resource;
  const { data, late } = await conflictValues(call, row);
  // The restore hooks must run. Without any, the update restores the row too.
  const restoresFirst = isDeleted(existing) && writerFor('upsert', table) === 'instance';
  const stored = restoresFirst ? await restoreFirst(call, row, existing) : existing;
  const conflict = { row, stored, data, wasRestored: restoresFirst };
  const [pending] = (await changesToExistingRows(call, [conflict])) as [PendingRow];
  storeUnlessChanged(pending, late);
  await related.prepare(call, [{ pending, data: row.change }]);
  const [returned] = hasChange(row) || isDeleted(stored) ? await updateRows(call, table, [pending]) : [];
  const isUnsaved = !returned && writerFor('update', table) === 'instance';
  if (restoresFirst && hasChange(row) && isUnsaved) await touchUnsaved(call, pending);
  return { written: { key: keyOf(table, stored), data: row.change, returned }, instance: pending.instance };
}

/** Resolves to the row as it then is. */
async function restoreFirst(call: Call, row: UpsertRow, existing: DbRow): Promise<DbRow> {
  const { table } = call.resource;
  const { version } = table;
  await restoreRows(call, table, [existing]);
  // The restore and the update that follows are one change, so the version is taken back for the update to advance.
  if (version && hasChange(row)) {
    const before = existing[version.name];
    const isAdvanced = and([isAmong(table, [existing]), hasVersion(table, Number(before) + 1)]);
    await call.execute(updateSql(table, new Map([[version, writtenSql(table, version, before)]]), isAdvanced, sql`1`));
  }
  return (await findExisting(call, [row], { locks: true })).get(row) as DbRow;
}

/** `save` sends nothing if no value differs, which would leave a restored row with the version that was taken back. */
async function touchUnsaved(call: Call, { instance, stored }: PendingRow): Promise<void> {
  const { table } = call.resource;
  const touched = touchNow(table);
  if (touched.size === 0) return;
  // An override may have saved the row in a transaction of its own.
  const isUnsaved = and([isAmong(table, [stored as DbRow]), hasVersion(table, stored?.[table.version?.name ?? ''])]);
  const [row] = await call.execute(updateSql(table, touched, isUnsaved, wholeRow(table)));
  // An `afterUpsert` hook may save the instance again.
  if (row) Object.assign(instance.dataValues, appValuesOf(table, [...touched.keys()], false)(row));
}

interface Conflict {
  row: UpsertRow;
  stored: DbRow;
  /** The change to make. */
  data: ParsedRow;
  /** Whether its restore has been written already, with the version taken back. */
  wasRestored?: boolean;
}

/** The changes to existing rows. Their foreign keys are checked, with those of `inserts`. */
export function changesToExistingRows(
  call: Call,
  conflicts: Conflict[],
  inserts?: PendingRow[],
): Promise<PendingRow[]> {
  const { table } = call.resource;
  const isBulk = writerFor('upsert', table) === 'bulk';
  // Hooks must not find `updatedAt` among the changed fields before `save` has set it.
  const updatesInBulk = writerFor('update', table) === 'bulk';
  const changes = conflicts.map(({ row, stored, data, wasRestored = false }) => ({
    row: stored,
    data,
    touches: (isBulk || (wasRestored && updatesInBulk)) && hasChange(row),
  }));
  return pendingChanges(call, changes, inserts);
}
