// An upsert is one INSERT … ON CONFLICT if it can be. If not, it locks the rows that exist, and is then an update of
// those and a create of the others.

import { hasAsyncValidator } from '../../../model/hooks.js';
import { runHooks } from '../../../model/internals.js';
import type { DbRow } from '../../../query/selection.js';
import { keyList, keyOf } from '../../../query/selection.js';
import type { Tuple } from '../../../query/tuples.js';
import { identityOf, tupleOf } from '../../../query/tuples.js';
import { wasCreated } from '../../../query/upsert.js';
import type { ConflictOptions } from '../../../resource/options.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import type { UpsertInput } from '../../../schema/inputs.js';
import type { Call } from '../../call/call.js';
import { optionsForHooks } from '../../call/executor.js';
import { advisoryLock, tryInNewLevel } from '../../call/transactions.js';
import type { ResultShape } from '../../results/shape.js';
import { resultShape } from '../../results/shape.js';
import { checkForeignKeys } from '../foreign-keys.js';
import { adjustingOf, pointedAtAdjustments } from '../input/increment-and-merge.js';
import { eachRow, parseRows } from '../input/parse-rows.js';
import type { RelatedWriter } from '../pipeline.js';
import { runWrite } from '../pipeline.js';
import type { Attempt, WriterKind } from '../plan-write.js';
import { fitsOnConflict, writerFor } from '../plan-write.js';
import type { WrittenRow } from '../read-back.js';
import { checkAndRead } from '../read-back.js';
import type { InsertedRow } from '../rows/row-writer.js';
import { insertRows, updateRows } from '../rows/row-writer.js';
import { validateUntilAsync } from '../rows/validation.js';
import { updateWithoutSelect } from '../update.js';
import { upsertRequest } from '../write-request.js';
import type { ExistingRows } from './find-existing.js';
import { findOrInsert, insertOrFind } from './find-or-insert.js';
import { needsInsertTurn } from './insert-turn.js';
import { insertOnConflict, upsertReturning } from './on-conflict.js';
import type { Upserted } from './update-existing.js';
import { changesToExistingRows, updateExisting } from './update-existing.js';
import type { UpsertRow } from './upsert-rows.js';
import { hasChange, repeatedKey, toUpsertRows } from './upsert-rows.js';

export async function upsert(call: Call, input: UpsertInput, related: RelatedWriter) {
  const rows = await parseRows(call, 'upsert', [{ path: 'data', data: input.data, adjusting: adjustingOf(input) }]);
  const [result] = await upsertRows(call, rows, { input, related, shape: resultShape(call.resource, input) });
  return result;
}

export async function upsertMany(call: Call, input: UpsertInput<unknown[]>, related: RelatedWriter) {
  const rows = await parseRows(call, 'upsert', eachRow(input.data, adjustingOf(input)));
  if (rows.length === 0) return [];
  return upsertRows(call, rows, { input, related, shape: resultShape(call.resource) });
}

interface Upserting {
  input: ConflictOptions;
  related: RelatedWriter;
  shape: ResultShape;
}

async function upsertRows(call: Call, rows: ParsedRow[], { input, related, shape }: Upserting) {
  const upserts = toUpsertRows(call, rows, input);
  const request = upsertRequest(call, upserts, shape);
  const outcomes = await runWrite(call, {
    operation: 'upsert',
    request,
    rows,
    shape,
    singleStatement(inner) {
      if (request.upsert?.isByAutoIncrementKey) return updateByKey(inner, upserts[0] as UpsertRow, shape);
      return upsertReturning(inner, upserts, shape);
    },
    async inTransaction(inner, { writer, readsBack }) {
      await related.prepare(inner, upserts);
      const written = await lockAndWrite(inner, upserts, writer, related);
      await related.after(inner, written);
      return checkAndRead(inner, written, { shape, readsBack });
    },
  });
  return outcomes.map(({ result, created }) => ({ data: result, created }));
}

function updateByKey(call: Call, { data, change }: UpsertRow, shape: ResultShape): Promise<Attempt> {
  const { key } = call.resource.table;
  const keyValues = key.map(({ name }) => data.values[name]);
  return updateWithoutSelect(call, { target: { key: tupleOf(key, keyValues) }, data: change, touches: true }, shape);
}

async function lockAndWrite(
  call: Call,
  upserts: UpsertRow[],
  writer: WriterKind,
  related: RelatedWriter,
): Promise<WrittenRow[]> {
  // A row that does not exist cannot be locked, so an advisory lock on its conflict values stands in. Without it, two
  // racing upserts would both run the create hooks, and one would then run the update hooks too.
  const locksKey = writer === 'instance' && upserts.length === 1 && !needsInsertTurn(upserts);
  if (locksKey) await advisoryLock(call, upserts[0]?.identity as string, { beforeStatement: true });
  const { table } = call.resource;
  const outcomes = await findOrInsert(call, upserts, {
    locks: true,
    checkFound: (existing) =>
      refuseRepeats(upserts, (row) => (existing.has(row) ? keyOf(table, existing.get(row) as DbRow) : undefined)),
    together: writer === 'bulk' ? writeTogether : undefined,
    one: (inner, row, existing) => writeOne(inner, row, existing, related),
  });
  refuseRepeats(upserts, (row) => outcomes.get(row)?.key);
  return upserts.map((row) => outcomes.get(row) as WrittenRow);
}

/** Rows that differ in the input can be one row: by two unique indexes, or to a hook or to the database. */
function refuseRepeats(upserts: UpsertRow[], keyIfKnown: (row: UpsertRow) => Tuple | undefined): void {
  const seen = new Set<string>();
  for (const row of upserts) {
    const key = keyIfKnown(row);
    if (!key) continue;
    if (seen.has(identityOf(key))) throw repeatedKey(row.data);
    seen.add(identityOf(key));
  }
}

/** In a row that exists, and only there, a fault in an incremented field is the `increment`'s. */
function blamingIncrement<T>(found: UpsertRow[], writing: Promise<T>): Promise<T> {
  const changes = found.map(({ change }) => change);
  return writing.catch((error) => Promise.reject(pointedAtAdjustments(error, changes)));
}

/** All rows with one UPDATE and one INSERT. */
async function writeTogether(call: Call, existing: ExistingRows, missing: UpsertRow[]) {
  const { table } = call.resource;
  const inserts = missing.map(({ pending }) => pending);
  const conflicts = [...existing].map(([row, stored]) => ({ row, stored, data: row.change }));
  const found = [...existing.keys()];
  const updates = await blamingIncrement(found, changesToExistingRows(call, conflicts, inserts));
  const written = new Map<UpsertRow, WrittenRow>();
  if (table.validators === 'row') {
    // A validator that turns out to wait must see the rows one by one, as it will in every later call.
    await validateUntilAsync(call, table, [...updates, ...inserts]);
    if (hasAsyncValidator(table)) return written;
  }
  // A changed row may refer to a new one; otherwise a new row may take a unique value that a change frees.
  if (!table.refersToItself) await blamingIncrement(found, updateRows(call, table, updates));
  const inserted = await insertRows(call, table, inserts);
  if (table.refersToItself) await blamingIncrement(found, updateRows(call, table, updates));

  for (const [index, row] of missing.entries()) {
    written.set(row, { ...(inserted[index] as InsertedRow), data: row.data, created: true });
  }
  for (const [row, stored] of existing) written.set(row, { key: keyOf(table, stored), data: row.change });
  return written;
}

/** One row, as a create or an update with its own hooks, between the upsert hooks. */
async function writeOne(
  call: Call,
  row: UpsertRow,
  existing: DbRow | undefined,
  related: RelatedWriter,
): Promise<WrittenRow> {
  const { model } = call.resource.table;
  const options = { ...(await optionsForHooks(call)), model };
  // As in `Model.upsert`, what this hook does to the values is not saved.
  const values = { ...row.data.values, ...row.data.sent };
  await runHooks(model, 'beforeUpsert', values, { ...options, instance: model.build() });
  const { written, instance } = await (existing
    ? blamingIncrement([row], updateExisting(call, row, existing, related))
    : insertMissing(call, row, related));
  await runHooks(model, 'afterUpsert', [instance, written.created ?? false], options);
  return written;
}

async function insertMissing(call: Call, row: UpsertRow, related: RelatedWriter): Promise<Upserted> {
  const { table } = call.resource;
  await checkForeignKeys(call, [row.pending]);
  const insert = (inner: Call) => insertRows(inner, table, [row.pending]);
  const insertion = await insertOrFind(call, row, { locks: true, insert });
  if ('existing' in insertion) return blamingIncrement([row], updateExisting(call, row, insertion.existing, related));
  const written =
    'inserted' in insertion
      ? { ...(insertion.inserted[0] as InsertedRow), data: row.data, created: true }
      : await upsertThroughTrigger(call, row, insertion.taken);
  return { written, instance: row.pending.instance };
}

/** If a BEFORE INSERT trigger changes the conflict key, no lookup finds the row, and only ON CONFLICT can. */
async function upsertThroughTrigger(call: Call, row: UpsertRow, uniqueViolation: unknown): Promise<WrittenRow> {
  const { table } = call.resource;
  const fits =
    writerFor('upsert', table) === 'bulk' && hasChange(row) && fitsOnConflict(table, upsertRequest(call, [row]));
  if (!fits) throw uniqueViolation;
  const send = (inner: Call) => insertOnConflict(inner, [row], keyList(table));
  const attempt = await tryInNewLevel(call, send, (tried) => 'rows' in tried);
  if ('fallBack' in attempt) throw uniqueViolation;
  const stored = attempt.rows[0] as DbRow;
  const created = wasCreated(stored);
  return { key: keyOf(table, stored), data: created ? row.data : row.change, created };
}
