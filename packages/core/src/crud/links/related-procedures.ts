import { columnList, type DbRow, keyOf } from '../../query/selection.js';
import { tupleOf } from '../../query/tuples.js';
import { linkItems } from '../../schema/data/links.js';
import type { RelatedInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { inTransaction } from '../call/transactions.js';
import { withLedger } from '../writes/deferred-constraints.js';
import { loadScopesOf } from '../writes/preload.js';
import { checkAndRead, withoutRelated } from '../writes/read-back.js';
import { lockTargets } from '../writes/targets.js';
import { changeLinks, type LinkRequest } from './change-links.js';

export const addRelated = (call: Call, input: RelatedInput) =>
  changeRelated(call, input, input.ignoreConflicts ? 'ensure' : 'add');
export const removeRelated = (call: Call, input: RelatedInput) => changeRelated(call, input, 'remove');
export const setRelated = (call: Call, input: RelatedInput) => changeRelated(call, input, 'set');

async function changeRelated(call: Call, { id, relation, ids }: RelatedInput, mode: LinkRequest['mode']) {
  const { table } = call.resource;
  await loadScopesOf(call, relation);
  return inTransaction(call, async (inner) => {
    const list = columnList(table, [...table.key, relation.parentKey]);
    const [locked] = await lockTargets(inner, [{ key: tupleOf(table.key, id) }], { list });
    const parent = locked as DbRow;
    const changes = [{ parent, items: linkItems(ids, 'ids'), path: 'ids' }];
    const counts = await withLedger(inner, (ledgered) =>
      changeLinks(ledgered, relation, { mode, changes, unclaimed: [keyOf(table, parent)] }),
    );
    // A scope may depend on the links.
    await checkAndRead(inner, [{ key: keyOf(table, parent), data: withoutRelated('ids') }], { readsBack: true });
    return counts;
  });
}
