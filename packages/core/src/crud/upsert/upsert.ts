import type { ConflictOptions } from '../../model/options.js';
import type { Tuple } from '../../query/tuples.js';
import type { RowData } from '../../schema/data.js';
import type { UpsertInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { resultShape, type Shape } from '../results/shape.js';
import { hooksUpsert } from '../store/hooks.js';
import { clearRelations, eachRow, readData } from '../writes/data.js';
import { finishWrite, isDirect } from '../writes/finish.js';
import { inTurn } from '../writes/in-turn.js';
import { computeConflictDefaults } from './defaults.js';
import { needNoLookup, upsertDirectly } from './direct.js';
import { lockExisting } from './existing.js';
import { upsertEach } from './one-by-one.js';
import { mixesTargets, planUpserts, repeated, type Upsert } from './plan.js';
import { Doubt, orUndecided } from './statement.js';
import { upsertTogether } from './together.js';

export async function upsert(call: Call, input: UpsertInput) {
  const rows = await readData(call, 'upsert', [['data', input.data]]);
  const [result] = await upsertRows(call, rows, { input, shape: resultShape(call.resource, input) });
  return result;
}

export async function upsertMany(call: Call, input: UpsertInput<unknown[]>) {
  const rows = await readData(call, 'upsert', eachRow(input.data));
  return rows.length > 0 ? upsertRows(call, rows, { input, shape: resultShape(call.resource) }) : [];
}

/** Takes the fastest of three ways that is right: one statement, a lookup and one statement, or row by row. */
async function upsertRows(call: Call, rows: RowData[], { input, shape }: { input: ConflictOptions; shape: Shape }) {
  const upserts = planUpserts(call.resource, rows, input);
  const hooked = hooksUpsert(call.resource.table);
  await clearRelations(call, shape, rows);
  const isPlain = !hooked && isDirect(call, rows) && needNoLookup(call, upserts);
  const doubts = upserts.length > 1 ? [Doubt.TAKEN] : [];
  const direct = isPlain ? await orUndecided(upsertDirectly(call, upserts, shape), doubts) : undefined;
  const results = direct ?? (await upsertAfterLookup(call, upserts, { shape, hooked }));
  return results.map((data, index) => ({ data, created: upserts[index]?.created === true }));
}

function upsertAfterLookup(call: Call, upserts: Upsert[], { shape, hooked }: { shape: Shape; hooked: boolean }) {
  return inTurn(call, upserts.length, async (transaction) => {
    await computeConflictDefaults(call, upserts);
    await lockExisting(call, upserts);
    const together = () => call.atomically(() => upsertTogether(call, upserts));
    const isDone = !hooked && (await orUndecided(together(), mixesTargets(upserts) ? [Doubt.TAKEN] : []));
    if (!isDone) await upsertEach(call, upserts, { transaction, hooked });
    const seen = new Set<string>();
    const written = upserts.map(({ key, created, data, change }) => {
      // Keys that differ in the input can be one key to a hook or to the database.
      if (seen.has(String(key))) throw repeated(data);
      seen.add(String(key));
      return { key: key as Tuple, data: created ? data : change };
    });
    return finishWrite(call, written, { shape, transaction });
  });
}
