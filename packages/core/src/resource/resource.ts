import { isScalar } from '../column-types/column-types.js';
import { type AnyModel, isImagined } from '../model/internals.js';
import { declareModel, describeTable, type Table } from '../model/table.js';
import type { Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import { describeComputed, takesContext } from './computed.js';
import type { CrudDefinition } from './crud-definitions.js';
import {
  allRelations,
  byName,
  type Entity,
  entitiesOf,
  isSortable,
  type OrderTerm,
  type Path,
  pathsOf,
  type RelationInfo,
  readOrder,
} from './entity.js';
import { describeFullText, type FullText } from './full-text.js';
import { defaultLimits, type Limits } from './limits.js';
import { checkOptimisticLock, withOptimisticLock } from './optimistic-lock.js';
import { type IncludeOption, OptionPath, type Policy, type ResourceOptions, resourceOptionNames } from './options.js';
import { type Access, describeAccess } from './policy/access.js';
import { type Denials, describeRules, withhold } from './policy/field-access.js';
import { type Place, policyAt, ROOT, readScope, type StatedPolicy } from './policy/place.js';
import { type Role, readColumnPolicy } from './policy/policy.js';
import { readableFields } from './policy/secrets.js';
import { describeCrudRelations } from './relations.js';
import type { TreeLevel } from './tree.js';
import { computedAt, optionsAt, TOP } from './tree.js';

/** A model and its options, checked and read once. Every later stage works from this. */
export interface ResourceInfo extends Entity, Access {
  options: ResourceOptions;
  limits: Limits;
  filterable: Map<string, Path>;
  sortable: Map<string, Path>;
  searchable: Map<string, Path>;
  facets: Map<string, Path>;
  fullText?: FullText;
  defaultOrder: OrderTerm[];
  cursorOrder: OrderTerm[];
  /** The many-to-many relations that can be written, by their `idsField`. */
  linkFields: Map<string, RelationInfo>;
  needsContext: boolean;
  /** The entities that have a `fieldAccess`. */
  guarded: Entity[];
  /** Its own, and those of its relations' cruds: one statement can read all their tables. */
  pgSettings: { ask: Policy<Values>; role: Role }[];
}

const POLICIES = ['scope', 'writeScope', 'assign', 'assignOnCreate', 'hookOptions', 'pgSettings'] as const;

/** Gives a model's table. `key` is the option, for the router's own model. */
export type TableSource = (model: AnyModel, key?: readonly string[]) => Table;

const fromModel: TableSource = (model, key) => describeTable(declareModel(model), undefined, key);

export interface DescribeOptions {
  tableOf?: TableSource;
  /** With these, it is the resource as one caller sees it. */
  denials?: Denials;
  /** For a nested write: the relation whose crud this is. */
  via?: RelationInfo;
}

export function describeResource(
  model: AnyModel,
  options: ResourceOptions = {},
  { tableOf = fromModel, denials, via }: DescribeOptions = {},
): ResourceInfo {
  let count = 0;
  const definition = { model, options, level: via?.write?.definition.level };
  const resource = describeCrud(definition, via?.write?.place ?? ROOT, { tableOf, nextNumber: () => ++count });
  if (via) mountAt(resource, via);
  if (denials) withhold(resource, denials);
  return resource;
}

/** Bounds a nested write as its relation is bounded, and keeps it from telling of what is concealed above. */
function mountAt(resource: ResourceInfo, { fixed, target }: RelationInfo): void {
  Object.assign(resource, { fixed, target });
  const unreadable = [...resource.policy.concealedAbove];
  if (unreadable.length > 0) withhold(resource, { [resource.alias.text]: { unreadable, unwritable: [] } });
}

/** What the router's model shares with the cruds of its relations while they are described. */
interface DescribeContext {
  tableOf: TableSource;
  nextNumber(): number;
  /** For the crud of a relation, that relation's. */
  alias?: Sql;
}

/** Describes the router's model, or the crud of a relation. Each step checks the options that it reads. */
function describeCrud(definition: CrudDefinition, place: Place, context: DescribeContext): ResourceInfo {
  const { model, level = TOP } = definition;
  const options = optionsAt(level, definition.options);
  const declared = context.tableOf(model);
  const root = new OptionPath(declared.name);
  root.checkKeys(options, resourceOptionNames);
  const key = readKey(declared, options, root.at('key'));
  const table = withOptimisticLock(key ? context.tableOf(model, key) : declared, options, place);
  checkOptionTypes(options, root);

  const access = describeAccess(table, options, root);
  checkOptimisticLock({ table, fields: access.fields }, options, root.at('optimisticLock'));
  const stated: StatedPolicy = {
    ...readPolicyOptions(table, options, root),
    table,
    role: place.role,
    concealed: new Set(access.concealed),
  };
  const policy = policyAt(table, place, stated);
  const related = describeCrudRelations(table, root.at('relations'), {
    above: [...place.above, stated],
    owner: definition,
    nextNumber: context.nextNumber,
    tableOf: (other) => context.tableOf(other, other === model ? key : undefined),
    describeCrud: (crud, below, alias) => describeCrud(crud, below, { ...context, alias }),
  });
  const alias = context.alias ?? table.alias;
  const entity: Entity = { table, alias, fields: access.fields, ...related, policy, withheld: new Set() };
  addComputedFields(entity, access, computedAt(level, options), root);
  checkInclude(entity, options.defaultInclude ?? {}, root.at('defaultInclude'));
  if (level === TOP) root.at('exposed').findAll(options.exposed ?? [], readableFields(entity), 'readable field');
  checkUpsert({ ...entity, ...access }, options, root.at('upsert'));
  const defaultOrder = readOrder(entity, options.defaultOrderBy ?? [], root.at('defaultOrderBy'));

  const { cursorColumn } = options;
  return {
    ...entity,
    ...access,
    options,
    limits: readLimits(options, root.at('limits')),
    ...readAllowLists(entity, { options, level }, root),
    fullText: describeFullText(entity, options, root.at('fullText')),
    defaultOrder,
    cursorOrder: cursorColumn ? readOrder(entity, [{ field: cursorColumn }], root.at('cursorColumn')) : defaultOrder,
    linkFields: readLinkFields(entity, root),
    needsContext: POLICIES.some((name) => options[name] !== undefined) || entitiesOf(entity).some(hasPolicy),
    guarded: entitiesOf(entity).filter((each) => each.policy.rules.length > 0),
    pgSettings: collectPgSettings(entity, options, place.role),
  };
}

function checkOptionTypes(options: ResourceOptions, root: OptionPath): void {
  for (const name of ['hookOptions', 'pgSettings', 'mapError'] as const) root.at(name).checkFunction(options[name]);
  if (![undefined, true, false].includes(options.preparedStatements)) {
    root.at('preparedStatements').fail('Expected true or false');
  }
  if (!isPlainObject(options.computed ?? {})) root.at('computed').fail('Expected an object');
}

function readPolicyOptions(table: Table, options: ResourceOptions, root: OptionPath) {
  return {
    scope: readScope(options.scope, table, root.at('scope')),
    writeScope: readScope(options.writeScope, table, root.at('writeScope')),
    assign: readColumnPolicy(options.assign, table.columns, root.at('assign')),
    assignOnCreate: readColumnPolicy(options.assignOnCreate, table.columns, root.at('assignOnCreate')),
    rules: describeRules(table, options, root.at('fieldAccess')),
  };
}

/** A concealed one is checked like the rest, and then left out. */
function addComputedFields(entity: Entity, { concealed }: Access, entries: [string, Values][], root: OptionPath): void {
  const owner = { ...entity, relations: byName(allRelations(entity)) };
  const computed = entries.map(([name, entry]) =>
    describeComputed(entry, { owner, name, option: root.at(`computed.${name}`) }),
  );
  for (const field of computed) if (!concealed.has(field.name)) entity.fields.set(field.name, field);
}

/** The paths that a client may filter, sort, search and count by. */
function readAllowLists(
  entity: Entity,
  { options, level }: { options: ResourceOptions; level: TreeLevel },
  root: OptionPath,
) {
  const paths = pathsOf(entity);
  const typed = paths.filter((path) => path.column.type.filter !== 'none' && crudsAllow(path, 'filterable'));
  const sorting = paths.filter((path) => isSortable(path) && crudsAllow(path, 'sortable'));
  const text = paths.filter(({ via, column }) => via.length === 0 && column.stored && column.type.filter === 'text');
  const countable = paths.filter(({ column }) => isScalar(column.type.element ?? column.type));
  return {
    filterable: allowed(typed, options.filterable, { level, option: root.at('filterable') }),
    sortable: allowed(sorting, options.sortable, { level, option: root.at('sortable') }),
    searchable: byName(options.searchable ? root.at('searchable').findAll(options.searchable, byName(paths)) : text),
    facets: byName(root.at('facets').findAll(options.facets ?? [], byName(countable))),
  };
}

/** A function that several cruds share is asked once. */
function collectPgSettings({ relations }: Entity, options: ResourceOptions, role: Role): ResourceInfo['pgSettings'] {
  const settings = [...relations.values()].flatMap(entitiesOf).flatMap(({ crud }) => crud?.pgSettings ?? []);
  if (options.pgSettings) settings.unshift({ ask: options.pgSettings, role });
  return settings.filter(({ ask }, at) => settings.findIndex((other) => other.ask === ask) === at);
}

/** The attributes that identify a row, if the option names them in place of a primary key that the model lacks. */
function readKey({ key, columns }: Table, options: ResourceOptions, option: OptionPath): string[] | undefined {
  if (options.key === undefined) return undefined;
  const given = [options.key].flat();
  if (key.every(({ attribute, name }) => isImagined(attribute) && !given.includes(name))) {
    const stored = byName([...columns.values()].filter((column) => column.stored));
    if (given.length === 0) option.fail('Name at least one attribute');
    return option.findAll(given, stored, 'attribute').map(({ name }) => name);
  }
  const named = option.findAll(given, byName(key), 'primary-key attribute');
  return named.length < key.length ? option.fail(`The key is ${key.map(({ name }) => name).join(', ')}`) : undefined;
}

const hasPolicy = ({ policy, crud, fields }: Entity): boolean =>
  policy.scopes.length + policy.rules.length > 0 ||
  crud?.needsContext === true ||
  [...fields.values()].some(takesContext);

/** Whether each crud on the way to a field has it in an allow-list. */
export function crudsAllow({ name, via }: Path, list: 'filterable' | 'sortable'): boolean {
  // That crud's list has been narrowed by those below it in the same way.
  const first = via.findIndex(({ crud }) => crud);
  return via[first]?.crud?.[list].has(name.slice(relationPath(via, first).length + 1)) ?? true;
}

/** The path of the relation at a depth. A name may itself have dots, so a path cannot be split at them. */
function relationPath(via: RelationInfo[], depth: number): string {
  return via
    .slice(0, depth + 1)
    .map(({ name }) => name)
    .join('.');
}

/** Narrows paths to an allow-list, in which a relation's name stands for all of its paths. */
function allowed(
  paths: Path[],
  names: readonly string[] | undefined,
  { level, option }: { level: TreeLevel; option: OptionPath },
): Map<string, Path> {
  if (!names) return byName(paths);
  const groups = new Map<string, Path[]>();
  for (const path of paths) {
    const relations = path.via.map((_, depth) => relationPath(path.via, depth));
    for (const name of [...relations, path.name]) {
      const group = groups.get(name) ?? [];
      group.push(path);
      groups.set(name, group);
    }
  }
  // The top of a tree checks the names. A level below it has only some of the paths.
  const present = level !== TOP && Array.isArray(names) ? names.filter((name) => groups.has(name)) : names;
  return byName(option.findAll(present, groups).flat());
}

function readLimits({ limits = {} }: ResourceOptions, option: OptionPath): Limits {
  option.checkKeys(limits, Object.keys(defaultLimits), 'limit');
  const given = Object.entries(limits).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) option.at(name).checkCount(value);
  const all: Limits = { ...defaultLimits, ...Object.fromEntries(given) };
  if ((limits.defaultItemsPerPage ?? 0) > all.maxItemsPerPage)
    option.fail('defaultItemsPerPage exceeds maxItemsPerPage');
  return { ...all, defaultItemsPerPage: Math.min(all.defaultItemsPerPage, all.maxItemsPerPage) };
}

function readLinkFields({ table, relations, fields: readable }: Entity, root: OptionPath): Map<string, RelationInfo> {
  const fields = new Map<string, RelationInfo>();
  for (const relation of relations.values()) {
    const { idsField, name } = relation;
    if (idsField === undefined) continue;
    if (
      typeof idsField !== 'string' ||
      table.columns.has(idsField) ||
      readable.has(idsField) ||
      fields.has(idsField) ||
      relations.get(idsField)?.write
    ) {
      root.at(`relations.${name}.idsField`).fail('Expected a name that no field and no other relation uses');
    }
    fields.set(idsField, relation);
  }
  return fields;
}

function checkInclude(entity: Entity, include: IncludeOption, option: OptionPath): void {
  option.checkKeys(include, entity.relations.keys(), 'relation');
  for (const [name, entry] of Object.entries(include)) {
    if (typeof entry === 'boolean' || entry === undefined) continue;
    option.at(name).checkKeys(entry, ['include']);
    checkInclude(option.find(name, entity.relations), entry.include ?? {}, option.at(`${name}.include`));
  }
}

function checkUpsert({ table, writable }: Entity & Access, options: ResourceOptions, option: OptionPath): void {
  option.checkKeys(options.upsert ?? {}, ['conflictFields', 'updateFields']);
  const { conflictFields, updateFields = [] } = options.upsert ?? {};
  option.at('updateFields').findAll(updateFields, writable, 'writable field');
  if (!conflictFields) return;
  option.at('conflictFields').findAll(conflictFields, table.columns);
  // Whether an index covers them, only the catalog can tell.
  if (conflictFields.length === 0) option.at('conflictFields').fail('Name at least one field');
}
