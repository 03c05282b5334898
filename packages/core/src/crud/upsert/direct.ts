import type { Call } from '../call.js';
import type { Shape } from '../results/shape.js';
import { readsOwnRow } from '../store/hooks.js';
import { isComplete, prepareDrafts } from '../store/insert.js';
import { directly, writtenResults } from '../writes/finish.js';
import { checkReferences } from '../writes/references.js';
import { lockConflicting } from './existing.js';
import { hasChange, inWriteOrder, mixesTargets, type Upsert, usesSerialKey } from './plan.js';
import { insertOrUpdate } from './statement.js';

/** Whether the rows are alike, and the outcome is right without a look at the existing ones. */
export function needNoLookup({ resource: { table } }: Call, upserts: Upsert[]): boolean {
  const first = upserts[0] as Upsert;
  const fields = Object.keys(first.change.values);
  const hasFields = ({ change: { values } }: Upsert) =>
    Object.keys(values).length === fields.length && fields.every((name) => Object.hasOwn(values, name));
  const isPlain = (upsert: Upsert) => hasFields(upsert) && !usesSerialKey(upsert) && isComplete(table, upsert.draft);
  return hasChange(first) && !readsOwnRow(table) && !mixesTargets(upserts) && upserts.every(isPlain);
}

/** Upserts with one INSERT … ON CONFLICT, whose RETURNING is the result. */
export async function upsertDirectly(call: Call, upserts: Upsert[], shape: Shape): Promise<unknown[]> {
  const { table } = call.resource;
  const drafts = upserts.map(({ draft }) => draft);
  await prepareDrafts(call, table, drafts);
  await checkReferences(call, drafts);

  return directly(call, { shape, count: upserts.length }, async () => {
    // The INSERT would lock in the order of the conflict key.
    if (upserts.length > 1) await lockConflicting(call, upserts);
    const sorted = inWriteOrder(table, upserts);
    const stored = await insertOrUpdate(call, { upserts: sorted, list: shape.list });
    const rows = await writtenResults(call, shape, stored);
    const results = new Map(sorted.map((upsert, index) => [upsert, rows[index]]));
    return upserts.map((upsert) => results.get(upsert));
  });
}
