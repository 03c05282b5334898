import type { WhereOptions } from 'sequelize';
import { isScalar } from '../column-types/column-types.js';
import type { Column } from '../model/column.js';
import type { AnyModel } from '../model/internals.js';
import type { Table } from '../model/table.js';
import type { Sql } from '../sql/sql.js';
import type { CrudDefinition } from './crud-definitions.js';
import { expressionField, type Field, isInSql } from './field.js';
import type { OptionPath, OrderEntry, Right } from './options.js';
import type { Place, PlacePolicy } from './policy/place.js';
import type { ResourceInfo } from './resource.js';
import type { Discriminator } from './when.js';

/** A table in one role: the model of a router, a relation's target, or its join table. */
export interface Entity {
  table: Table;
  /** Its alias in a query. No two entities of a resource share one, so a model can relate to itself. */
  alias: Sql;
  /** The fields that a client may read. */
  fields: Map<string, Field>;
  relations: Map<string, RelationInfo>;
  /** The relations of a tree past their depth. No client can name them, but computed fields, orders and key checks do. */
  unlisted?: Map<string, RelationInfo>;
  policy: PlacePolicy;
  /** The fields that `fieldAccess` keeps from the caller. */
  withheld: Set<string>;
  /** The crud whose policy a relation has taken, described under the relation's alias. */
  crud?: ResourceInfo;
  /** The association's own model, if that crud has another, such as one with other scopes. */
  target?: AnyModel;
  /** The association's own scope. */
  fixed?: WhereOptions;
}

export interface RelationInfo extends Entity {
  name: string;
  kind: 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany';
  many: boolean;
  /** The parent's column that the link follows, */
  parentKey: Column;
  /** and the related table's. */
  relatedKey: Column;
  /** Of a polymorphic `belongsTo`: the parent has the relation only where all of these hold. */
  when: Discriminator[];
  /** Of a `'self'` relation: how many such steps lead to its rows, this one included. */
  treeLevel?: number;
  through?: JoinTableInfo;
  order: OrderTerm[];
  /** Whether a to-one relation has its own `orderBy`, to pick one of several rows. */
  picksOne: boolean;
  limit?: number;
  idsField?: string;
  /** The fields that the options may name, whether or not a client gets them. */
  readable: Map<string, Field>;
  /** What a client may do through it, to which crud, and that crud's place in a nested write. */
  write?: { rights: readonly Right[]; definition: CrudDefinition; place: Place };
}

export interface JoinTableInfo extends Entity {
  parentKey: Column;
  relatedKey: Column;
  /** Whether a pair may have several rows. */
  repeats: boolean;
  /** The fields that `fieldAccess` keeps the caller from writing. */
  unwritable: Set<string>;
}

/** A visible field, of an entity or reached through its relations: `title`, `author.name`. */
export interface Path {
  name: string;
  via: RelationInfo[];
  column: Field;
}

export interface OrderTerm {
  path: Path;
  descending: boolean;
  nullsFirst: boolean;
}

type Related = Pick<Entity, 'relations' | 'unlisted'>;

const listedRelations = ({ relations }: Related): RelationInfo[] => [...relations.values()];

/** An entity's relations, those that only the server uses included. */
export const allRelations = ({ relations, unlisted }: Related): RelationInfo[] =>
  unlisted ? [...relations.values(), ...unlisted.values()] : [...relations.values()];

/** Every path that SQL can reach from an entity. */
export function pathsOf(
  entity: Related & Pick<Entity, 'fields'>,
  follow = listedRelations,
  via: RelationInfo[] = [],
): Path[] {
  const prefix = via.map((relation) => `${relation.name}.`).join('');
  const direct = [...entity.fields.values()]
    .filter(isInSql)
    .map((column) => ({ name: prefix + column.name, via, column }));
  return [...direct, ...follow(entity).flatMap((relation) => pathsOf(relation, follow, [...via, relation]))];
}

/** The columns of a link that its related row can be sorted by, as fields of that row: `through.position`. */
export function linkPaths(
  through: JoinTableInfo | undefined,
  fields: Iterable<Field> = through?.fields.values() ?? [],
): Path[] {
  if (!through) return [];
  return [...fields].filter(isInSql).map((field) => {
    const name = `through.${field.name}`;
    const expression = { kind: 'link', through, field } as const;
    return { name, via: [], column: expressionField(through.table, name, { expression, like: field }) };
  });
}

/** The columns of the parent that decide which row a relation leads to. */
export const referringColumns = ({ parentKey, when }: RelationInfo): Column[] => [
  parentKey,
  ...when.map(({ column }) => column),
];

export const isOwnColumn = ({ via, column }: Path): boolean => via.length === 0 && !column.expression;

export const mayBeNull = ({ via, column }: Path): boolean => via.length > 0 || column.holdsNull;

export const isSortable = ({ via, column }: Path): boolean => isScalar(column.type) && !via.some(({ many }) => many);

/** The column that a many-to-many write's ids name: the related model's key, where that is one column. */
export function idColumnOf({ table, relatedKey }: RelationInfo): Column {
  return table.key.length === 1 && table.key[0] ? table.key[0] : relatedKey;
}

export function byName<T extends { name: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [item.name, item]));
}

/**
 * Makes an order total by appending the key, in the direction of the last entry. With no key, rows can tie only if
 * they are equal in all that is visible and sorts.
 */
export function totalOrder(
  { table, fields }: Pick<Entity, 'table' | 'fields'>,
  entries: readonly OrderEntry[],
  find: (name: string) => Path,
): OrderTerm[] {
  const terms = new Map<string, OrderTerm>();
  const add = (path: Path, { direction, nulls }: Partial<OrderEntry>) => {
    const descending = direction === 'desc';
    // PostgreSQL sorts NULL as the largest value. A needless NULLS clause would keep it from using an ordinary index.
    const isMoved = nulls !== undefined && mayBeNull(path);
    if (!terms.has(path.name))
      terms.set(path.name, { path, descending, nullsFirst: isMoved ? nulls === 'first' : descending });
  };
  for (const entry of entries) {
    const path = find(entry.field);
    if (!entry.caseInsensitive) add(path, entry);
    // A folded field is costly to make, and a client may repeat an entry any number of times.
    else if (!terms.has(foldedName(path))) add(folded(table, path), entry);
  }
  const last =
    table.key.length > 0 ? table.key : [...fields.values()].filter(({ stored, type }) => stored && isScalar(type));
  for (const column of last) add({ name: column.name, via: [], column }, { direction: entries.at(-1)?.direction });
  return [...terms.values()];
}

const foldedName = ({ name }: Path) => `lower(${name})`;

function folded(table: Table, path: Path): Path {
  const { via, column: field } = path;
  const lower = { expression: { kind: 'lower', field }, like: 'text' } as const;
  // A cursor goes by what the model says of NULL.
  return {
    name: foldedName(path),
    via,
    column: { ...expressionField(table, field.name, lower), nullable: field.nullable },
  };
}

export const takesCase = 'Only a text field can be sorted without case';

/** Reads an order given in the options, where any visible sortable path may be named. */
export function readOrder(
  entity: Pick<Entity, 'table' | 'fields' | 'relations'>,
  entries: readonly OrderEntry[],
  option: OptionPath,
  paths = () => pathsOf(entity),
): OrderTerm[] {
  if (!Array.isArray(entries)) option.fail('Expected a list of { field, direction?, nulls? }');
  for (const entry of entries) {
    option.checkKeys(entry, ['field', 'direction', 'nulls', 'caseInsensitive']);
    if (![undefined, 'asc', 'desc'].includes(entry.direction)) option.fail('A direction is "asc" or "desc"');
    if (![undefined, 'first', 'last'].includes(entry.nulls)) option.fail('nulls is "first" or "last"');
  }
  const sortable = byName(entries.length > 0 ? paths().filter(isSortable) : []);
  const find = (name: string) => option.find(name, sortable, 'sortable field');
  for (const { field, caseInsensitive } of entries)
    if (caseInsensitive && find(field).column.type.filter !== 'text') option.fail(takesCase);
  return totalOrder(entity, entries, find);
}

/** The relations under whose names `data` takes nested writes. */
export const writableRelations = ({ relations }: Pick<Entity, 'relations'>): RelationInfo[] =>
  [...relations.values()].filter(({ write }) => write);

/** An entity, and all that its relations lead to. */
export const entitiesOf = (entity: Entity & { through?: JoinTableInfo }): Entity[] => [
  entity,
  ...(entity.through ? [entity.through] : []),
  ...allRelations(entity).flatMap(entitiesOf),
];

/** Whether a rule says who may read a field. */
export const hasReadRule = ({ policy }: Entity, name: string): boolean =>
  policy.rules.some(({ names, read }) => read && names.includes(name));
