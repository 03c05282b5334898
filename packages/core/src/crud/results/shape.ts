import type { Column } from '../../model/column.js';
import type { Entity, Relation } from '../../model/entity.js';
import { hasHook } from '../../model/internals.js';
import type { IncludeInput } from '../../model/options.js';
import type { Resource } from '../../model/resource.js';
import { type Selection, selecting, selectList } from '../../query/selection.js';
import type { ShapeInput } from '../../schema/inputs.js';

/** What a result holds of an entity, and what must be selected to make it. */
export interface Shape<E extends Entity = Entity> {
  entity: E;
  fields: Column[];
  includes: Shape<Relation>[];
  selection: Selection;
  /** The selection as SQL. */
  list: string;
  /** Whether the rows must pass through model instances, which cost several times what plain rows do. */
  instances: boolean;
  /** Whether to keep the keys that `toJSON` or an `afterFind` hook adds. */
  extras: boolean;
  /** The fields to keep once `schemas.output` has seen them all. */
  select?: string[];
}

/** A client chooses `include` and `select`, so only this many of a resource's shapes are kept. */
const MOST_KEPT = 64;
const kept = new WeakMap<Resource, Map<string, Shape>>();

export function resultShape(resource: Resource, { include, select }: ShapeInput = {}): Shape {
  const shapes = kept.get(resource) ?? new Map<string, Shape>();
  const key = include || select ? JSON.stringify([include, select]) : '';
  const known = shapes.get(key);
  if (known && isCurrent(known)) return known;

  const narrows = select && !resource.options.schemas?.output;
  const fields = [...resource.fields.values()].filter(({ name }) => !narrows || select.includes(name));
  const shape = shapeOf(resource, fields, include ?? resource.options.defaultInclude);
  // An added key might be a concealed field under another name.
  shape.extras = !select && resource.concealed.size === 0;
  shape.select = narrows ? undefined : select;
  if (shapes.size >= MOST_KEPT) shapes.clear();
  kept.set(resource, shapes.set(key, shape));
  return shape;
}

const AFTER_FIND = ['afterFind'];

/** An `afterFind` hook may have been added since the shape was made. */
const isCurrent = ({ entity, instances, includes }: Shape): boolean =>
  (instances || !hasHook(entity.table.model, AFTER_FIND)) && includes.every(isCurrent);

function shapeOf<E extends Entity>(entity: E, fields: Column[], include: IncludeInput = {}): Shape<E> {
  const { table } = entity;
  const includes = [...entity.relations.values()].flatMap((relation) => {
    const entry = Object.hasOwn(include, relation.name) && include[relation.name];
    return entry ? [shapeOf(relation, [...relation.fields.values()], entry === true ? {} : entry.include)] : [];
  });
  const needsInstance = ({ getter, computed }: Column) => getter || (computed && !computed.sql);
  const instances = table.ownJson || fields.some(needsInstance) || hasHook(table.model, AFTER_FIND);
  const links = includes.map(({ entity: relation }) => relation.parentKey);
  const selection = instances ? selecting(table.loaded, [...links, ...table.key]) : selecting(fields, links);
  return {
    entity,
    fields,
    includes,
    selection,
    list: selectList(table, selection, entity.alias),
    instances,
    extras: false,
  };
}

/** The relations that a shape loads, at every depth. */
export function relationsIn({ includes }: Shape): Relation[] {
  return includes.flatMap((shape) => [shape.entity, ...relationsIn(shape)]);
}
