import type { ConflictOptions } from '../../model/options.js';
import { selectList } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { UpsertInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { results } from '../results/results.js';
import { resultShape, type Shape } from '../results/shape.js';
import { hooksUpsert, readsOwnRow } from '../store/hooks.js';
import { prepareDrafts } from '../store/insert.js';
import { clearRelations, eachRow, readData, type WriteData } from '../writes/data.js';
import { alone, finishWrite, standsAlone } from '../writes/finish.js';
import { inTurn } from '../writes/in-turn.js';
import { checkReferences } from '../writes/references.js';
import { lockExisting, outOfReach } from './existing.js';
import { insertOrUpdate, upsertTogether } from './in-one-statement.js';
import { planUpserts, repeated, type Upsert, usesSerialKey } from './plan.js';
import { upsertEach } from './with-hooks.js';

export async function upsert(call: Call, input: UpsertInput) {
  const data = await readData(call, 'upsert', [['data', input.data]]);
  const [result] = await upsertRows(call, data, { input, shape: resultShape(call.resource, input) });
  return result;
}

export async function upsertMany(call: Call, input: UpsertInput<unknown[]>) {
  const data = await readData(call, 'upsert', eachRow(input.data));
  return data.rows.length > 0 ? upsertRows(call, data, { input, shape: resultShape(call.resource) }) : [];
}

async function upsertRows(call: Call, data: WriteData, { input, shape }: { input: ConflictOptions; shape: Shape }) {
  const { table } = call.resource;
  const upserts = planUpserts(call.resource, data, input);
  const hooked = hooksUpsert(table);
  await clearRelations(call, shape, data.rows);
  const only = upserts[0] as Upsert;
  if (!hooked && standsAlone(call, shape, data.rows) && needsNoLookup(call, only))
    return upsertAlone(call, only, shape);

  return inTurn(call, upserts.length, async (transaction) => {
    await lockExisting(call, upserts);
    await (hooked ? upsertEach(call, upserts, transaction) : upsertTogether(call, upserts));
    const seen = new Set<string>();
    const written = upserts.map(({ key, created, data: row, change }) => {
      // Keys that differ in the input can be one key to a hook or to the database.
      if (seen.has(String(key))) throw repeated(row);
      seen.add(String(key));
      return { key: key as Tuple, data: created ? row : change };
    });
    const rows = await finishWrite(call, written, { shape, transaction });
    return rows.map((row, index) => ({ data: row, created: upserts[index]?.created === true }));
  });
}

/** Whether the outcome is right without a look at the existing row. */
function needsNoLookup({ resource: { table } }: Call, upsert: Upsert): boolean {
  const { draft, change } = upsert;
  const isComplete = table.stored.every(
    (column) =>
      column.nullable ||
      column.defaulted ||
      column === table.createdAt ||
      column === table.updatedAt ||
      draft.instance.getDataValue(column.name) != null,
  );
  return isComplete && Object.keys(change.values).length > 0 && !usesSerialKey(upsert) && !readsOwnRow(table);
}

async function upsertAlone(call: Call, upsert: Upsert, shape: Shape) {
  const { resource } = call;
  await prepareDrafts(call, resource.table, [upsert.draft]);
  await checkReferences(call, [upsert.draft]);
  const list = selectList(resource.table, shape.selection);
  const stored = await alone(call, () => insertOrUpdate(call, upsert.unique, { upserts: [upsert], list }));
  if (stored.length === 0) throw outOfReach(resource, upsert);
  const [data] = await results(call, shape, stored);
  return [{ data, created: stored[0]?.['~created'] === true }];
}
