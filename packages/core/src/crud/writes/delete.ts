import { CrudError } from '../../errors/crud-error.js';
import { keyOf, type Stored } from '../../query/selection.js';
import type { TargetInput } from '../../schema/inputs.js';
import type { Filter } from '../../schema/where.js';
import type { Call } from '../call.js';
import { liveSql } from '../gate.js';
import { notFound } from '../not-found.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { wholeRow } from '../store/lookup.js';
import { removeRows, restoreRows } from '../store/remove.js';
import { clearRelations } from './data.js';
import { finishWrite, reread } from './finish.js';
import { lockTargets, planMatching } from './targets.js';

export async function remove(call: Call, input: TargetInput): Promise<unknown> {
  const { resource } = call;
  const { table } = resource;
  const shape = resultShape(resource);
  await clearRelations(call, shape);
  return call.atomically(async (transaction) => {
    const rows = await lockTargets(call, [input], { lock: 'UPDATE' });
    const read = async () => {
      const keys = rows.map((row) => ({ key: keyOf(table, row) }));
      const found = await results(call, shape, await reread(call, keys, shape.list));
      if (found.length === 0) throw notFound(table);
      return found[0];
    };
    // A soft delete leaves a row to read afterwards, with its new `deletedAt`.
    const before = table.deletedAt ? undefined : await read();
    await removeRows(call, { table, rows, transaction });
    return table.deletedAt ? read() : before;
  });
}

export async function deleteMany(call: Call, { where }: { where: Filter }): Promise<{ count: number }> {
  const lock = await planMatching(call, where, 'UPDATE');
  return call.atomically(async (transaction) => {
    const rows = await lock();
    await removeRows(call, { table: call.resource.table, rows, transaction });
    return { count: rows.length };
  });
}

export async function restore(call: Call, input: TargetInput): Promise<unknown> {
  const { table } = call.resource;
  if (!table.deletedAt) throw new CrudError('INTERNAL', `${table.name} is not paranoid, so it has no rows to restore`);
  const shape = resultShape(call.resource);
  await clearRelations(call, shape);
  return call.atomically(async (transaction) => {
    const list = `${wholeRow(table)}, ${liveSql(table)} AS "~live"`;
    const rows = await lockTargets(call, [input], { lock: 'NO KEY UPDATE', deleted: 'include', list });
    await restoreRows(call, { table, rows: rows.filter((row) => !row['~live']), transaction });
    const written = { key: keyOf(table, rows[0] as Stored), data: { path: 'id', links: [] } };
    const [restored] = await finishWrite(call, [written], { shape, transaction });
    return restored;
  });
}
