import { Model, type Sequelize } from 'sequelize';
import { type Column, describeColumn } from './column.js';
import {
  type AnyModel,
  declaredUniques,
  expressionSql,
  guardReplicatedPool,
  isExpression,
  managedAttributes,
  overrides,
  quoteName,
  scopeOf,
  tableSql,
} from './internals.js';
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
  stored: Column[];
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
}

export function describeTable(model: AnyModel): Table {
  if (!(model?.prototype instanceof Model)) throw new TypeError('Expected a Sequelize model class');
  const { sequelize, name } = model;
  if (!sequelize) throw new TypeError(`${name} is not initialized: call init() or addModels() first`);
  if (sequelize.getDialect() !== 'postgres') {
    throw new TypeError(`${name} uses the ${sequelize.getDialect()} dialect, but trpc-sequelize needs PostgreSQL`);
  }
  guardReplicatedPool(sequelize);

  const attributes = Object.keys(model.getAttributes());
  const { selected, computed } = readScopeAttributes(model, attributes);
  const all = [...new Set([...attributes, ...computed.keys()])].map((attribute, position) => ({
    ...describeColumn(model, attribute, position),
    computed: computed.get(attribute),
  }));
  const columns = new Map<string, Column>(all.map((column) => [column.name, column]));
  const stored = all.filter((column) => column.stored);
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
  const managed = managedAttributes(model);

  return {
    model,
    sequelize,
    name,
    sql: tableSql(model),
    alias: quoteName(model, name),
    columns,
    stored,
    loaded: all.filter((column) => needed.has(column.name)),
    excluded: new Set(attributes.filter((attribute) => !selected.has(attribute))),
    key,
    uniques: key.length > 0 ? [{ columns: key, predicate: TRUE }, ...declared] : declared,
    createdAt: columns.get(managed.createdAt ?? ''),
    updatedAt: columns.get(managed.updatedAt ?? ''),
    deletedAt: columns.get(managed.deletedAt ?? ''),
    version: columns.get(managed.version ?? ''),
    ownJson: overrides(model, 'toJSON') || overrides(model, 'get'),
  };
}

/** Which names the scope's `attributes` selects, and the SQL of those that it computes or renames. */
function readScopeAttributes(model: AnyModel, attributes: string[]) {
  const choice = scopeOf(model).attributes ?? attributes;
  const entries = Array.isArray(choice)
    ? choice
    : [...attributes.filter((name) => !choice.exclude?.includes(name)), ...(choice.include ?? [])];
  const selected = new Set<string>();
  const computed = new Map<string, string>();
  for (const entry of entries) {
    if (typeof entry === 'string') selected.add(entry);
    if (!Array.isArray(entry)) continue;
    const [source, name] = entry;
    selected.add(name);
    computed.set(name, isExpression(source) ? expressionSql(model, source) : quoteName(model, source));
  }
  return { selected, computed };
}
