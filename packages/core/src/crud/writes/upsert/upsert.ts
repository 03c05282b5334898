// An upsert is one INSERT … ON CONFLICT if it can be. If not, it locks the rows that exist, and is then an update of
// those and a create of the others.
import { sqlState } from '../../../errors/translate.js';
import { customizesUpsert } from '../../../model/hooks.js';
import { runHooks } from '../../../model/internals.js';
import { isLive } from '../../../query/lookup.js';
import { type DbRow, keyList, keyOf } from '../../../query/selection.js';
import { identityOf, type Tuple } from '../../../query/tuples.js';
import { wasCreated } from '../../../query/upsert.js';
import type { ConflictOptions } from '../../../resource/options.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import type { UpsertInput } from '../../../schema/inputs.js';
import type { Call } from '../../call/call.js';
import { type ResultShape, resultShape } from '../../results/shape.js';
import { checkReferences } from '../foreign-keys.js';
import { eachRow, readData } from '../input/parse-rows.js';
import { finish, type Written, write } from '../pipeline.js';
import type { PendingRow } from '../rows/pending-row.js';
import { insertRows, isRowError, restoreRows, updateRows } from '../rows/row-writer.js';
import { draftChanges } from '../update.js';
import { lockExisting } from './find-existing.js';
import { directUpsert, fitsOnConflict, insertOrUpdate } from './on-conflict.js';
import { hasChange, inInsertOrder, planUpserts, repeated, type Upsert } from './upsert-rows.js';

export async function upsert(call: Call, input: UpsertInput) {
  const rows = await readData(call, 'upsert', [{ path: 'data', data: input.data }]);
  const [result] = await upsertRows(call, rows, { input, shape: resultShape(call.resource, input) });
  return result;
}

export async function upsertMany(call: Call, input: UpsertInput<unknown[]>) {
  const rows = await readData(call, 'upsert', eachRow(input.data));
  return rows.length > 0 ? upsertRows(call, rows, { input, shape: resultShape(call.resource) }) : [];
}

async function upsertRows(
  call: Call,
  rows: ParsedRow[],
  { input, shape }: { input: ConflictOptions; shape: ResultShape },
) {
  const upserts = planUpserts(call, rows, input);
  const plan = {
    rows,
    shape,
    inserts: true,
    direct: directUpsert(call, upserts, shape),
    apply: () => apply(call, upserts),
  };
  return (await write(call, plan, finish)).map(({ result, created }) => ({ data: result, created }));
}

type Results = Map<Upsert, Written>;

async function apply(call: Call, upserts: Upsert[]): Promise<Written[]> {
  const { table } = call.resource;
  const hooked = customizesUpsert(table);
  // Concurrent upserts of one new row take turns, so that only the first runs the create hooks.
  if (hooked && upserts.length === 1) await call.waitForOthers(upserts[0]?.identity as string);
  // With no index to refuse a second row at once, nothing else keeps two calls from both inserting.
  if (upserts.some(({ unique }) => unique.enforced === false)) await call.waitForOthers('inserts');
  const existing = await lockExisting(call, upserts);
  const fresh = inInsertOrder(
    table,
    upserts.filter((own) => !existing.has(own)),
  );

  const all = () =>
    together(call, { existing, fresh }).catch((error) => (isRowError(error) ? undefined : Promise.reject(error)));
  let results = upserts.length > 1 && !hooked ? await call.attempt(all) : undefined;
  if (!results) {
    results = new Map();
    // Existing rows come first and in the input's order, since one may free a unique value for the next.
    const order = table.refersToItself ? upserts : [...upserts.filter((own) => existing.has(own)), ...fresh];
    for (const own of order) results.set(own, await upsertOne(call, own, existing.get(own)));
  }

  const seen = new Set<string>();
  return upserts.map((own) => {
    const written = results.get(own) as Written;
    // Keys that differ in the input can be one key to a hook or to the database.
    if (seen.size === seen.add(identityOf(written.key)).size) throw repeated(own.data);
    return written;
  });
}

/** All rows by statement: one UPDATE and one INSERT. */
async function together(call: Call, { existing, fresh }: { existing: Map<Upsert, DbRow>; fresh: Upsert[] }) {
  const { table } = call.resource;
  const added = fresh.map(({ pending }) => pending);
  const changed = await draftConflicts(call, existing, added);
  // A changed row may refer to a new one; otherwise a new row may take a unique value that a change frees.
  if (!table.refersToItself) await updateRows(call, table, changed);
  const keys = await insertRows(call, table, added);
  if (table.refersToItself) await updateRows(call, table, changed);
  const results: Results = new Map(
    fresh.map((own, index) => [own, { key: keys[index] as Tuple, data: own.data, created: true }]),
  );
  for (const [own, row] of existing) results.set(own, { key: keyOf(table, row), data: own.change });
  return results;
}

/** One row, as a create or an update with its own hooks. */
async function upsertOne(call: Call, own: Upsert, known: DbRow | undefined): Promise<Written> {
  const { table } = call.resource;
  const { model } = table;
  const options = { ...call.queryOptions(await call.transaction()), model };
  // As in `Model.upsert`, what this hook does to the values is not saved.
  await runHooks(
    model,
    'beforeUpsert',
    { ...own.data.values, ...own.data.sent },
    { ...options, instance: model.build() },
  );

  const outcome = known ? { row: known } : await insertOrFind(call, own);
  if ('key' in outcome) {
    await runHooks(model, 'afterUpsert', [own.pending.instance, outcome.created], options);
    return outcome;
  }
  let { row } = outcome;
  if (customizesUpsert(table) && !isLive(row)) {
    await restoreRows(call, table, [row]);
    row = (await lockExisting(call, [own])).get(own) as DbRow;
  }
  const pendingRows = await draftConflicts(call, new Map([[own, row]]));
  if (hasChange(own) || !isLive(row)) await updateRows(call, table, pendingRows);
  await runHooks(model, 'afterUpsert', [pendingRows[0]?.instance, false], options);
  return { key: keyOf(table, row), data: own.change };
}

/** Inserts a row that the lookup has not found. It may exist after all: by a write since, or once a hook has changed its key. */
async function insertOrFind(call: Call, own: Upsert): Promise<Written | { row: DbRow }> {
  const { table } = call.resource;
  await checkReferences(call, [own.pending]);
  try {
    const keys = await call.attempt(() => insertRows(call, table, [own.pending]));
    return { key: keys?.[0] as Tuple, data: own.data, created: true };
  } catch (error) {
    if (sqlState(error) !== '23505') throw error;
    const row = (await lockExisting(call, [own])).get(own);
    if (row) return { row };
    // If a trigger changes the key on its way in, only ON CONFLICT can find the row.
    const fits = !customizesUpsert(table) && hasChange(own) && fitsOnConflict(call, [own]);
    const [stored] = (fits && (await call.attempt(() => insertOrUpdate(call, [own], keyList(table))))) || [];
    if (!stored) throw error;
    return { key: keyOf(table, stored), data: wasCreated(stored) ? own.data : own.change, created: wasCreated(stored) };
  }
}

/** The changes to existing rows. As under ON CONFLICT, one without hooks counts even if no value differs, and restores its row. */
async function draftConflicts(call: Call, existing: Map<Upsert, DbRow>, added?: PendingRow[]): Promise<PendingRow[]> {
  const { table } = call.resource;
  const changes = [...existing].map(([own, row]) => ({
    row,
    data: own.change,
    touches: hasChange(own) && !customizesUpsert(table),
  }));
  const pendingRows = await draftChanges(call, changes, added);
  for (const { instance, stored } of pendingRows) {
    const { deletedAt } = table;
    if (deletedAt && !isLive(stored as DbRow))
      instance.setDataValue(deletedAt.name, deletedAt.attribute.defaultValue ?? null);
  }
  return pendingRows;
}
