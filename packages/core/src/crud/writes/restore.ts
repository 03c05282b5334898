import { CrudError } from '../../errors/crud-error.js';
import { isDeleted, withLive } from '../../query/lookup.js';
import { keyOf, wholeRow } from '../../query/selection.js';
import type { TargetInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { resultShape } from '../results/shape.js';
import { runWrite } from './pipeline.js';
import { checkAndRead, withoutRelated } from './read-back.js';
import { restoreRows } from './rows/row-writer.js';
import { lockTargets, targetOf } from './targets.js';
import { writeRequest } from './write-request.js';
export async function restore(call: Call, input: TargetInput): Promise<unknown> {
  const { table } = call.resource;
  if (!table.deletedAt) throw new CrudError('INTERNAL', `${table.name} is not paranoid, so it has no rows to restore`);
  const shape = resultShape(call.resource);
  const [outcome] = await runWrite(call, {
    operation: 'restore',
    request: writeRequest(call, { shape }),
    shape,
    async inTransaction(inner, { readsBack }) {
      const target = await targetOf(inner, input);
      const rows = await lockTargets(inner, [target], { deleted: 'include', list: withLive(table, wholeRow(table)) });
      const [returned] = await restoreRows(inner, table, rows.filter(isDeleted));
      const written = rows.map((row) => ({ key: keyOf(table, row), data: withoutRelated('id'), returned }));
      return checkAndRead(inner, written, { shape, readsBack });
    },
  });
  return outcome?.result;
}
