// Every change that the library makes to a Sequelize instance. Each is made once, however many copies of it are loaded.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Model, Sequelize, Transaction } from 'sequelize';
import { connectionLosses } from '../../errors/translate.js';
import { processWide } from '../../util/process-state.js';
import { type ColumnValues, type InternalQueryOptions, insideSequelize } from '../internals.js';
import { type AsyncMethod, type PatchRecord, patchRecords } from '../wire/patch-record.js';
import { routeHookQuery } from './hook-queries.js';
import { routeHookTransaction } from './hook-transactions.js';
import { steerQueries } from './steered-query.js';

/** Sends the statement of an instance's `save` or `destroy` in Sequelize's place. Values are by column name. */
export interface StatementInterceptor {
  takes(options: InternalQueryOptions): boolean;
  /** The values for a statement that it leaves to Sequelize, with the digits that the app's parser has dropped. */
  exact(values: ColumnValues): ColumnValues;
  insert(values: ColumnValues, options: InternalQueryOptions): Promise<void>;
  /** Resolves to the number of rows changed. */
  update(values: ColumnValues, options: InternalQueryOptions): Promise<number>;
  delete(options: InternalQueryOptions): Promise<void>;
  /** Follows an insert or an update, whoever has sent it, before Sequelize goes on to the hooks. */
  afterStatement?(values: ColumnValues, options: InternalQueryOptions): Promise<void>;
}

/** The instances that the library is writing just now. */
export const statementInterceptors = processWide(
  'statementInterceptors',
  () => new WeakMap<Model, StatementInterceptor>(),
);

/** Patches an instance and its models, unless that has been done. */
export function patchSequelize(sequelize: Sequelize): void {
  if (patchRecords.has(sequelize)) return;
  patchRecords.set(sequelize, patchQueries(sequelize));
  patchInstanceWrites(sequelize);
  guardNewConnections(sequelize);
  for (const model of Object.values(sequelize.models)) patchFindOrCreate(model);
  sequelize.addHook('afterDefine', patchFindOrCreate);
}

/** For each of our methods, where the one that it replaces is. */
const replacedBy = processWide('replacedMethods', () => new WeakMap<object, object>());

/** Whether an object has a method of its own, other than one that the library has put there. */
export function hasUnpatched(target: object, name: string): boolean {
  if (!Object.hasOwn(target, name)) return false;
  return Object.hasOwn(replacedBy.get(Reflect.get(target, name)) ?? target, name);
}

/** Replaces methods on one object, and returns where to find those that they replace. */
function override<Name extends string>(target: object, methods: Record<Name, unknown>): Record<Name, AsyncMethod> {
  const under = Object.create(Object.getPrototypeOf(target));
  for (const [name, value] of Object.entries(methods)) {
    if (Object.hasOwn(target, name)) under[name] = Reflect.get(target, name);
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
    replacedBy.set(value as object, under);
  }
  return under;
}

function patchQueries(sequelize: Sequelize): PatchRecord {
  const { dialect } = insideSequelize(sequelize);
  const Base = dialect.Query;
  steerQueries(sequelize);

  const query = (text: unknown, options?: InternalQueryOptions) => {
    // The app may since have put in a class that does not extend ours.
    steerQueries(sequelize);
    return routeHookQuery(sequelize, { text, options }, (routed) => under.query.call(sequelize, text, routed));
  };
  const transaction = (...args: unknown[]): Promise<unknown> =>
    routeHookTransaction(sequelize, args, () => under.transaction.apply(sequelize, args));
  const under = override(sequelize, { query, transaction });
  return { query, run: dialect.Query.prototype.run, under: { sequelize: under, query: Base.prototype } };
}

const patchedModels = processWide('patchedModels', () => new WeakSet<object>());

/** By itself it would begin a transaction with no callback, and look again for a lost race on another connection. */
function patchFindOrCreate(model: object): void {
  if (patchedModels.has(model)) return;
  patchedModels.add(model);
  const under = override(model, {
    findOrCreate(this: { sequelize: Sequelize }, ...args: [InternalQueryOptions?]) {
      const within = (transaction: Transaction) => under.findOrCreate.call(this, { ...args[0], transaction });
      const begin = { transaction: args[0]?.transaction };
      return routeHookTransaction(this.sequelize, [begin, within], () => under.findOrCreate.apply(this, args));
    },
  }) as Record<'findOrCreate', AsyncMethod>;
}

/** It may return a function, to be called once the instance has its values. */
type InstanceObserver = (instance: Model) => (() => void) | undefined;

const instanceObserver = processWide('instanceObserver', () => new AsyncLocalStorage<InstanceObserver | undefined>());
const observedModels = processWide('observedModels', () => new WeakSet<object>());

/** Shows `observer` each new row of a model that `work` builds, before its values are set, however `work` gets at the class. */
export function observeNewInstances<T>(model: { prototype: Model }, observer: InstanceObserver, work: () => T): T {
  if (!observedModels.has(model)) {
    observedModels.add(model);
    const under = override(model.prototype, {
      _initValues(this: Model, ...args: unknown[]) {
        const onBuilt = this.isNewRecord ? instanceObserver.getStore()?.(this) : undefined;
        under._initValues.apply(this, args);
        onBuilt?.();
      },
    }) as Record<'_initValues', AsyncMethod>;
  }
  return instanceObserver.run(observer, work);
}

export const unobserved = <T>(work: () => T): T => instanceObserver.run(undefined, work);

/** The arguments of an insert or an update that Sequelize is to send. */
function withExactValues([instance, table, values, ...rest]: [Model, unknown, ColumnValues, ...unknown[]]): unknown[] {
  return [instance, table, statementInterceptors.get(instance)?.exact(values) ?? values, ...rest];
}

function writerOf(instance: Model, options: InternalQueryOptions): StatementInterceptor | undefined {
  const writer = statementInterceptors.get(instance);
  return writer?.takes(options) ? writer : undefined;
}

function patchInstanceWrites(sequelize: Sequelize): void {
  const target = sequelize.getQueryInterface();
  const under = override(target, {
    async insert(...args: [Model, unknown, ColumnValues, InternalQueryOptions]) {
      const [instance, , values, options] = args;
      const writer = writerOf(instance, options);
      const result = writer
        ? await writer.insert(values, options).then(() => [Object.assign(instance, { isNewRecord: false }), 1])
        : await under.insert.apply(this, withExactValues(args));
      await statementInterceptors.get(instance)?.afterStatement?.(values, options);
      return result;
    },
    async update(...args: [Model, unknown, ColumnValues, ColumnValues, InternalQueryOptions]) {
      const [instance, , values, , options] = args;
      const writer = writerOf(instance, options);
      const result = writer
        ? [instance, await writer.update(values, options)]
        : await under.update.apply(this, withExactValues(args));
      await statementInterceptors.get(instance)?.afterStatement?.(values, options);
      return result;
    },
    delete(...args: [Model, unknown, ColumnValues, InternalQueryOptions]) {
      const writer = writerOf(args[0], args[3]);
      if (!writer) return under.delete.apply(this, args);
      // Sequelize's method first destroys the rows of cascading associations, so only its last step is replaced.
      const standIn = { query: (_: string, options: InternalQueryOptions) => writer.delete(options) };
      return under.delete.apply(Object.create(target, { sequelize: { value: standIn } }), args);
    },
  }) as Record<'insert' | 'update' | 'delete', AsyncMethod>;
}

/** Closes two gaps through which a connection that is lost while Sequelize sets it up would end the process. */
function guardNewConnections(sequelize: Sequelize): void {
  const manager = insideSequelize(sequelize).connectionManager;
  const { lib, pool } = manager;

  // Sequelize listens for a client's errors only a tick after it has connected. Its next query reports the loss.
  class Client extends lib.Client {
    constructor(config: unknown) {
      super(config);
      this.on('error', (error) => connectionLosses.add(error));
    }
  }
  manager.lib = Object.create(lib, { Client: { value: Client } });

  // With replicas, that listener hands the connection to its pool, and throws if it has none yet.
  const { read, destroy } = pool;
  if (!read) return;
  pool.destroy = (connection) => (connection.queryType ? destroy.call(pool, connection) : undefined);
}
