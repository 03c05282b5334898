import { Model, type Sequelize } from 'sequelize';
import { type Column, describeColumn } from './column.js';
import {
  type AnyModel,
  declaredUniques,
  guardNewConnections,
  managedAttributes,
  overrides,
  quoteName,
  tableSql,
  type Values,
} from './internals.js';
import { readScopeAttributes } from './scope-attributes.js';
import { TRUE } from './sql.js';

export interface UniqueIndex {
  columns: Column[];
  /** The condition of a partial index, over unqualified column names; otherwise `TRUE`. */
  predicate: string;
  /** The author's own message for a violation. */
  message?: string;
}

/** A model, read once: all that does not depend on the options given to the library. */
export interface Table {
  model: AnyModel;
  sequelize: Sequelize;
  name: string;
  sql: string;
  /** The alias that Sequelize gives the table, on which scopes and hooks may rely. */
  alias: string;
  columns: Map<string, Column>;
  /** One attribute for each column of the table. */
  stored: Column[];
  /** The further attributes of those columns. */
  twins: Column[];
  /** What a finder would load under the model's scope, and so what getters expect to see. */
  loaded: Column[];
  /** The attributes that the model's scope leaves out. */
  excluded: Set<string>;
  key: Column[];
  /** The primary key comes first. */
  uniques: UniqueIndex[];
  createdAt?: Column;
  updatedAt?: Column;
  deletedAt?: Column;
  version?: Column;
  /** Whether the class has its own say in how a row is serialized. */
  ownJson: boolean;
  hasSetters: boolean;
  /** Whether it has a foreign key to its own rows. */
  refersToItself: boolean;
}

export function describeTable(model: AnyModel): Table {
  if (!(model?.prototype instanceof Model)) throw new TypeError('Expected a Sequelize model class');
  const { sequelize, name } = model;
  if (!sequelize) throw new TypeError(`${name} is not initialized: call init() or addModels() first`);
  if (sequelize.getDialect() !== 'postgres') {
    throw new TypeError(`${name} uses the ${sequelize.getDialect()} dialect, but trpc-sequelize needs PostgreSQL`);
  }
  guardNewConnections(sequelize);

  const attributes = Object.keys(model.getAttributes());
  const { selected, computed } = readScopeAttributes(model);
  const all: Column[] = [...new Set([...attributes, ...computed.keys()])].map((attribute, position) => ({
    ...describeColumn(model, attribute, position),
    computed: computed.get(attribute),
  }));
  const columns = new Map(all.map((column) => [column.name, column]));
  const managed = managedAttributes(model);
  pairTwins(
    all.filter((column) => column.stored),
    Object.values(managed),
  );
  if (overrides(model, 'toJSON')) markUnserialized(model, all);
  const stored = all.filter((column) => column.stored && !column.twinOf);
  const key = stored.filter((column) => column.attribute.primaryKey);
  const needed = new Set(
    [...selected].flatMap((attribute) => [
      attribute,
      ...((columns.get(attribute)?.attribute.type as { fields?: string[] } | undefined)?.fields ?? []),
    ]),
  );
  const declared = declaredUniques(model).flatMap(({ fields, ...rest }) => {
    const parts = fields.flatMap((field) => stored.find((column) => column.field === field) ?? []);
    return parts.length === fields.length ? [{ columns: parts, ...rest }] : [];
  });

  return {
    model,
    sequelize,
    name,
    sql: tableSql(model),
    alias: quoteName(model, name),
    columns,
    stored,
    twins: all.filter((column) => column.twinOf),
    loaded: all.filter((column) => needed.has(column.name)),
    excluded: new Set(attributes.filter((attribute) => !selected.has(attribute))),
    key,
    uniques: key.length > 0 ? [{ columns: key, predicate: TRUE }, ...declared] : declared,
    createdAt: columns.get(managed.createdAt ?? ''),
    updatedAt: columns.get(managed.updatedAt ?? ''),
    deletedAt: columns.get(managed.deletedAt ?? ''),
    version: columns.get(managed.version ?? ''),
    ownJson: overrides(model, 'toJSON') || overrides(model, 'get'),
    hasSetters: all.some(({ setter }) => setter),
    refersToItself: all.some((column) => referredTable(column) === model.tableName),
  };
}

function referredTable({ attribute: { references } }: Column): unknown {
  const target = typeof references === 'string' ? references : references?.model;
  return (target as { tableName?: string } | undefined)?.tableName ?? target;
}

function pairTwins(stored: Column[], managed: unknown[]): void {
  for (const column of stored) {
    const same = stored.filter(({ field }) => field === column.field);
    const primary =
      same.find(({ attribute }) => attribute.primaryKey) ?? same.find(({ name }) => managed.includes(name)) ?? same[0];
    if (primary !== column) column.twinOf = primary;
  }
}

/** Finds the text that `toJSON` drops, typically a password's hash, by serializing a made-up row. */
function markUnserialized(model: AnyModel, columns: Column[]): void {
  const texts = columns.filter(
    ({ stored, type, attribute }) => stored && type.filter === 'text' && !attribute.primaryKey,
  );
  const sample = Object.fromEntries(texts.map(({ name }) => [name, `sample of ${name}.`]));
  try {
    const json: Values = model.build(sample, { raw: true, isNewRecord: false }).toJSON();
    for (const column of texts)
      column.unserialized = json[column.name] === undefined && !Object.values(json).includes(sample[column.name]);
  } catch {
    // This `toJSON` needs a real row, and so tells nothing.
  }
}

/** The name under which an attribute is written: its own, unless it is the twin of another. */
export const primaryName = ({ columns }: Table, name: string): string => columns.get(name)?.twinOf?.name ?? name;
