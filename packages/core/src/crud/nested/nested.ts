// Writes through relations, once their parents are written and locked. All parents' rows go together, level by level.
import { columnList, type DbRow } from '../../query/selection.js';
import { writableRelations } from '../../resource/entity.js';
import type { Nested } from '../../schema/data/nested.js';
import type { Call } from '../call/call.js';
import { reread, type Written } from '../writes/pipeline.js';
import { createLinked } from './belongs-to-many.js';
import { planChildren } from './has-many.js';

/** One parent's writes through one relation. */
export interface Family extends Nested {
  /** With its side of the link selected exactly. */
  parent: DbRow;
}

export async function writeNested(call: Call, written: Written[]): Promise<void> {
  const parents = written.filter(({ data }) => data.nested.some(({ relation }) => relation.kind !== 'belongsTo'));
  if (parents.length === 0) return;
  const relations = writableRelations(call.resource).filter(({ kind }) => kind !== 'belongsTo');
  const sides = columnList(
    call.resource.table,
    relations.map(({ parentKey }) => parentKey),
  );
  const rows = await reread(
    call,
    parents.map(({ key }) => key),
    sides,
  );
  const families = parents.flatMap(({ data }, index) =>
    data.nested.map((nested): Family => ({ ...nested, parent: rows[index] as DbRow })),
  );

  const plans: Partial<Steps>[] = [];
  for (const relation of relations) {
    const own = families.filter((family) => family.relation === relation);
    if (own.length === 0) continue;
    plans.push(
      relation.through ? { create: () => createLinked(call, relation, own) } : await planChildren(call, relation, own),
    );
  }
  // Deletes come first, and across relations, so that a later row may take a unique value that one frees.
  for (const step of ['delete', 'update', 'create'] as const) for (const plan of plans) await plan[step]?.();
}

export type Steps = Record<'delete' | 'update' | 'create', () => Promise<unknown>>;
