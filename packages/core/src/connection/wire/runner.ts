import { QueryTypes, type Sequelize } from 'sequelize';
import { SqlState } from '../../errors/sqlstates.js';
import { type DriverError, libraryFailures } from '../../errors/translate.js';
import { withFullNames } from '../../sql/names.js';
import { type CompiledSql, compile, type Sql } from '../../sql/sql.js';
import {
  AROUND,
  type AroundQuery,
  type ColumnValues,
  type Connection,
  type DriverResult,
  type InternalQueryOptions,
  insideSequelize,
  insideTransaction,
} from '../internals.js';
import type { DeferredStatement } from './deferred.js';
import { defer, deferredStatementOf, hasOnlySettings, sendBeforeBegin } from './deferred.js';
import { send, sendAside } from './driver.js';
import { canFlush } from './flush.js';
import { isObserved, noteConnection } from './observers.js';
import { isDirect, sendPrepared } from './prepared.js';
import { BEGIN, COMMIT, ROLLBACK, searchPathSql } from './statements.js';

/** How a statement travels, beyond what Sequelize's options can say. */
export interface Route {
  /** The `preparedStatements` option. Left out, a statement is prepared unless the connection is to a pooler. */
  prepares?: boolean;
  /** Once it has aborted, the statement is not sent. */
  signal?: AbortSignal;
  /** Holds the statement back until its transaction is ready for it. */
  schedule?<T>(send: () => Promise<T>): Promise<T>;
  /** Lets a statement of a transaction wait for the next one, where nothing observes it. Its result then has no rows. */
  defers?: Pick<DeferredStatement, 'kind' | 'explain'>;
  /** Whether it is a read that needs its transaction's settings, but not the transaction: see `sendBeforeBegin`. */
  onlyNeedsSettings?: boolean;
}

/**
 * Runs a statement of the library's, on a connection of Sequelize's. If the app has any way to see or steer its queries,
 * it goes through `sequelize.query`. If not, that would only cost time.
 */
export function run(
  sequelize: Sequelize,
  statement: Sql,
  options: InternalQueryOptions,
  route: Route = {},
): Promise<DriverResult> {
  const compiled = compile(statement);
  const prepares = mayPrepare(statement, options, route) ? route.prepares : false;
  const sendStatement = isObserved(sequelize, options) ? sendThroughSequelize : sendToDriver;
  const sent = sendStatement(
    sequelize,
    compiled,
    options,
    prepares === route.prepares ? route : { ...route, prepares },
  );
  if (!statement.hasShortenedLabel) return sent;
  return sent.then((result) => ({ ...result, rows: result.rows.map(withFullNames) }));
}

function mayPrepare(
  { isPreparable, needsFreshPlan }: Sql,
  { transaction }: InternalQueryOptions,
  { prepares }: Route,
): boolean {
  if (!isPreparable || transaction) return false;
  return !needsFreshPlan || prepares === true;
}

async function sendToDriver(
  sequelize: Sequelize,
  statement: CompiledSql,
  options: InternalQueryOptions,
  route: Route,
): Promise<DriverResult> {
  const { connectionManager: pool, dialect } = insideSequelize(sequelize);
  const { transaction } = options;
  const connection = transaction ? insideTransaction(transaction).connection : await pool.getConnection(options);
  try {
    noteConnection(sequelize, connection);
    const sendNow = () => deliverOrDefer(connection, statement, route);
    return await (route.schedule?.(sendNow) ?? sendNow());
  } catch (error) {
    if (!libraryFailures.has(error as object)) throw error;
    const details = { sql: statement.text, parameters: statement.values };
    const formatted = new dialect.Query(connection, sequelize, options).formatError(
      Object.assign(error as Error, details),
    );
    throw deferredStatementOf(error)?.explain?.(formatted) ?? formatted;
  } finally {
    if (!transaction) pool.releaseConnection(connection);
  }
}

async function sendThroughSequelize(
  sequelize: Sequelize,
  statement: CompiledSql,
  options: InternalQueryOptions,
  route: Route,
) {
  const answers: Answer[] = [];
  const around: AroundQuery = async (query, run, given) => {
    const connection = query.connection as Connection;
    const { searchPath } = query.options;
    noteConnection(sequelize, connection);
    const send = async (text: string, values: unknown[]) => {
      const bare = { text: text.replace(searchPath ? searchPathSql(searchPath).text : '', ''), values };
      // Instrumentation may have added a comment that differs each time, or the app have begun a transaction.
      const isAsBuilt = bare.text === statement.text && answers.length === 0;
      const path = searchPath ? { searchPath, inTransaction: Boolean(options.transaction) } : undefined;
      const result = await deliver(connection, bare, isAsBuilt ? route : { ...route, prepares: false }, path);
      answers.push({ result, isOurs: values === statement.values || text.includes(statement.text) });
      return result;
    };
    const values = valuesFor(given, statement);
    route.signal?.throwIfAborted();
    // Where `logging` looks for them. Any earlier, and Sequelize would rewrite each `$` in the text.
    if (statement.values.length > 0) query.options.bind = statement.values;
    // Sequelize logs the text and hands it to the stand-in. It would also copy our result columns into the instance.
    Object.assign(query, { connection: standInFor(connection, send), instance: undefined });
    try {
      return await (route.schedule?.(() => run(values)) ?? run(values));
    } finally {
      Object.assign(query, { connection, instance: options.instance });
    }
  };
  const type = options.type ?? QueryTypes.RAW;
  const queryOptions = { ...options, type, raw: true, nest: false, plain: false, [AROUND]: around };
  const returned: unknown = await sequelize.query(statement.text, queryOptions);
  // An app's wrapper of `query` may answer a read itself.
  if (type === QueryTypes.SELECT) return { rows: returned as ColumnValues[] };
  return (answers.findLast(({ isOurs }) => isOurs) ?? answers.at(-1))?.result ?? { rows: [] };
}

/** What a connection has answered during one query. An app's subclass of `Query` may send statements around ours. */
interface Answer {
  result: DriverResult;
  isOurs: boolean;
}

/** Our statement reaches `run` without its values. One that the app's code sends brings its own, or has no use for any. */
function valuesFor(
  { text, values }: { text: string; values?: unknown[] },
  statement: CompiledSql,
): unknown[] | undefined {
  if (values?.length) return values;
  return text.includes(`$${statement.values.length}`) ? statement.values : values;
}

/** The connection, but with `send` in place of the form of `query` that Sequelize uses. */
function standInFor(connection: Connection, send: (text: string, values: unknown[]) => Promise<DriverResult>) {
  const query = (...args: unknown[]) => {
    const [text, values] = args;
    const callback = args.at(-1);
    if (typeof text !== 'string' || typeof callback !== 'function')
      return Reflect.apply(connection.query, connection, args);
    send(text, Array.isArray(values) ? values : []).then(
      (result) => callback(null, result),
      (error) => callback(error),
    );
  };
  return new Proxy(connection, { get: (_, name) => (name === 'query' ? query : Reflect.get(connection, name)) });
}

interface SearchPath {
  searchPath: string;
  inTransaction: boolean;
}

/** The messages after which Sequelize does not trust a connection. */
const BROKEN_CONNECTION =
  /Unable to set non-blocking to true|SSL SYSCALL error: EOF|Local: Authentication failure|Query read timeout/i;

/** A refusal to write comes from a server that is no longer the primary, and a new connection may find the new one. */
const spoilsConnection = ({ code, message }: DriverError): boolean =>
  code === 'ECONNRESET' || code === SqlState.readOnlySqlTransaction || BROKEN_CONNECTION.test(message);

function deliverOrDefer(connection: Connection, statement: CompiledSql, route: Route): Promise<DriverResult> {
  if (!route.defers || !canFlush(connection)) return deliver(connection, statement, route);
  defer(connection, { ...statement, ...route.defers });
  return Promise.resolve({ rows: [] });
}

function deliver(
  connection: Connection,
  statement: CompiledSql,
  route: Route,
  path?: SearchPath,
): Promise<DriverResult> {
  route.signal?.throwIfAborted();
  const sending = path ? sendOnPath(connection, statement, path) : sendOrPrepare(connection, statement, route);
  return sending.catch((error: DriverError) => {
    if (spoilsConnection(error)) connection._invalid = true;
    libraryFailures.add(error);
    throw error;
  });
}

function sendOrPrepare(connection: Connection, statement: CompiledSql, route: Route): Promise<DriverResult> {
  const { prepares, onlyNeedsSettings } = route;
  if (onlyNeedsSettings && hasOnlySettings(connection)) return sendBeforeBegin(connection, statement);
  if (prepares === false) return send(connection, statement);
  return sendPrepared(connection, statement, { evenBehindPooler: prepares === true });
}

/** Sequelize puts the search path before the statement, in one text, which could then have no parameters. */
async function sendOnPath(connection: Connection, statement: CompiledSql, { searchPath, inTransaction }: SearchPath) {
  const setPath = () => sendAside(connection, searchPathSql(searchPath));
  if (inTransaction || (await isDirect(connection))) return setPath().then(() => send(connection, statement));
  // A pooler keeps the two on one backend only within a transaction.
  try {
    await sendAside(connection, BEGIN).then(setPath);
    const result = await send(connection, statement);
    await sendAside(connection, COMMIT);
    return result;
  } catch (error) {
    await sendAside(connection, ROLLBACK).catch(() => Object.assign(connection, { _invalid: true }));
    throw error;
  }
}
