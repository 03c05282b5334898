import { listSql } from '../../query/result-columns.js';
import type { RelationInfo } from '../../resource/entity.js';
import { allRelations, referringColumns } from '../../resource/entity.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { type ResultShape, relationsIn, shapesIn } from '../results/shape.js';

/**
 * Loads the bounds of the relations that a write will use before its transaction begins. A scope may run a query of
 * its own, which would otherwise hold the transaction open.
 */
export async function preloadScopes(call: Call, shape: ResultShape | undefined, rows: ParsedRow[] = []): Promise<void> {
  const written = allRelations(call.resource).filter((relation) =>
    rows.some(
      ({ values, links, nested }) =>
        (relation.kind === 'belongsTo' && referringColumns(relation).some(({ name }) => name in values)) ||
        links.some(([linked]) => linked === relation) ||
        nested.some((write) => write.relation === relation),
    ),
  );
  for (const relation of [...(shape ? relationsIn(shape) : []), ...written]) await loadScopesOf(call, relation);
  for (const each of shape ? shapesIn(shape) : []) if (each.expressions.length > 0) await selectListOf(call, each);
}

/** A shape's select list. */
export const selectListOf = (call: Call, shape: ResultShape) =>
  call.build((rowConditions) => listSql(shape, rowConditions));

export async function loadScopesOf(call: Call, relation: RelationInfo): Promise<void> {
  await call.loadScopes(relation);
  if (relation.through) await call.loadScopes(relation.through);
  for (const { path } of relation.order) for (const step of path.via) await loadScopesOf(call, step);
}
