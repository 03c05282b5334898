// Every use of Sequelize's semi-private parts is in this file, so that an upgrade has one place to check.
import {
  type FindOptions,
  Model,
  type ModelAttributeColumnOptions,
  type ModelStatic,
  Op,
  Sequelize,
  type Transaction,
  Utils,
  type WhereOptions,
} from 'sequelize';
import { TRUE } from './sql.js';

export type AnyModel = ModelStatic<Model>;
export type Values = Record<string, unknown>;

/** Find options as Sequelize hands them to its query generator. */
export interface PreparedFind extends FindOptions {
  includeNames?: string[];
  hasRequired?: boolean;
  originalAttributes?: unknown[];
  searchPath?: string;
}

interface QueryGenerator {
  quoteIdentifier(name: string): string;
  quoteTable(table: unknown): string;
  getWhereConditions(where: unknown, alias: string | undefined, model?: AnyModel): string | undefined;
  handleSequelizeMethod(method: unknown): string;
  selectQuery(table: unknown, options: object, model: AnyModel): string;
  escape(value: unknown, attribute: unknown): string;
  format(value: unknown, attribute: unknown, options: object, bind: (value: unknown) => string): string;
}

type Hooks = Partial<Record<string, unknown[]>>;

interface ModelInternals {
  _scope: FindOptions | undefined;
  _timestampAttributes: { createdAt?: string; updatedAt?: string; deletedAt?: string };
  _versionAttribute?: string;
  _indexes: { unique?: boolean; fields: unknown[]; where?: WhereOptions }[];
  uniqueKeys: Record<string, { fields: string[]; msg?: string | null }>;
  options: { hooks: Hooks };
  sequelize: { options: { hooks?: Hooks; dialectOptions?: { prependSearchPath?: boolean } } };
  _paranoidClause(model: AnyModel, options: Values): Values;
  queryGenerator: QueryGenerator;
  queryInterface: { select(model: unknown, table: unknown, options: Values): Promise<unknown> };
  runHooks(name: string, ...args: unknown[]): Promise<void>;
}

const inside = (model: AnyModel) => model as unknown as ModelInternals;

export const scopeOf = (model: AnyModel): FindOptions => inside(model)._scope ?? {};
export const quoteName = (model: AnyModel, name: string): string => inside(model).queryGenerator.quoteIdentifier(name);
export const tableSql = (model: AnyModel): string => inside(model).queryGenerator.quoteTable(model.getTableName());
export const runHooks = (model: AnyModel, name: string, ...args: unknown[]) => inside(model).runHooks(name, ...args);

/** Whether `value` is a `literal()`, `fn()` or the like. */
export const isExpression = (value: unknown): boolean => value instanceof Utils.SequelizeMethod;

export function expressionSql(model: AnyModel, expression: unknown): string {
  return inside(model).queryGenerator.handleSequelizeMethod(expression);
}

/** The attributes whose values Sequelize maintains. */
export function managedAttributes(model: AnyModel) {
  return { ...inside(model)._timestampAttributes, version: inside(model)._versionAttribute };
}

/** Whether the model, or its Sequelize instance, has one of these hooks right now. */
export function hasHook(model: AnyModel, names: readonly string[]): boolean {
  const { options, sequelize } = inside(model);
  return names.some((name) => options.hooks[name]?.length || sequelize.options.hooks?.[name]?.length);
}

/** The unique constraints and indexes that the model declares over plain columns. */
export function declaredUniques(model: AnyModel): { fields: string[]; predicate: string; message?: string }[] {
  const { uniqueKeys, _indexes, queryGenerator } = inside(model);
  const constraints = Object.values(uniqueKeys).map(({ fields, msg }) => ({
    fields,
    predicate: TRUE,
    message: msg ?? undefined,
  }));
  const indexes = _indexes
    .filter((index) => index.unique && !index.fields.some(isExpression))
    .map(({ fields, where }) => {
      const predicate = queryGenerator.getWhereConditions(where, undefined);
      return {
        fields: fields.map((field) => {
          const named = field as { name?: string; attribute?: string };
          return named.name ?? named.attribute ?? String(field);
        }),
        predicate: predicate ? `(${predicate})` : TRUE,
      };
    });
  return [...constraints, ...indexes];
}

/** Renders `WhereOptions` against the alias that Sequelize gives the model's table: the model's name. */
export function whereSql(model: AnyModel, where: WhereOptions | undefined): string {
  if (where === undefined) return TRUE;
  const wrapped = { where: { [Op.and]: Array.isArray(where) ? where : [where] } };
  return preparedWhereSql(model, Utils.mapOptionFieldNames(wrapped, model as never).where);
}

/** As `whereSql`, for conditions whose attributes are already mapped to columns. */
export function preparedWhereSql(model: AnyModel, where: unknown): string {
  const sql = inside(model).queryGenerator.getWhereConditions(where, quoteName(model, model.name), model);
  return sql ? `(${sql})` : TRUE;
}

/** Renders a prepared find with its joins, selecting only `columns`. */
export function joinedSelectSql(model: AnyModel, find: PreparedFind, columns: string): string {
  const options = {
    where: find.where,
    include: find.include,
    model,
    attributes: [Sequelize.literal(columns)],
    includeIgnoreAttributes: false,
    subQuery: false,
  };
  return inside(model).queryGenerator.selectQuery(model.getTableName(), options, model).replace(/;$/, '');
}

/** Writes a value the way `save()` would: as a parameter pushed onto `bind`, where parameters work. */
export function valueSql(model: AnyModel, attribute: ModelAttributeColumnOptions, value: unknown, bind?: unknown[]) {
  const { queryGenerator } = inside(model);
  if (!bind || isExpression(value)) return queryGenerator.escape(value, attribute);
  return queryGenerator.format(value, attribute, {}, (bound) => `$${bind.push(bound)}`);
}

/** The parameter that `save()` would send for a value, if that is a primitive with no SQL around it. */
export function boundValue(model: AnyModel, attribute: ModelAttributeColumnOptions, value: unknown): unknown {
  if (isExpression(value)) return undefined;
  const bind: unknown[] = [];
  const isBare = valueSql(model, attribute, value, bind) === '$1';
  return isBare && (bind[0] === null || typeof bind[0] !== 'object') ? bind[0] : undefined;
}

/** With `prependSearchPath` each query is two statements, which cannot take parameters. */
export const takesParameters = (model: AnyModel): boolean =>
  !inside(model).sequelize.options.dialectOptions?.prependSearchPath;

const CAPTURE = Symbol('capture');
const probes = new WeakMap<AnyModel, AnyModel>();

/**
 * Runs the model's `findAll` without its scope, up to the point where it would query, and returns
 * the options that its `beforeFind` hooks and any override of `findAll` have left.
 */
export async function prepareFind(model: AnyModel, options: FindOptions): Promise<PreparedFind> {
  let prepared: PreparedFind | undefined;
  const capture = (find: PreparedFind) => {
    prepared = find;
  };
  const marked = { ...options, subQuery: false, rejectOnEmpty: false, [CAPTURE]: capture };
  await probeOf(model).findAll(marked);
  if (!prepared) throw new Error(`${model.name}.findAll did not pass its options on to Sequelize's findAll`);
  return prepared;
}

function probeOf(model: AnyModel): AnyModel {
  const known = probes.get(model);
  if (known) return known;
  const probe = model.unscoped();
  const real = inside(model);
  const captureOf = (options: unknown) => (options as { [CAPTURE]?: (find: unknown) => void } | undefined)?.[CAPTURE];
  // Only marked finds are intercepted: a hook may run queries of its own on `this`.
  const queryInterface = Object.assign(Object.create(real.queryInterface), {
    async select(from: unknown, table: unknown, options: Values) {
      const capture = captureOf(options);
      if (!capture) return real.queryInterface.select(from, table, options);
      capture(options);
      return [];
    },
  });
  Object.defineProperties(probe, {
    queryInterface: { value: queryInterface },
    // Soft deletes are left to the caller, except in joins. Passing `paranoid: false` would mislead the hooks.
    _paranoidClause: {
      value(target: AnyModel, options: Values) {
        if (!captureOf(options)) return real._paranoidClause(target, options);
        real._paranoidClause(target, { include: options.include, paranoid: false });
        return options;
      },
    },
    runHooks: {
      async value(name: string, ...args: unknown[]) {
        if (name !== 'afterFind' || !captureOf(args[1])) await real.runHooks(name, ...args);
      },
    },
  });
  probes.set(model, probe);
  return probe;
}

/** Whether the model's class replaces one of `Model`'s instance methods. */
export function overrides(
  model: AnyModel,
  method: 'save' | 'validate' | 'destroy' | 'restore' | 'toJSON' | 'get',
): boolean {
  return model.prototype[method] !== Model.prototype[method];
}

/** The parts of a transaction that its typings leave out. */
export interface TransactionInternals {
  sequelize: Sequelize;
  connection: unknown;
  finished?: 'commit' | 'rollback';
  options: { isolationLevel?: string };
  cleanup(): void;
  forceCleanup(): Promise<void>;
}

export const insideTransaction = (transaction: Transaction) => transaction as unknown as TransactionInternals;

interface Namespace {
  run(work: () => void): unknown;
  bind<F extends (...args: never[]) => unknown>(work: F): F;
  get(key: 'transaction'): Transaction | null | undefined;
  set(key: 'transaction', value: Transaction): unknown;
}

/** The namespace that the app gave to `Sequelize.useCLS`, if it did. */
export const clsNamespace = (): Namespace | undefined => (Sequelize as unknown as { _cls?: Namespace })._cls;

interface ConnectionManagerInternals {
  lib: { Client: new (config: unknown) => { on(event: 'error', listener: () => void): unknown } };
  pool: { read?: unknown; destroy(connection: { queryType?: string }): unknown };
}

const guarded = new WeakSet<Sequelize>();

/** Closes two gaps through which a connection that is lost while Sequelize sets it up would end the process. */
export function guardNewConnections(sequelize: Sequelize): void {
  if (guarded.has(sequelize)) return;
  guarded.add(sequelize);
  const manager = sequelize.connectionManager as unknown as ConnectionManagerInternals;
  const { lib, pool } = manager;

  // Sequelize listens for a client's errors only a tick after it has connected. Its next query reports the loss.
  class Client extends lib.Client {
    constructor(config: unknown) {
      super(config);
      this.on('error', () => {});
    }
  }
  manager.lib = Object.create(lib, { Client: { value: Client } });

  // With replicas, that listener hands the connection to its pool, and throws if it has none yet.
  const { read, destroy } = pool;
  if (read) pool.destroy = (connection) => connection.queryType && destroy.call(pool, connection);
}
