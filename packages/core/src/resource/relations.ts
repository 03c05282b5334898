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
import { type Definition, definitions } from './crud-definitions.js';
import { byName, type JoinTableInfo, type RelationInfo, readOrder } from './entity.js';
import type { OptionPath, RelationOptions, Right } from './options.js';
import { type Place, policyAt, policyOfJoinTable, type StatedPolicy } from './policy/place.js';
import type { ResourceInfo } from './resource.js';

/** The keys that Sequelize's four kinds of association have at run time. */
interface Link extends Association {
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
  tableOf(model: AnyModel): Table;
  /** Numbers the relations, for their aliases. */
  nextNumber(): number;
  describeCrud(definition: Definition, place: Place, alias: Sql): ResourceInfo;
}

const OPTIONS = 'fields scope relations orderBy limit idsField association crud write throughFields'.split(' ');

const kinds: Record<string, RelationInfo['kind']> = {
  BelongsTo: 'belongsTo',
  HasOne: 'hasOne',
  HasMany: 'hasMany',
  BelongsToMany: 'belongsToMany',
};

export function describeRelations(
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

function describeRelation(
  parent: Table,
  options: RelationOptions,
  { name, option, context }: { name: string; option: OptionPath; context: RelationContext },
): RelationInfo {
  option.checkKeys(options, OPTIONS);
  const link = findAssociation(parent, name, { given: options.association, option });
  const kind = kinds[link.associationType] ?? option.fail(`${link.associationType} is not supported`);
  const many = link.isMultiAssociation === true;
  const number = context.nextNumber();
  const alias = label(`~r${number}`);
  const definition = 'crud' in options ? findCrud(options, link, option) : undefined;
  const nearest = context.above.at(-1) as StatedPolicy;
  const { nesting } = nearest.role;
  const place: Place = {
    role: { nesting, onlyReads: true },
    above: context.above,
    entryScope: { source: options.scope, option: option.at('scope'), role: nearest.role },
  };
  const crud = definition && context.describeCrud(definition, place, alias);
  const table = crud?.table ?? context.tableOf(link.target);
  if (table.sequelize.getDatabaseName() !== parent.sequelize.getDatabaseName())
    option.fail(`${table.name} is in another database, which no query can join`);

  const policy = crud?.policy ?? policyAt(table, place);
  // Options are checked against their own model's policy. A crud's cannot know what a router above it conceals.
  const concealedByNearest = policyAt(table, { role: place.role, above: [nearest] }).concealedAbove;
  const readable = byName(
    [...(crud?.fields ?? table.columns).values()].filter(
      (field) => !table.excluded.has(field.name) && !concealedByNearest.has(field.name),
    ),
  );
  if (!options.fields && !crud) option.fail('fields is required: list what the client may read of this relation');
  const listed = option.at('fields').findAll(options.fields ?? [...readable.keys()], readable, 'visible field');
  const fields = byName(listed.filter((field) => !policy.concealedAbove.has(field.name)));
  const relations =
    crud?.relations ?? describeRelations(table, options.relations, { option: option.at('relations'), context });

  if (options.limit !== undefined) option.at('limit').checkCount(options.limit);
  if (options.limit !== undefined && !many) option.at('limit').fail('Only a to-many relation takes a limit');
  if (options.orderBy && !many && table.key.length === 0)
    option.at('orderBy').fail(`${table.name} has no key to pick a row by`);
  if (options.idsField !== undefined && (kind !== 'belongsToMany' || parent !== nearest.table)) {
    option.at('idsField').fail("Only a belongsToMany relation of the router's own model takes an idsField");
  }
  if (
    options.throughFields !== undefined &&
    (kind !== 'belongsToMany' || fields.has('through') || relations.has('through'))
  )
    option
      .at('throughFields')
      .fail('Only a belongsToMany relation that has no field named "through" takes throughFields');
  if (options.write !== undefined)
    checkWrite({ parent, table, kind, isOwn: parent === nearest.table }, options, option.at('write'));

  const writtenPlace = { ...place, role: { nesting: nesting + 1, onlyReads: false } };
  const parentKey = kind === 'belongsTo' ? link.foreignKey : link.sourceKey;
  const relatedKey = kind === 'belongsTo' || kind === 'belongsToMany' ? link.targetKey : link.foreignKey;
  return {
    name,
    kind,
    many,
    table,
    alias,
    fields,
    readable,
    relations,
    policy,
    withheld: crud?.withheld ?? new Set(),
    crud,
    target: definition && definition.model !== link.target ? link.target : undefined,
    write: definition && options.write?.length ? { rights: options.write, definition, place: writtenPlace } : undefined,
    fixed: link.scope,
    parentKey: linkColumn(parent, parentKey, option),
    relatedKey: linkColumn(table, relatedKey, option),
    through:
      kind === 'belongsToMany'
        ? describeThrough(link, context.tableOf(link.through.model), {
            alias: label(`~j${number}`),
            place,
            options,
            option,
          })
        : undefined,
    // No cursor carries this order, so it may name a field that the client does not get.
    order: readOrder({ table, fields: readable, relations }, options.orderBy ?? [], option.at('orderBy')),
    picksOne: !many && options.orderBy !== undefined,
    limit: options.limit,
    idsField: options.idsField,
  };
}

function findCrud({ crud, relations }: RelationOptions, { target }: Link, option: OptionPath): Definition {
  const definition = definitions.get(crud as object) ?? option.at('crud').fail('Expected what createCrud returns');
  const { model } = definition;
  // A model with no schema of its own may be given one by the router's.
  const hasSchema = typeof target.getTableName() !== 'string';
  if (model.tableName !== target.tableName || (hasSchema && tableSql(model).text !== tableSql(target).text))
    option.at('crud').fail(`Expected a crud of ${target.name}, not of ${model.name}`);
  if (relations) option.at('relations').fail('With a crud, the relations are those of the crud');
  return definition;
}

interface Writing extends Pick<RelationInfo, 'table' | 'kind'> {
  parent: Table;
  /** Whether the parent is the router's or a crud's own model, which a write can reach. */
  isOwn: boolean;
}

function checkWrite(
  { parent, table, kind, isOwn }: Writing,
  { write, crud }: RelationOptions,
  option: OptionPath,
): void {
  if (!crud) option.fail('write needs crud, which has the policy for the related rows');
  const rights: Right[] = kind.startsWith('has') ? ['create', 'update', 'delete'] : ['create'];
  option.findAll(write ?? [], new Map(rights.map((right) => [right, right])), `right of a ${kind}`);
  if (!isOwn) option.fail('No write can reach this relation: give the one above it a crud that has it');
  if (table.key.length === 0) option.fail(`${table.name} has no key to write a row by`);
  if (table.sequelize !== parent.sequelize)
    option.fail(`${table.name} has another Sequelize instance, so no transaction can hold both writes`);
}

/** The column that one side of an association follows. */
function linkColumn(table: Table, name: string | undefined, option: OptionPath): Column {
  if (name === undefined)
    option.fail(`${table.name} has no primary key, so the association needs a sourceKey or a targetKey`);
  const column = primaryOf(option.find(name, table.columns, `attribute of ${table.name}`));
  return column.stored ? column : option.fail(`The association follows ${table.name}.${name}, which is virtual`);
}

function findAssociation(parent: Table, name: string, { given, option }: { given: unknown; option: OptionPath }): Link {
  if (parent.columns.has(name)) option.fail(`"${name}" is a field of ${parent.name}, so it cannot name a relation`);
  const { associations } = parent.model;
  const association = given ?? (Object.hasOwn(associations, name) ? associations[name] : undefined);
  if (!association) {
    option.fail(`${unknownName('association', name, Object.keys(associations))}; define associations before routers`);
  }
  if (!(association instanceof Association) || association.source.name !== parent.model.name) {
    option.at('association').fail(`Expected an association of ${parent.name}`);
  }
  return association as Link;
}

function describeThrough(
  link: Link,
  table: Table,
  { alias, place, options, option }: { alias: Sql; place: Place; options: RelationOptions; option: OptionPath },
): JoinTableInfo {
  const parentKey = linkColumn(table, link.foreignKey, option);
  const relatedKey = linkColumn(table, link.otherKey, option);
  // Sequelize makes the pair a polymorphic join model's key, although only the scope's columns make it unique.
  const scope: Values = { ...link.through.scope };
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
    fixed: link.through.scope,
    parentKey,
    relatedKey,
    repeats: !table.uniques.some(
      ({ columns, predicate }) =>
        predicate === TRUE && columns.every((column) => [parentKey, relatedKey, ...scoped].includes(column)),
    ),
  };
}
