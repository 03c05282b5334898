import { fieldError } from '../../errors/crud-error.js';
import { missingRelated } from '../../errors/translate.js';
import type { Relation } from '../../model/entity.js';
import { TRUE } from '../../model/sql.js';
import type { Call } from '../call.js';
import { mayName } from '../store/blame.js';
import { type Draft, draftTuple } from '../store/draft.js';
import { lookUp } from '../store/lookup.js';

/** Refuses a foreign key that points outside its relation's bounds, exactly as one that points at nothing. */
export async function checkReferences(call: Call, drafts: Draft[]): Promise<void> {
  const relations = [...call.resource.relations.values()].filter(({ kind }) => kind === 'belongsTo');
  for (const column of new Set(relations.map(({ parentKey }) => parentKey))) {
    const written = drafts.filter(({ instance }) => instance.changed(column.name as never));
    const own = relations.filter(({ parentKey }) => parentKey === column);
    // A polymorphic key leads to one of several tables, so a row fails only if it fails for each.
    let failing = written;
    for (const target of new Set(own.map(({ table }) => table.sql))) {
      const misses: Draft[] = [];
      for (const relation of own) {
        if (relation.table.sql === target)
          misses.push(...(await dangling(call, relation, { drafts: failing, batch: drafts })));
      }
      failing = misses;
    }
    const path = failing[0]?.path;
    if (path === undefined) continue;
    throw fieldError('NOT_FOUND', mayName(call.resource, column) ? `${path}.${column.name}` : path, missingRelated);
  }
}

/** The drafts whose key names no row within the relation's bounds, and none that the same batch adds. */
async function dangling(call: Call, relation: Relation, { drafts, batch }: { drafts: Draft[]; batch: Draft[] }) {
  if (drafts.length === 0) return [];
  const { parentKey, relatedKey, table } = relation;
  const condition = await call.gate.plan((bounds) => bounds(relation));
  // With no bounds, the foreign key's own constraint is the check.
  if (condition === TRUE && parentKey.attribute.references) return [];

  const added = table.sql === call.resource.table.sql ? batch.filter(({ instance }) => instance.isNewRecord) : [];
  const known = new Set(['NULL', ...added.flatMap((draft) => draftTuple(draft, [relatedKey]))]);
  const open = drafts.filter((draft) => !known.has(String(draftTuple(draft, [parentKey]))));
  const tuples = open.map((draft) => draftTuple(draft, [parentKey]));
  const found = await lookUp(call, table, { columns: [relatedKey], tuples, list: '1', condition });
  return open.filter((_, index) => !found[index]);
}
