import { Model, Op } from 'sequelize';
import type { Column } from '../../model/column.js';
import { hasAfterFind } from '../../model/hooks.js';
import { runHooks, scopeOf } from '../../model/internals.js';
import { hasIncludes } from '../../model/scope-attributes.js';
import type { Table } from '../../model/table.js';
import { inlineKeys } from '../../query/finder-conditions.js';
import type { DbRow } from '../../query/selection.js';
import { identityOf, tupleOf } from '../../query/tuples.js';
import type { Values } from '../../util/objects.js';
import { copyOf, isPlainObject } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { optionsForHooks } from '../call/executor.js';
import { appValuesOf } from './values.js';

/** The rows as a finder would build them: with `table.loaded` for results, or with every column for a write. */
export async function buildInstances(call: Call, table: Table, columns: Column[] | 'whole', rows: DbRow[]) {
  const { model } = table;
  const loaded = columns === 'whole' ? [...table.columns.values()] : columns;
  const attributes = loaded.map(({ name }) => name);
  const values = rows.map(appValuesOf(table, loaded, columns !== 'whole'));
  const instances = model.bulkBuild(values, { isNewRecord: false, raw: true, attributes } as object);
  if (rows.length > 0 && hasIncludes(scopeOf(model)))
    await loadScopeJoins(call, table, { instances, rows, isForWrite: columns === 'whole' });
  return instances;
}

/** Runs the `afterFind` hooks. Where one has taken an instance out, there is a gap. */
export async function afterFind(
  call: Call,
  table: Table,
  instances: Model[],
  hookOptions?: Values,
): Promise<(Model | undefined)[]> {
  if (!hasAfterFind(table)) return instances;
  const { model } = table;
  const found = [...instances];
  await runHooks(model, 'afterFind', found, {
    ...(await optionsForHooks(call)),
    ...hookOptions,
    hooks: true,
    model,
  });
  const kept = new Set(found);
  return instances.map((instance) => (kept.has(instance) ? instance : undefined));
}

/** Where Sequelize notes what an instance was loaded with, which `get` and `toJSON` go by. */
interface InstanceInternals {
  _options: { include?: unknown[]; includeNames?: string[]; attributes?: string[] };
}

/** Gives an instance its related ones, as an `include` does. False if the model's scope has done so already. */
export function attachRelated(instance: Model, name: string, related: Model | Model[] | null): boolean {
  if (Object.hasOwn(instance, name) && Reflect.get(instance, name) !== undefined) return false;
  replaceRelated(instance, name, related);
  return true;
}

/** The same, in place of any that it has. */
export function replaceRelated(instance: Model, name: string, related: Model | Model[] | null): void {
  const internals = instance as unknown as InstanceInternals;
  internals._options = {
    ...internals._options,
    include: [],
    includeNames: [...new Set([...(internals._options.includeNames ?? []), name])],
  };
  instance.dataValues[name] = related;
  Reflect.set(instance, name, related);
}

/** Leaves the other attributes of a related instance for getters to read, but out of any JSON that is made of it. */
export function showOnly(instance: Model, names: string[]): void {
  const internals = instance as unknown as InstanceInternals;
  internals._options = { ...internals._options, attributes: names };
  for (const name of Object.keys(instance.dataValues)) {
    if (!names.includes(name)) Object.defineProperty(instance.dataValues, name, { enumerable: false });
  }
  // Sequelize's `toJSON` clones an instance that a getter returns, and the clone lacks what its own getters read.
  instance.toJSON = instance.toJSON.bind(instance);
}

/** The names under which related rows have been attached to an instance, and are still there. */
export function attachedNames(instance: Model): string[] {
  const { includeNames = [] } = (instance as unknown as InstanceInternals)._options;
  return includeNames.filter((name) => instance.dataValues[name] === Reflect.get(instance, name));
}

/** The keys that `toJSON` gives of its own accord, without some attached rows. None, if it cannot do without them. */
export function jsonKeysWithout(instance: Model, names: string[]): string[] {
  const setListed = (enumerable: boolean) => {
    for (const name of names) Object.defineProperty(instance.dataValues, name, { enumerable });
  };
  setListed(false);
  try {
    return Object.entries(instance.toJSON()).flatMap(([name, value]) => (value === undefined ? [] : name));
  } catch {
    return [];
  } finally {
    setListed(true);
  }
}

/** How deep in a getter's value an instance is looked for. Stored JSON may be deeper than the stack. */
const DEEPEST_INSTANCE = 16;

/** A value in which each instance is its JSON, as it would be in a response that Sequelize's rows were sent in. */
export function withoutInstances(value: unknown, depth = 0): unknown {
  if (depth > DEEPEST_INSTANCE) return value;
  if (value instanceof Model) return withoutInstances(value.toJSON(), depth + 1);
  if (Array.isArray(value)) return value.map((item) => withoutInstances(item, depth + 1));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withoutInstances(item, depth + 1)]));
}

/** Whatever the app's defaults for finders are, the rows come back as instances, deleted ones too, and no hook runs. */
const PLAIN_FIND = { hooks: false, paranoid: false, rejectOnEmpty: false, raw: false, plain: false };

/**
 * Loads what the model's scope joins, through a finder. Getters and hooks may read those associations,
 * and the scope may compute attributes from them, but results never hold them.
 */
async function loadScopeJoins(
  call: Call,
  table: Table,
  { instances, rows, isForWrite }: { instances: Model[]; rows: DbRow[]; isForWrite: boolean },
) {
  const { model, key } = table;
  if (key.length === 0) return;
  const { include, group } = scopeOf(model);
  const computed = table.loaded.flatMap((column) => (column.computed ? [column.computed.entry] : []));
  const loaded = await model.unscoped().findAll({
    ...((await optionsForHooks(call)) as object),
    ...PLAIN_FIND,
    attributes: { include: computed },
    include,
    group,
    where: { [Op.and]: [inlineKeys(table, rows)] },
  });
  const identity = (values: Values) =>
    identityOf(
      tupleOf(
        key,
        key.map(({ name }) => values[name]),
      ),
    );
  const attach = isForWrite ? attachUnlisted : attachRelated;
  const sources = new Map(loaded.map(({ dataValues }) => [identity(dataValues), dataValues]));
  for (const instance of instances) {
    const source = sources.get(identity(instance.dataValues)) ?? {};
    for (const [, name] of computed) instance.dataValues[name] ??= copyOf(source[name]);
    for (const name of Object.keys(model.associations)) {
      if (source[name] !== undefined) attach(instance, name, copyOfJoined(source[name]) as Model | Model[] | null);
    }
  }
}

/** For a row that will be written: its code can read the related rows, but they are not among its values. */
function attachUnlisted(instance: Model, name: string, related: Model | Model[] | null): void {
  Reflect.set(instance, name, related);
  Object.defineProperty(instance.dataValues, name, { value: related, writable: true, configurable: true });
}

/** One row can be under many parents, and each of its instances needs joined instances of its own. */
function copyOfJoined(joined: unknown): unknown {
  if (Array.isArray(joined)) return joined.map(copyOfJoined);
  if (!(joined instanceof Model)) return joined;
  const copy = Object.assign(Object.create(Object.getPrototypeOf(joined)), joined);
  const dataValues = copyOf(joined.dataValues) as Values;
  for (const name of (joined as unknown as InstanceInternals)._options.includeNames ?? []) {
    if (name in dataValues) copy[name] = dataValues[name] = copyOfJoined(joined.dataValues[name]);
  }
  return Object.assign(copy, { dataValues, _previousDataValues: { ...dataValues }, _changed: new Set() });
}
