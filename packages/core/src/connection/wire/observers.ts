// What the app has set up around its queries: hooks, logging, instrumentation and type parsers.
import type { Sequelize } from 'sequelize';
import { type Connection, type InternalQueryOptions, insideSequelize, setsSearchPath } from '../internals.js';
import { patchRecordOf } from './patch-record.js';

const verdicts = new WeakMap<object, boolean>();

/** An object's chain of prototypes, from that of its base class down to the object itself. */
const prototypesOf = (object: object): object[] =>
  object === Object.prototype ? [] : [...prototypesOf(Object.getPrototypeOf(object)), object];

/**
 * Whether an object's method is the one that Sequelize's class declares, `depth` classes below the base class. It may
 * have been replaced before we loaded, but a class's source keeps the methods that it was declared with. A build that
 * rewrites classes into functions makes this false, which only costs time.
 */
function isStock(object: object, name: string, depth = 0): boolean {
  const method = Reflect.get(object, name);
  let verdict = verdicts.get(method);
  if (verdict === undefined) {
    const sourceOf = (code: unknown) => Function.prototype.toString.call(code);
    const declaring = prototypesOf(object)[depth]?.constructor;
    verdict = declaring !== undefined && method.name === name && sourceOf(declaring).includes(sourceOf(method));
    verdicts.set(method, verdict);
  }
  return verdict;
}

/** Whether code of the app's runs for each query, and so could prepare its connection. */
function interceptsQueries(sequelize: Sequelize): boolean {
  const { options, dialect } = insideSequelize(sequelize);
  const { query, run, under } = patchRecordOf(sequelize);
  return (
    Boolean(options.hooks?.beforeQuery?.length || options.hooks?.afterQuery?.length) ||
    sequelize.query !== query ||
    dialect.Query.prototype.run !== run ||
    !isStock(under.sequelize, 'query') ||
    // PostgreSQL's `Query` extends `AbstractQuery`.
    !isStock(under.query, 'run', 1)
  );
}

/** Sequelize also logs through the `debug` package, which reads this variable once. */
const DEBUGS = Boolean(process.env.DEBUG);

/** Whether `sequelize.query` would do anything for a query but send it. */
export function isObserved(sequelize: Sequelize, { logging }: InternalQueryOptions): boolean {
  if (interceptsQueries(sequelize)) return true;
  const { options } = insideSequelize(sequelize);
  // Any default option counts. Unlike `Object.keys`, the loop builds no array for each statement.
  for (const _ in options.query) return true;
  if ((logging ?? options.logging) || DEBUGS) return true;
  return customizesRetry(options) || setsSearchPath(sequelize);
}

/** Sequelize's default `retry` matches only an error of SQLite's. */
function customizesRetry({ retry }: InternalQueryOptions): boolean {
  const { match, timeout, report } = retry ?? {};
  if (timeout || report) return true;
  return !Array.isArray(match) || match.length !== 1 || match[0] !== 'SQLITE_BUSY: database is locked';
}

/** Whether a query's connection can depend on who asks, as where a hook sets a tenant for row security. */
export function preparesConnections(sequelize: Sequelize): boolean {
  const { options, connectionManager } = insideSequelize(sequelize);
  return (
    Boolean(options.hooks?.beforePoolAcquire?.length || options.hooks?.afterPoolAcquire?.length) ||
    !isStock(connectionManager, 'getConnection') ||
    interceptsQueries(sequelize)
  );
}

export function noteConnection(sequelize: Sequelize, connection: Connection): void {
  patchRecordOf(sequelize).connection = connection;
}

/** The parser that the app's own queries get for a type. It may be set on `pg`, on Sequelize or on each connection. */
export const parserOf = (sequelize: Sequelize, oid: number): ((text: string) => unknown) =>
  (patchRecordOf(sequelize).connection ?? insideSequelize(sequelize).connectionManager).getTypeParser(oid);
