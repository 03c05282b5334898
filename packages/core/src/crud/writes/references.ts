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
  for (const relation of call.resource.relations.values()) {
    if (relation.kind === 'belongsTo') await checkRelation(call, relation, drafts);
  }
}

async function checkRelation(call: Call, relation: Relation, drafts: Draft[]): Promise<void> {
  const { parentKey, relatedKey } = relation;
  const written = drafts
    .filter(({ instance }) => instance.changed(parentKey.name as never))
    .map((draft) => ({ draft, tuple: draftTuple(draft, [parentKey]) }))
    .filter(({ tuple }) => tuple[0] !== 'NULL');
  if (written.length === 0) return;
  const condition = await call.gate.plan((bounds) => bounds(relation));
  // With no bounds, the foreign key's own constraint is the check.
  if (condition === TRUE && parentKey.attribute.references) return;

  const tuples = written.map(({ tuple }) => tuple);
  const found = await lookUp(call, relation.table, { columns: [relatedKey], tuples, list: '1', condition });
  const path = written[found.indexOf(undefined)]?.draft.path;
  if (path === undefined) return;
  throw fieldError('NOT_FOUND', mayName(call.resource, parentKey) ? `${path}.${parentKey.name}` : path, missingRelated);
}
