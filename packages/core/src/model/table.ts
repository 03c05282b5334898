import { Model, type Sequelize } from 'sequelize';
import { type CatalogTable, mayKeepPlans } from '../catalog/catalog.js';
import { hasBeforeInsertTrigger } from '../catalog/triggers.js';
import { typeWithCatalog } from '../column-types/catalog-types.js';
import { patchSequelize } from '../connection/sequelize/patches.js';
import { nameOf } from '../errors/model-name.js';
import { isReservedLabel } from '../sql/names.js';
import { needingFreshPlan, type Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { type Column, describeColumn, withCatalogColumn } from './column.js';
import { validatorNeeds } from './hooks.js';
import { type AnyModel, hasHook, isImagined, managedAttributes, overrides, quoteName, tableSql } from './internals.js';
import { overridesCreation, overridesStatic } from './overrides.js';
import { readScopeAttributes } from './scope-attributes.js';
import { describeUniques, type UniqueIndex } from './uniques.js';

/** A model, read once: all that does not depend on the options given to the library, or on the database. */
export interface Declaration {
  model: AnyModel;
  all: Column[];
  /** The attributes that the model's scope selects. */
  selected: Set<string>;
  /** Whether to keep the `id` that Sequelize has added, even if the table has none. */
  keepsId?: boolean;
}

/** What Sequelize and the catalog say of a table. */
export interface Table {
  model: AnyModel;
  sequelize: Sequelize;
  /** Missing until the catalog has been read, and if it has no such table. */
  catalog?: CatalogTable;
  /** For messages. Sequelize knows the model by `model.name`, which may be minified. */
  name: string;
  sql: Sql;
  /** The alias that Sequelize gives the table, on which scopes and hooks may rely. */
  alias: Sql;
  columns: Map<string, Column>;
  /** One attribute for each column of the table. */
  stored: Column[];
  /** The further attributes of those columns. */
  twins: Column[];
  /** What a finder would load under the model's scope, and so what getters expect to see. */
  loaded: Column[];
  /** The attributes that the model's scope leaves out. */
  excluded: Set<string>;
  /** Empty if nothing identifies a row. */
  key: Column[];
  /** The key comes first. */
  uniques: UniqueIndex[];
  createdAt?: Column;
  updatedAt?: Column;
  deletedAt?: Column;
  version?: Column;
  /** `updatedAt`, where the option `optimisticLock` has it stand in for a version. */
  lockTime?: Column;
  /** Whether the class has its own say in how a found row is built or serialized. */
  customizesJson: boolean;
  hasSetters: boolean;
  /**
   * The most that any of its validators needs. A built-in one tests only its `value`. A function of the app's may read the
   * whole `row`, and may yet return a promise: see `hasAsyncValidator`. An `async` one is known to, and may run a query.
   */
  validators: 'none' | 'value' | 'row' | 'async';
  /** Whether it has a foreign key to its own rows. */
  refersToItself: boolean;
}

export function declareModel(model: AnyModel): Declaration {
  if (!(model?.prototype instanceof Model)) throw new TypeError('Expected a Sequelize model class');
  const { sequelize, name } = model;
  if (!sequelize) throw new TypeError(`${name} is not initialized: call init() or addModels() first`);
  if (sequelize.getDialect() !== 'postgres') {
    throw new TypeError(`${name} uses the ${sequelize.getDialect()} dialect, but trpc-sequelize needs PostgreSQL`);
  }
  patchSequelize(sequelize);
  const { selected, computed } = readScopeAttributes(model);
  const names = new Set([...Object.keys(model.getAttributes()), ...computed.keys()]);
  const all = [...names].map((attribute, position) => ({
    ...describeColumn(model, attribute, position),
    computed: computed.get(attribute),
  }));
  const reserved = all.flatMap((column) => [column.name, column.field]).find(isReservedLabel);
  if (reserved)
    throw new TypeError(`${name} has a field or a column named "${reserved}", a name that trpc-sequelize reserves`);
  if (overrides(model, 'toJSON')) markUnserialized(model, all);
  return { model, all, selected };
}

/** `keyNames` stands in for the model's primary key. */
export function describeTable(declaration: Declaration, catalog?: CatalogTable, keyNames?: readonly string[]): Table {
  const { model, selected } = declaration;
  const sequelize = model.sequelize as Sequelize;
  const all = declaration.all.flatMap((column) => {
    const catalogColumn = column.stored ? catalog?.columns.find(({ name }) => name === column.catalogName) : undefined;
    if (catalog && catalogColumn) {
      const context = { sequelize, table: catalog, isGuessed: isImagined(column.attribute) };
      const described = withCatalogColumn(column, catalogColumn, typeWithCatalog(column, catalogColumn, context));
      return lacksSequence(described, catalog) ? withoutSequence(described, model, catalog) : described;
    }
    return catalog && isImagined(column.attribute) && !declaration.keepsId ? [] : { ...column };
  });
  const columns = new Map(all.map((column) => [column.name, column]));
  const managed = managedAttributes(model);
  pairTwins(
    all.filter((column) => column.stored),
    Object.values(managed),
  );
  const stored = all.filter((column) => column.stored && !column.twinOf);
  const key = keyNames
    ? keyNames.map((name) => columns.get(name) as Column).map((column) => column.twinOf ?? column)
    : stored.filter((column) => column.attribute.primaryKey);
  const needed = new Set([...selected].flatMap((name) => [name, ...dependenciesOf(columns.get(name))]));

  return {
    model,
    sequelize,
    catalog,
    name: nameOf(model),
    sql: mayKeepPlans(catalog) ? tableSql(model) : needingFreshPlan(tableSql(model)),
    alias: quoteName(model, model.name),
    columns,
    stored,
    twins: all.filter((column) => column.twinOf),
    loaded: all.filter((column) => needed.has(column.name)),
    excluded: new Set([...columns.keys()].filter((name) => !selected.has(name))),
    key,
    uniques: describeUniques(model, { key, stored, catalog }),
    createdAt: columns.get(managed.createdAt ?? ''),
    updatedAt: columns.get(managed.updatedAt ?? ''),
    deletedAt: columns.get(managed.deletedAt ?? ''),
    version: columns.get(managed.version ?? ''),
    customizesJson:
      overrides(model, 'toJSON') ||
      overrides(model, 'get') ||
      overridesStatic(model, 'build') ||
      overridesStatic(model, 'bulkBuild'),
    hasSetters: all.some(({ setter }) => setter),
    validators: validatorNeeds({ model, columns }),
    refersToItself:
      catalog?.foreignKeys.some(({ toItself }) => toItself) ||
      all.some((column) => referredTable(column) === model.tableName),
  };
}

/** Whether the model takes a column for a serial that has no default. A view does not show the defaults of its table. */
const lacksSequence = ({ autoIncrement, catalog }: Column, { kind, redirects }: CatalogTable): boolean =>
  autoIncrement && (kind === 'r' || kind === 'p') && !redirects && !catalog?.defaulted && !catalog?.generated;

/** Such a column is written like any other, unless the app has declared it `autoIncrement` and may be filling it in. */
function withoutSequence(column: Column, model: AnyModel, catalog: CatalogTable): Column {
  const mayBeFilled =
    hasBeforeInsertTrigger(catalog) ||
    hasHook(model, ['beforeValidate', 'afterValidate', 'beforeCreate', 'beforeSave']) ||
    overrides(model, 'save') ||
    overridesCreation(model) ||
    column.attribute.defaultValue !== undefined;
  if (mayBeFilled && !isImagined(column.attribute)) return column;
  return { ...column, autoIncrement: false, defaulted: mayBeFilled || !column.catalog?.notNull };
}

/** The attributes that a virtual one is declared to read. */
const dependenciesOf = (column?: Column) => (column?.attribute.type as { fields?: string[] } | undefined)?.fields ?? [];

function referredTable({ attribute: { references } }: Column): unknown {
  const target = typeof references === 'string' ? references : references?.model;
  return (target as { tableName?: string } | undefined)?.tableName ?? target;
}

function pairTwins(stored: Column[], managed: unknown[]): void {
  for (const column of stored) {
    const same = stored.filter(({ catalogName }) => catalogName === column.catalogName);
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

/** Whether the table is known to hold at most one row for a key that a client sends. */
export const hasExactKey = ({ key, uniques, catalog }: Table): boolean =>
  key.length > 0 && uniques[0]?.enforced === true && !catalog?.redirects && !key.some(({ type }) => type.finerThanSent);
