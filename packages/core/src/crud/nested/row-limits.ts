// The size of the input is checked before a call begins. Only the write itself finds out how many rows a `set` leaves
// out, or for how many parents an `updateMany` repeats its nested rows.

import type { RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { NestedWrite } from '../../schema/data/nested.js';
import { NESTED_OPERATIONS } from '../../schema/data/nested.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { Call } from '../call/call.js';
import { ledgerOf } from '../call/write-ledger.js';

const rootOf = (call: Call): Call => (call.parent ? rootOf(call.parent.call) : call);

const relationPathOf = ({ parent }: Call, { name }: RelationInfo): string =>
  parent ? `${relationPathOf(parent.call, parent.relation)}.${name}` : name;

/** Counts rows towards the `maxBulkRows` of the router and of the relation's crud, over the whole call. */
export function countNestedRows(
  call: Call,
  relation: RelationInfo,
  { kind, count, path }: { kind: 'listed' | 'deleted'; count: number; path: string },
): void {
  const bounds = [
    { name: kind, limits: rootOf(call).resource.limits },
    { name: `${kind} ${relationPathOf(call, relation)}`, limits: (relation.crud as ResourceInfo).limits },
  ];
  for (const { name, limits } of bounds) {
    if (ledgerOf(call).count(name, count) > limits.maxBulkRows) throw limitExceeded(limits, 'maxBulkRows', path);
  }
}

export function countListedRows(call: Call, write: NestedWrite): void {
  for (const operation of NESTED_OPERATIONS) {
    const count = write[operation]?.length ?? 0;
    if (count > 0) countNestedRows(call, write.relation, { kind: 'listed', count, path: `${write.path}.${operation}` });
  }
}
