import type { z } from 'zod/v4';
import type { Column } from '../../model/column.js';
import { hasAfterFind } from '../../model/hooks.js';
import type { IncludeChoice } from '../../query/included.js';
import type { Listing } from '../../query/result-columns.js';
import { type Selection, selecting, selectList } from '../../query/selection.js';
import { verdictSql } from '../../query/when.js';
import { readsOtherRows } from '../../resource/computed.js';
import type { Entity, JoinTableInfo, RelationInfo } from '../../resource/entity.js';
import type { Field } from '../../resource/field.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { IncludeEntry, ShapeInput } from '../../schema/inputs.js';
import type { Sql } from '../../sql/sql.js';
import { join } from '../../sql/sql.js';
import { cachePerOwner } from '../../util/bounded-cache.js';

/** What a result holds of an entity, and what must be selected to make it. */
export interface ResultShape<E extends Entity = Entity> extends Listing {
  entity: E;
  fields: Field[];
  includes: ResultShape<RelationInfo>[];
  /** Of a relation: which rows, and what each has under `through`. */
  choice?: IncludeChoice;
  link?: ResultShape<JoinTableInfo>;
  /** What the model's code may read of that link, where the rows are instances. */
  linkAttributes?: Column[];
  selection: Selection;
  /** Whether the model's scope computes some of it, perhaps from rows that a write's RETURNING sees as they were. */
  hasScopeAttributes: boolean;
  /** Whether a computed field reads other rows, which that RETURNING cannot be trusted with at all. */
  readsOtherRows: boolean;
  /** Whether the rows must pass through model instances, which cost several times what plain rows do. */
  instances: boolean;
  /** Whether to keep the keys that `toJSON` or an `afterFind` hook adds. */
  extras: boolean;
  /** The user's `schemas.output`, and the fields to keep once it has seen them all. */
  output?: z.ZodType;
  select?: string[];
}

/** A client chooses `include` and `select`, so only this many of a resource's shapes are kept. */
const shapesOf = cachePerOwner<ResourceInfo, ResultShape>({ maxEntries: 64, maxBytes: 256_000 });

export function resultShape(resource: ResourceInfo, { include, select }: ShapeInput = {}): ResultShape {
  // JSON does not tell all of a filter's values apart, so it cannot be the key of a shape that has one.
  if (hasFilter({ include })) return buildShape(resource, { include, select });
  const shapes = shapesOf(resource);
  const key = include || select ? JSON.stringify([include, select]) : '';
  const cached = shapes.get(key);
  if (cached && isCurrent(cached)) return cached;
  return shapes.set(key, buildShape(resource, { include, select }));
}

function buildShape(resource: ResourceInfo, { include, select }: ShapeInput): ResultShape {
  const asked = { select, include: include ?? resource.options.defaultInclude };
  const shape = shapeOf(resource, asked, { owner: resource, place: 'include' });
  // An added key might be a concealed field under another name.
  shape.extras = !select && resource.concealed.size === 0;
  return shape;
}

function hasFilter({ where, include }: IncludeEntry): boolean {
  if (where !== undefined) return true;
  return include !== undefined && Object.values(include).some((entry) => typeof entry === 'object' && hasFilter(entry));
}

/** An `afterFind` hook may have been added since the shape was made. */
const isCurrent = ({ entity, instances, includes, link }: ResultShape): boolean =>
  (instances || !hasAfterFind(entity.table)) && includes.every(isCurrent) && (!link || isCurrent(link));

interface ShapeContext {
  /** The resource or the crud whose options are the entity's, if it has any. */
  owner?: ResourceInfo;
  /** Where its `include` is in the input. */
  place: string;
  /** Whether the parent's getters or hooks may read the rows, which must then be instances too. */
  isReadByParent?: boolean;
}

function shapeOf<E extends Entity>(
  entity: E,
  { select, include = {} }: ShapeInput,
  { owner, place, isReadByParent }: ShapeContext,
): ResultShape<E> {
  const { table } = entity;
  const output = owner?.options.schemas?.output;
  const shown = [...entity.fields.values()].filter(({ name }) => !select || select.includes(name));
  const fields = owner && output ? [...owner.fields.values()] : shown;
  const needsInstance = ({ getter, computed }: Column) => getter || (computed && !computed.sql);
  const instances = isReadByParent || table.customizesJson || fields.some(needsInstance) || hasAfterFind(table);
  const includes = [...entity.relations.values()].flatMap((relation) => {
    const entry = Object.hasOwn(include, relation.name) ? include[relation.name] : undefined;
    if (!entry) return [];
    const context = { place: `${place}.${relation.name}`, isReadByParent: instances };
    return includedShape(relation, entry === true ? {} : entry, context);
  });
  const parentKeys = includes.map(({ entity: relation }) => relation.parentKey);
  const selection = instances ? selecting(table.loaded, [...parentKeys, ...table.key]) : selecting(fields, parentKeys);
  const expressions = fields.filter(({ expression }) => expression);
  const columns = columnsSql({ entity, includes }, selection);
  const shownNames = shown.length < fields.length ? shown.map(({ name }) => name) : undefined;
  return {
    entity,
    fields,
    includes,
    selection,
    columns,
    expressions,
    instances,
    output,
    extras: false,
    hasScopeAttributes: selection.columns.some(({ computed }) => computed),
    readsOtherRows: columns.readsOtherRows || expressions.some(readsOtherRows),
    select: output ? (select ?? shownNames) : undefined,
  };
}

/** The select list for a selection, and for whether each row has the polymorphic relations that are included. */
export function columnsSql({ entity, includes }: Pick<ResultShape, 'entity' | 'includes'>, selection: Selection): Sql {
  const list = selectList(entity.table, selection, entity.alias);
  const polymorphic = includes.map((include) => include.entity).filter(({ when }) => when.length > 0);
  return polymorphic.length > 0 ? join([list, ...polymorphic.map((relation) => verdictSql(entity, relation))]) : list;
}

function includedShape(
  relation: RelationInfo,
  entry: IncludeEntry,
  { place, isReadByParent }: ShapeContext,
): ResultShape<RelationInfo> {
  const { through, crud } = relation;
  const hasLink = through && through.fields.size > 0;
  const shape = shapeOf(relation, entry, { owner: crud, place: `${place}.include`, isReadByParent });
  return {
    ...shape,
    linkAttributes: through && shape.instances ? readableOfLink(through) : undefined,
    choice: { ...entry, place },
    link: hasLink ? shapeOf(through, {}, { place }) : undefined,
  };
}

/** No one has asked for these, so none may be missing from the table, or need a grant that the role may lack. */
function readableOfLink({ table, fields }: JoinTableInfo): Column[] {
  const present = table.loaded.filter(({ catalog, computed }) => catalog && !computed);
  return table.catalog?.columnGrants ? present.filter(({ name }) => fields.has(name)) : present;
}

/** A shape, and those of the relations that it loads, at every depth. */
export const shapesIn = (shape: ResultShape): ResultShape[] => [shape, ...shape.includes.flatMap(shapesIn)];

/** The relations that a shape loads, or computes over, at every depth. */
export function relationsIn(shape: ResultShape): RelationInfo[] {
  return shapesIn(shape).flatMap(({ includes, expressions }) => [
    ...includes.map(({ entity }) => entity),
    ...expressions.flatMap(({ expression }) => (expression?.kind === 'related' ? expression.relation : [])),
  ]);
}
