import { Association, type WhereOptions } from 'sequelize';
import { unknownName } from '../errors/nearest.js';
import { type Column, primaryOf } from '../model/column.js';
import type { AnyModel } from '../model/internals.js';
import { tableSql } from '../model/internals.js';
import type { Table } from '../model/table.js';
import { TRUE } from '../sql/conditions.js';
import { label, type Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import { type CrudDefinition, definitions } from './crud-definitions.js';
import type { Entity, OrderTerm } from './entity.js';
import {
  allRelations,
  byName,
  type JoinTableInfo,
  linkPaths,
  pathsOf,
  type RelationInfo,
  readOrder,
} from './entity.js';
import type { Field } from './field.js';
import type { OptionPath, RelationOptions, Right } from './options.js';
import { type Place, policyAt, policyOfJoinTable, type StatedPolicy } from './policy/place.js';
import type { ResourceInfo } from './resource.js';
import { checkDepths, isSelf, leadsThrough, levelBelow, pathsUsedAt, TOP } from './tree.js';
import { readWhen } from './when.js';

/** The keys that Sequelize's four kinds of association have at run time. */
interface KeyedAssociation extends Association {
  sourceKey: string;
  targetKey: string;
  otherKey: string;
  scope?: WhereOptions;
  through: { model: AnyModel; scope?: WhereOptions };
}

/** What relations share while they are read. */
export interface RelationContext {
  /** The policy of the router, and then those of the cruds on the way here. The last one's options are being read. */
  above: StatedPolicy[];
  /** The crud whose options those are. */
  owner: CrudDefinition;
  tableOf(model: AnyModel): Table;
  /** Numbers the relations, for their aliases. */
  nextNumber(): number;
  describeCrud(definition: CrudDefinition, place: Place, alias: Sql): ResourceInfo;
}

const OPTIONS = 'fields scope relations orderBy limit idsField association crud write throughFields depth when'.split(
  ' ',
);

const kinds: Record<string, RelationInfo['kind']> = {
  BelongsTo: 'belongsTo',
  HasOne: 'hasOne',
  HasMany: 'hasMany',
  BelongsToMany: 'belongsToMany',
};

/** The relations of the router's model or of a crud, which alone can lead back to their own options. */
export function describeCrudRelations(
  parent: Table,
  option: OptionPath,
  context: RelationContext,
): Pick<Entity, 'relations' | 'unlisted'> {
  const { model, options, level = TOP } = context.owner;
  const { relations: entries = {} } = options;
  if (!isPlainObject(entries)) option.fail('Expected an object');
  if (level === TOP) checkDepths(entries, option);
  const usedPaths = pathsUsedAt(level, options);
  const listed: RelationInfo[] = [];
  const unlisted: RelationInfo[] = [];
  for (const [name, entry] of Object.entries(entries)) {
    const place = { name, option: option.at(name), context };
    if (!isSelf(entry)) {
      const isNeeded = level.isListed || usedPaths.some((path) => leadsThrough(name, path));
      if (isNeeded) listed.push(describeRelation(parent, entry, place));
      continue;
    }
    const { associationType } = findAssociation(parent, name, { given: entry.association, option: place.option });
    const below = levelBelow(level, { ...place, entry, kind: kinds[associationType] ?? '', usedPaths });
    if (!below) continue;
    const relation = describeRelation(parent, below.entry, { ...place, self: { model, options, level: below.level } });
    (below.level.isListed ? listed : unlisted).push(relation);
  }
  return { relations: byName(listed), unlisted: unlisted.length > 0 ? byName(unlisted) : undefined };
}

/** The `relations` in the entry of a relation that has no crud. */
function describeRelations(
  parent: Table,
  entries: Record<string, RelationOptions> | undefined,
  place: { option: OptionPath; context: RelationContext },
): Map<string, RelationInfo> {
  if (entries !== undefined && !isPlainObject(entries)) place.option.fail('Expected an object');
  return byName(
    Object.entries(entries ?? {}).map(([name, options]) =>
      describeRelation(parent, options, { ...place, name, option: place.option.at(name) }),
    ),
  );
}

/** One entry of the `relations` option. */
interface RelationEntry {
  name: string;
  option: OptionPath;
  context: RelationContext;
  /** What its `crud: 'self'` stands for. */
  self?: CrudDefinition;
}

function describeRelation(parent: Table, options: RelationOptions, entry: RelationEntry): RelationInfo {
  const { name, option, context, self } = entry;
  option.checkKeys(options, OPTIONS);
  const association = findAssociation(parent, name, { given: options.association, option });
  const kind = kinds[association.associationType] ?? option.fail(`${association.associationType} is not supported`);
  const many = association.isMultiAssociation === true;
  const number = context.nextNumber();
  const alias = label(`~r${number}`);
  const definition = 'crud' in options ? findCrud(options, association, entry) : undefined;
  if (options.depth !== undefined && !self) option.at('depth').fail("Only a relation with crud: 'self' takes a depth");
  const nearest = context.above.at(-1) as StatedPolicy;
  const place: Place = {
    role: { nesting: nearest.role.nesting, onlyReads: true },
    above: context.above,
    entryScope: { source: options.scope, option: option.at('scope'), role: nearest.role },
  };
  const crud = definition && context.describeCrud(definition, place, alias);
  const table = crud?.table ?? context.tableOf(association.target);
  if (table.sequelize.getDatabaseName() !== parent.sequelize.getDatabaseName())
    option.fail(`${table.name} is in another database, which no query can join`);

  const policy = crud?.policy ?? policyAt(table, place);
  const readable = nameableFields(table, crud, place);
  const fields = listedFields({ crud, readable, policy }, options, option);
  const relations =
    crud?.relations ?? describeRelations(table, options.relations, { option: option.at('relations'), context });

  const checked = { parent, isParentWritable: parent === nearest.table, table, kind, many, fields, relations };
  checkLimitAndOrder(checked, options, option);
  checkManyToManyOptions(checked, options, option);
  checkWrite(checked, options, option.at('write'));

  const keys = joinColumns(checked, association, option);
  const joinTable = { alias: label(`~j${number}`), place, options, option };
  const through =
    kind === 'belongsToMany'
      ? describeThrough(association, context.tableOf(association.through.model), joinTable)
      : undefined;
  const unlisted = crud?.unlisted;
  return {
    name,
    kind,
    many,
    table,
    alias,
    fields,
    readable,
    relations,
    unlisted,
    policy,
    withheld: crud?.withheld ?? new Set(),
    crud,
    target: definition && definition.model !== association.target ? association.target : undefined,
    write: definition && describeWrite(definition, options, place),
    fixed: association.scope,
    ...keys,
    when: readWhen(options.when, { parent, kind, foreignKey: keys.parentKey }, option.at('when')),
    treeLevel: self?.level?.trail.length,
    through,
    order: relationOrder({ table, readable, relations, unlisted, through }, options, option.at('orderBy')),
    picksOne: !many && options.orderBy !== undefined,
    limit: options.limit,
    idsField: options.idsField,
  };
}

/** No cursor carries this order, so it may name a field that the client does not get. */
function relationOrder(
  { readable, through, ...related }: Pick<RelationInfo, 'table' | 'readable' | 'relations' | 'unlisted' | 'through'>,
  { orderBy, throughFields }: RelationOptions,
  option: OptionPath,
): OrderTerm[] {
  const entity = { ...related, fields: readable };
  const ofLink = (throughFields ?? []).flatMap((name) => through?.table.columns.get(name) ?? []);
  const paths = () => [...pathsOf(entity, allRelations), ...linkPaths(through, ofLink)];
  return readOrder(entity, orderBy ?? [], option, paths);
}

/** Options are checked against their own model's policy. A crud's cannot know what a router above it conceals. */
function nameableFields(table: Table, crud: ResourceInfo | undefined, { role, above }: Place): Map<string, Field> {
  const concealedByNearest = policyAt(table, { role, above: above.slice(-1) }).concealedAbove;
  const all = [...(crud?.fields ?? table.columns).values()];
  return byName(all.filter(({ name }) => !table.excluded.has(name) && !concealedByNearest.has(name)));
}

/** What a client gets of a related row. */
function listedFields(
  { crud, readable, policy }: Pick<RelationInfo, 'crud' | 'readable' | 'policy'>,
  { fields }: RelationOptions,
  option: OptionPath,
): Map<string, Field> {
  if (!fields && !crud) option.fail('fields is required: list what the client may read of this relation');
  const listed = option.at('fields').findAll(fields ?? [...readable.keys()], readable, 'visible field');
  return byName(listed.filter(({ name }) => !policy.concealedAbove.has(name)));
}

/** A nested write is a call of its own, one level below the read of the same rows. */
function describeWrite(definition: CrudDefinition, { write }: RelationOptions, place: Place): RelationInfo['write'] {
  if (!write?.length) return undefined;
  const role = { nesting: place.role.nesting + 1, onlyReads: false };
  return { rights: write, definition, place: { ...place, role } };
}

function joinColumns({ parent, table, kind }: PartialRelation, association: KeyedAssociation, option: OptionPath) {
  const parentKey = kind === 'belongsTo' ? association.foreignKey : association.sourceKey;
  const relatedKey = kind === 'belongsTo' || kind === 'belongsToMany' ? association.targetKey : association.foreignKey;
  return { parentKey: joinColumn(parent, parentKey, option), relatedKey: joinColumn(table, relatedKey, option) };
}

function findCrud(
  { crud, relations }: RelationOptions,
  { target }: KeyedAssociation,
  { option, self }: RelationEntry,
): CrudDefinition {
  if (crud === 'self' && !self)
    option.at('crud').fail("'self' is for a relation of the router's or a crud's own model: give the one above a crud");
  const definition =
    self ?? definitions.get(crud as object) ?? option.at('crud').fail("Expected what createCrud returns, or 'self'");
  const { model } = definition;
  // A model with no schema of its own may be given one by the router's.
  const hasSchema = typeof target.getTableName() !== 'string';
  if (model.tableName !== target.tableName || (hasSchema && tableSql(model).text !== tableSql(target).text))
    option.at('crud').fail(`Expected a crud of ${target.name}, not of ${model.name}`);
  if (relations) option.at('relations').fail('With a crud, the relations are those of the crud');
  return definition;
}

/** As much of a relation as its options are checked against. */
interface PartialRelation extends Pick<RelationInfo, 'table' | 'kind' | 'many' | 'fields' | 'relations'> {
  parent: Table;
  /** Whether the parent is the router's or a crud's own model, which a write can reach. */
  isParentWritable: boolean;
}

function checkLimitAndOrder({ table, many }: PartialRelation, options: RelationOptions, option: OptionPath): void {
  if (options.limit !== undefined) {
    option.at('limit').checkCount(options.limit);
    if (!many) option.at('limit').fail('Only a to-many relation takes a limit');
  }
  if (options.orderBy && !many && table.key.length === 0)
    option.at('orderBy').fail(`${table.name} has no key to pick a row by`);
}

function checkManyToManyOptions(
  { kind, isParentWritable, fields, relations }: PartialRelation,
  { idsField, throughFields }: RelationOptions,
  option: OptionPath,
): void {
  if (idsField !== undefined && (kind !== 'belongsToMany' || !isParentWritable)) {
    option.at('idsField').fail("Only a belongsToMany relation of the router's own model takes an idsField");
  }
  if (throughFields !== undefined && (kind !== 'belongsToMany' || fields.has('through') || relations.has('through'))) {
    option
      .at('throughFields')
      .fail('Only a belongsToMany relation that has no field named "through" takes throughFields');
  }
}

function checkWrite(
  { parent, table, kind, isParentWritable }: PartialRelation,
  { write, crud }: RelationOptions,
  option: OptionPath,
): void {
  if (write === undefined) return;
  if (!crud) option.fail('write needs crud, which has the policy for the related rows');
  const rights: Right[] = kind.startsWith('has') ? ['create', 'update', 'delete'] : ['create'];
  option.findAll(write ?? [], new Map(rights.map((right) => [right, right])), `right of a ${kind}`);
  if (!isParentWritable) option.fail('No write can reach this relation: give the one above it a crud that has it');
  if (table.key.length === 0) option.fail(`${table.name} has no key to write a row by`);
  if (table.sequelize !== parent.sequelize)
    option.fail(`${table.name} has another Sequelize instance, so no transaction can hold both writes`);
}

/** The column that one side of an association follows. */
function joinColumn(table: Table, name: string | undefined, option: OptionPath): Column {
  if (name === undefined)
    option.fail(`${table.name} has no primary key, so the association needs a sourceKey or a targetKey`);
  const column = primaryOf(option.find(name, table.columns, `attribute of ${table.name}`));
  return column.stored ? column : option.fail(`The association follows ${table.name}.${name}, which is virtual`);
}

function findAssociation(
  parent: Table,
  name: string,
  { given, option }: { given: unknown; option: OptionPath },
): KeyedAssociation {
  if (parent.columns.has(name)) option.fail(`"${name}" is a field of ${parent.name}, so it cannot name a relation`);
  const { associations } = parent.model;
  const found = given ?? (Object.hasOwn(associations, name) ? associations[name] : undefined);
  if (!found) {
    option.fail(`${unknownName('association', name, Object.keys(associations))}; define associations before routers`);
  }
  if (!(found instanceof Association) || found.source.name !== parent.model.name) {
    option.at('association').fail(`Expected an association of ${parent.name}`);
  }
  return found as KeyedAssociation;
}

function describeThrough(
  association: KeyedAssociation,
  table: Table,
  { alias, place, options, option }: { alias: Sql; place: Place; options: RelationOptions; option: OptionPath },
): JoinTableInfo {
  const parentKey = joinColumn(table, association.foreignKey, option);
  const relatedKey = joinColumn(table, association.otherKey, option);
  if (parentKey === relatedKey) {
    option.fail(
      `Both ends of a link are ${table.name}.${parentKey.name}: give the association an otherKey that differs from its foreignKey`,
    );
  }
  // Sequelize makes the pair a polymorphic join model's key, although only the scope's columns make it unique.
  const scope: Values = { ...association.through.scope };
  const scoped = table.stored.filter(({ name }) => typeof scope[name] === 'string' || typeof scope[name] === 'number');
  const key = [...new Set([...(table.key.length > 0 ? table.key : [parentKey, relatedKey]), ...scoped])];
  const visible = [...table.columns.values()].filter(({ name }) => !table.excluded.has(name));
  const listed = option.at('throughFields').findAll(options.throughFields ?? [], byName(visible));
  const policy = policyOfJoinTable(table, place);
  return {
    table: { ...table, key },
    alias,
    fields: byName(listed.filter(({ name }) => !policy.concealedAbove.has(name))),
    relations: new Map(),
    policy,
    withheld: new Set(),
    unwritable: new Set(),
    fixed: association.through.scope,
    parentKey,
    relatedKey,
    repeats: !table.uniques.some(
      ({ columns, predicate }) =>
        predicate === TRUE && columns.every((column) => [parentKey, relatedKey, ...scoped].includes(column)),
    ),
  };
}
