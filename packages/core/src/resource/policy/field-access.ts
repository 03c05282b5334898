// `fieldAccess`. A call goes by a description of the resource from which its caller's denied fields have been taken
// out, so every later stage treats them as it does `hidden` and `readOnly` ones.

import type { WhereOptions } from 'sequelize';
import { primaryOf } from '../../model/column.js';
import { expressionSql } from '../../model/internals.js';
import { whereSql } from '../../model/render-sql.js';
import type { Table } from '../../model/table.js';
import { without } from '../app-schemas.js';
import { takesContext } from '../computed.js';
import {
  allRelations,
  type Entity,
  entitiesOf,
  hasReadRule,
  type OrderTerm,
  type Path,
  type RelationInfo,
  referringColumns,
} from '../entity.js';
import type { Field } from '../field.js';
import type { FieldAccess, OptionPath, ResourceOptions } from '../options.js';
import type { ResourceInfo } from '../resource.js';
import { type RenderedSql, sourcesOf } from './field-sources.js';

export interface FieldRule extends FieldAccess {
  /** The field's, and that of any other attribute for its column. */
  names: string[];
}

/** What one caller may not do with the fields of each entity, by the entity's alias. */
export type Denials = Record<string, EntityDenials | undefined>;

export interface EntityDenials {
  unreadable: string[];
  unwritable: string[];
  /** For `describe`, which tells of several operations: what each denies. The lists above hold what all of them do. */
  byOperation?: Record<'list' | 'create' | 'update', string[]>;
}

export function describeRules(table: Table, options: ResourceOptions, option: OptionPath): FieldRule[] {
  const { fieldAccess = {}, computed = {} } = options;
  option.checkKeys(fieldAccess, [...table.columns.keys(), ...Object.keys(computed)], 'field');
  return Object.entries(fieldAccess).map(([name, access]) => {
    const rule: OptionPath = option.at(name);
    rule.checkKeys(access, ['read', 'write']);
    // A misspelt policy is `undefined`, and must not pass for none.
    for (const [right, policy] of Object.entries(access as FieldAccess)) rule.at(right).checkFunction(policy ?? null);
    if (!access?.read && !access?.write) rule.fail('Expected read, write or both');
    const column = table.columns.get(name);
    if (!column) return { ...access, names: [name] };
    if (access.read && table.key.includes(primaryOf(column)))
      rule.at('read').fail(`"${name}" is the key, which cursors hold`);
    const twins = [...table.columns.values()].filter((other) => primaryOf(other) === primaryOf(column));
    return { ...access, names: twins.map((twin) => twin.name) };
  });
}

/** Takes the denied fields out of a description that nothing has used yet. */
export function withhold(resource: ResourceInfo, denials: Denials): void {
  for (const relation of allRelations(resource)) withholdRelated(relation, denials);
  withholdFields(resource, denials);
  for (const name of resource.withheld) resource.concealed.add(name);
  const unwritable = denials[resource.alias.text]?.unwritable ?? [];
  forbidWrites(resource, unwritable);
  dropWithheldPaths(resource);

  const { create, update, output } = resource.options.schemas ?? {};
  const schemas = {
    create: create && without(create, unwritable, true),
    update: update && without(update, unwritable, true),
    output: output && without(output, [...resource.withheld]),
  };
  resource.options = { ...resource.options, schemas };
}

function forbidWrites(resource: ResourceInfo, unwritable: string[]): void {
  resource.unwritable = new Set(unwritable);
  for (const name of unwritable) resource.writable.delete(name);
  // A nested `create` would set the foreign key.
  for (const relation of resource.relations.values()) {
    if (relation.kind === 'belongsTo' && referringColumns(relation).some(({ name }) => unwritable.includes(name)))
      relation.write = undefined;
  }
}

/** A filter, a search or an order would tell of a value that the caller may not read. */
function dropWithheldPaths(resource: ResourceInfo): void {
  for (const paths of [resource.filterable, resource.sortable, resource.searchable, resource.facets]) {
    for (const [name, path] of paths) if (!isOpen(resource, path)) paths.delete(name);
  }
  const open = (order: OrderTerm[]) => order.filter(({ path }) => isOpen(resource, path));
  resource.defaultOrder = open(resource.defaultOrder);
  resource.cursorOrder = open(resource.cursorOrder);
}

const isOpen = (entity: Entity, { via, column }: Path): boolean => !isWithheld(via.at(-1) ?? entity, column);

const isWithheld = (entity: Entity, field: Field): boolean =>
  entity.withheld.has(field.name) || sourcesOf(entity, field, fixedSql).some((source) => isWithheld(...source));

/** Whether `fieldAccess` may keep a field from some caller. */
export function mayBeWithheld(entity: Entity, field: Field): boolean {
  if (hasReadRule(entity, field.name)) return true;
  if (takesContext(field) && entitiesOf(entity).some(({ policy }) => policy.rules.some(({ read }) => read)))
    return true;
  return sourcesOf(entity, field, fixedSql).some((source) => mayBeWithheld(...source));
}

/** What a policy function gives differs from call to call, so the denials name such a field themselves. */
const fixedSql: RenderedSql = ({ table, kind, value }) => {
  if (typeof value === 'function') return undefined;
  return kind === 'expression' ? expressionSql(table.model, value) : whereSql(table, value as WhereOptions);
};

function withholdFields(entity: Entity, denials: Denials): void {
  for (const name of denials[entity.alias.text]?.unreadable ?? []) entity.withheld.add(name);
  for (const field of entity.fields.values()) if (isWithheld(entity, field)) entity.withheld.add(field.name);
  for (const name of entity.withheld) entity.fields.delete(name);
}

function withholdRelated(relation: RelationInfo, denials: Denials): void {
  const { crud, through } = relation;
  // A relation shares its crud's relations.
  if (crud) withhold(crud, denials);
  else for (const next of relation.relations.values()) withholdRelated(next, denials);
  withholdFields(relation, denials);
  if (through) {
    withholdFields(through, denials);
    through.unwritable = new Set(denials[through.alias.text]?.unwritable);
  }
  // The order of rows tells of the values that they are sorted by.
  relation.order = relation.order.filter(({ path }) => isOpen(relation, path));
}
