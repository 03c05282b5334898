// Writes through relations. The rows of all parents go together, so statements follow the depth and not the rows.

import type { DbRow } from '../../query/selection.js';
import { columnList } from '../../query/selection.js';
import { writableRelations } from '../../resource/entity.js';
import type { Call } from '../call/call.js';
import { setLinks } from '../links/ids-field.js';
import type { RelatedWriter } from '../writes/pipeline.js';
import type { WrittenRow } from '../writes/read-back.js';
import { reread } from '../writes/read-back.js';
import { createReferenced } from './belongs-to.js';
import { createLinked } from './belongs-to-many.js';
import type { NestedSteps, ParentWrite } from './child-call.js';
import { planChildren } from './has-many.js';

export const relatedWriter: RelatedWriter = {
  before: (call, rows) => createReferenced(call, rows, relatedWriter),
  async after(call, written) {
    await setLinks(call, written);
    await writeChildren(call, written);
  },
};

/** The writes through each `hasOne`, `hasMany` and `belongsToMany`, whose parents are now written and locked. */
async function writeChildren(call: Call, written: WrittenRow[]): Promise<void> {
  const parents = written.filter(({ data }) => data.nested.some(({ relation }) => relation.kind !== 'belongsTo'));
  if (parents.length === 0) return;
  const relations = writableRelations(call.resource).filter(({ kind }) => kind !== 'belongsTo');
  const parentKeys = relations.map(({ parentKey }) => parentKey);
  const keys = parents.map(({ key }) => key);
  // The column that children refer to need not be the key, and a hook or a trigger may have set it.
  const rows = await reread(call, keys, columnList(call.resource.table, parentKeys));
  const all = parents.flatMap(({ data }, index) =>
    data.nested.map((nested): ParentWrite => ({ ...nested, parent: rows[index] as DbRow })),
  );

  const plans: NestedSteps[] = [];
  for (const relation of relations) {
    const writes = all.filter((write) => write.relation === relation);
    if (writes.length === 0) continue;
    const request = { relation, writes, related: relatedWriter };
    plans.push(relation.through ? { create: () => createLinked(call, request) } : await planChildren(call, request));
  }
  // Deletes come first, and across relations, so that a later row may take a unique value that one frees.
  for (const step of ['delete', 'update', 'create'] as const) {
    for (const plan of plans) await plan[step]?.();
  }
}
