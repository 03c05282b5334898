import type { Model, Transaction } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { runHooks } from '../../model/internals.js';
import { keyOf, type Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { draftTuple } from '../store/draft.js';
import { prepareDrafts, saveDraft } from '../store/insert.js';
import { keyList } from '../store/lookup.js';
import { restoreRows } from '../store/remove.js';
import { checkReferences } from '../writes/references.js';
import { draftChanges } from '../writes/update.js';
import { needNoLookup } from './direct.js';
import { lockExisting } from './existing.js';
import { hasChange, inWriteOrder, type Upsert } from './plan.js';
import { insertOrUpdate, orUndecided } from './statement.js';

/** Upserts rows one at a time, as a create or an update with its own hooks, once `lockExisting` has run. */
export async function upsertEach(
  call: Call,
  upserts: Upsert[],
  { transaction, hooked }: { transaction: Transaction; hooked: boolean },
): Promise<void> {
  const { table } = call.resource;
  const { model } = table;
  const [only] = upserts;
  if (only && upserts.length === 1 && !only.existing) {
    // Concurrent upserts of one new row take turns, so that only the first runs the create hooks.
    await call.takeTurn(only.identity);
    await lockExisting(call, upserts);
  }
  for (const upsert of inWriteOrder(table, upserts)) {
    if (!hooked && (await tryStatement(call, upsert))) continue;
    const options = { ...call.queryOptions(transaction), model };
    // As in `Model.upsert`, what this hook does to the values is not saved.
    await runHooks(model, 'beforeUpsert', { ...upsert.data.values }, { ...options, instance: model.build() });
    upsert.created = !upsert.existing && (await tryCreate(call, upsert));
    const instance = upsert.created ? upsert.draft.instance : await updateExisting(call, upsert, transaction);
    await runHooks(model, 'afterUpsert', [instance, upsert.created], options);
  }
}

/** A lookup misses a key that a trigger or the column's type changes on its way in, which ON CONFLICT still finds. */
async function tryStatement(call: Call, upsert: Upsert): Promise<boolean> {
  const { table } = call.resource;
  if (upsert.existing || !needNoLookup(call, [upsert])) return false;
  await prepareDrafts(call, table, [upsert.draft]);
  await checkReferences(call, [upsert.draft]);
  const write = () => insertOrUpdate(call, { upserts: [upsert], list: keyList(table) });
  const [row] = (await orUndecided(call.atomically(write))) ?? [];
  if (row) upsert.key = keyOf(table, row);
  return row !== undefined;
}

/** False if the row turns out to exist: another write got there first, or a hook has changed the conflict key. */
async function tryCreate(call: Call, upsert: Upsert): Promise<boolean> {
  await checkReferences(call, [upsert.draft]);
  try {
    await call.atomically((savepoint) => saveDraft(call, upsert.draft, savepoint));
  } catch (error) {
    if (error instanceof CrudError && error.errorCode === 'UNIQUE_VIOLATION') await lockExisting(call, [upsert]);
    if (upsert.existing) return false;
    throw error;
  }
  upsert.key = draftTuple(upsert.draft, call.resource.table.key);
  return true;
}

async function updateExisting(call: Call, upsert: Upsert, transaction: Transaction): Promise<Model> {
  const { table } = call.resource;
  if (upsert.existing?.['~live'] === false) {
    await restoreRows(call, { table, rows: [upsert.existing], transaction });
    await lockExisting(call, [upsert]);
  }
  const { change, existing } = upsert;
  const drafts = await draftChanges(call, [{ row: existing as Stored, data: change }]);
  await checkReferences(call, drafts);
  if (hasChange(upsert)) for (const draft of drafts) await saveDraft(call, draft, transaction);
  return drafts[0]?.instance as Model;
}
