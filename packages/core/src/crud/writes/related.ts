import { keyOf, type Stored, selecting, storedList } from '../../query/selection.js';
import type { RelatedInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { clearRelation } from './data.js';
import { finishWrite } from './finish.js';
import { changeLinks, type LinkRequest } from './links.js';
import { lockTargets } from './targets.js';

export const addRelated = (call: Call, input: RelatedInput) =>
  changeRelated(call, input, input.ignoreConflicts ? 'ensure' : 'add');
export const removeRelated = (call: Call, input: RelatedInput) => changeRelated(call, input, 'remove');
export const setRelated = (call: Call, input: RelatedInput) => changeRelated(call, input, 'set');

async function changeRelated(call: Call, { id, relation, ids }: RelatedInput, mode: LinkRequest['mode']) {
  const { table } = call.resource;
  await clearRelation(call, relation);
  return call.atomically(async (transaction) => {
    const list = storedList(table, selecting([], [...table.key, relation.parentKey]));
    const [locked] = await lockTargets(call, [{ id }], { lock: 'NO KEY UPDATE', list });
    const parent = locked as Stored;
    const counts = await changeLinks(call, relation, { mode, changes: [{ parent, ids, path: 'ids' }], transaction });
    // A scope may depend on the links.
    await finishWrite(call, [{ key: keyOf(table, parent), data: { path: 'ids', links: [] } }], { transaction });
    return counts;
  });
}
