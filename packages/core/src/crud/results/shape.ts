import type { Column } from '../../model/column.js';
import type { Entity, Relation } from '../../model/entity.js';
import { hasHook } from '../../model/internals.js';
import type { IncludeInput } from '../../model/options.js';
import type { Resource } from '../../model/resource.js';
import { type Selection, selecting } from '../../query/selection.js';
import type { ShapeInput } from '../../schema/inputs.js';

/** What a result holds of an entity, and what must be selected to make it. */
export interface Shape<E extends Entity = Entity> {
  entity: E;
  fields: Column[];
  includes: Shape<Relation>[];
  selection: Selection;
  /** Whether the rows must pass through model instances, which cost several times what plain rows do. */
  instances: boolean;
  /** Whether to keep the keys that `toJSON` or an `afterFind` hook adds. */
  extras: boolean;
  /** The fields to keep once `schemas.output` has seen them all. */
  select?: string[];
}

export function resultShape(resource: Resource, { include, select }: ShapeInput = {}): Shape {
  const narrows = select && !resource.options.schemas?.output;
  const fields = [...resource.fields.values()].filter(({ name }) => !narrows || select.includes(name));
  const shape = shapeOf(resource, fields, include ?? resource.options.defaultInclude);
  // An added key might be a concealed field under another name.
  return { ...shape, extras: !select && resource.concealed.size === 0, select: narrows ? undefined : select };
}

function shapeOf<E extends Entity>(entity: E, fields: Column[], include: IncludeInput = {}): Shape<E> {
  const { table } = entity;
  const includes = [...entity.relations.values()].flatMap((relation) => {
    const entry = Object.hasOwn(include, relation.name) && include[relation.name];
    return entry ? [shapeOf(relation, [...relation.fields.values()], entry === true ? {} : entry.include)] : [];
  });
  const instances =
    table.ownJson ||
    fields.some(({ getter, computed }) => getter || (computed && !computed.sql)) ||
    hasHook(table.model, ['afterFind']);
  const links = includes.map(({ entity: relation }) => relation.parentKey);
  const selection = instances ? selecting(table.loaded, [...links, ...table.key]) : selecting(fields, links);
  return { entity, fields, includes, selection, instances, extras: false };
}

/** The relations that a shape loads, at every depth. */
export function relationsIn({ includes }: Shape): Relation[] {
  return includes.flatMap((shape) => [shape.entity, ...relationsIn(shape)]);
}
