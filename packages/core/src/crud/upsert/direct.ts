import { lockSql } from '../../query/lookup.js';
import type { Call } from '../call.js';
import type { Shape } from '../results/shape.js';
import { draftTuple } from '../store/draft.js';
import { readsOwnRow } from '../store/hooks.js';
import { isComplete, prepareDrafts } from '../store/insert.js';
import { directly, writtenResults } from '../writes/finish.js';
import { checkReferences } from '../writes/references.js';
import { byIdentity, hasChange, type Upsert, usesSerialKey } from './plan.js';
import { insertOrUpdate } from './statement.js';

/** Whether the rows are alike, and the outcome is right without a look at the existing ones. */
export function needNoLookup({ resource: { table } }: Call, upserts: Upsert[]): boolean {
  const first = upserts[0] as Upsert;
  const fields = Object.keys(first.change.values);
  const hasFields = ({ change: { values } }: Upsert) =>
    Object.keys(values).length === fields.length && fields.every((name) => Object.hasOwn(values, name));
  const isPlain = (upsert: Upsert) =>
    upsert.unique === first.unique && hasFields(upsert) && !usesSerialKey(upsert) && isComplete(table, upsert.draft);
  return hasChange(first) && !readsOwnRow(table) && upserts.every(isPlain);
}

/** Upserts with one INSERT … ON CONFLICT, whose RETURNING is the result. */
export async function upsertDirectly(call: Call, upserts: Upsert[], shape: Shape): Promise<unknown[]> {
  const { table } = call.resource;
  const { columns, predicate } = (upserts[0] as Upsert).unique;
  const drafts = upserts.map(({ draft }) => draft);
  await prepareDrafts(call, table, drafts);
  await checkReferences(call, drafts);

  return directly(call, { shape, count: upserts.length }, async () => {
    if (upserts.length > 1) {
      // The INSERT would lock in the order of the conflict key, and other writes lock in that of the primary key.
      const tuples = drafts.map((draft) => draftTuple(draft, columns));
      await call.select(lockSql(table, { columns, tuples, condition: predicate, lock: 'NO KEY UPDATE' }));
    }
    const sorted = upserts.toSorted(byIdentity);
    const stored = await insertOrUpdate(call, { upserts: sorted, list: shape.list });
    const rows = await writtenResults(call, shape, stored);
    const results = new Map(sorted.map((upsert, index) => [upsert, rows[index]]));
    return upserts.map((upsert) => results.get(upsert));
  });
}
