import { QueryTypes, type Sequelize } from 'sequelize';
import { type DriverError, libraryFailures } from '../../errors/translate.js';
import { type Compiled, compile, type Sql } from '../../sql/sql.js';
import type { Options, Result, Row } from '../internals.js';
import { AROUND, type Around, type Connection, insideSequelize, insideTransaction } from '../internals.js';
import { isObserved, noteConnection } from '../sequelize/observers.js';
import { send, sendAside } from './driver.js';
import { isDirect, sendPrepared } from './prepared.js';
import { BEGIN, COMMIT, ROLLBACK, searchPathSql } from './statements.js';

/** How a statement travels, beyond what Sequelize's options can say. */
export interface Route {
  /** The `preparedStatements` option. */
  prepares?: boolean;
  /** Once it has aborted, the statement is not sent. */
  signal?: AbortSignal;
  /** Holds the statement back until its transaction is ready for it. */
  turn?<T>(send: () => Promise<T>): Promise<T>;
}

/**
 * Runs a statement of the library's, on a connection of Sequelize's. If the app has any way to see or steer its queries,
 * it goes through `sequelize.query`. If not, that would only cost time.
 */
export function run(sequelize: Sequelize, statement: Sql, options: Options, route: Route = {}): Promise<Result> {
  const compiled = compile(statement);
  const prepares = mayPrepare(statement, options, route) ? route.prepares : false;
  const way = isObserved(sequelize, options) ? throughSequelize : straight;
  return way(sequelize, compiled, options, prepares === route.prepares ? route : { ...route, prepares });
}

function mayPrepare({ isPreparable, needsFreshPlan }: Sql, { transaction }: Options, { prepares }: Route): boolean {
  if (!isPreparable || transaction) return false;
  return !needsFreshPlan || prepares === true;
}

async function straight(sequelize: Sequelize, statement: Compiled, options: Options, route: Route): Promise<Result> {
  const { connectionManager: pool, dialect } = insideSequelize(sequelize);
  const { transaction } = options;
  const connection = transaction ? insideTransaction(transaction).connection : await pool.getConnection(options);
  try {
    noteConnection(sequelize, connection);
    return await (route.turn?.(() => deliver(connection, statement, route)) ?? deliver(connection, statement, route));
  } catch (error) {
    if (!libraryFailures.has(error as object)) throw error;
    const details = { sql: statement.text, parameters: statement.values };
    throw new dialect.Query(connection, sequelize, options).formatError(Object.assign(error as Error, details));
  } finally {
    if (!transaction) pool.releaseConnection(connection);
  }
}

async function throughSequelize(sequelize: Sequelize, statement: Compiled, options: Options, route: Route) {
  let result: Result = { rows: [] };
  const around: Around = async (query, run) => {
    const connection = query.connection as Connection;
    const { searchPath } = query.options;
    noteConnection(sequelize, connection);
    // Sequelize logs the text and hands it to this stand-in. It would also copy our result columns into the instance.
    const standIn = {
      uuid: connection.uuid,
      query(text: string, ...rest: unknown[]) {
        const callback = rest.at(-1) as (error: unknown, result?: Result) => void;
        const own = { text: text.replace(searchPath ? searchPathSql(searchPath).text : '', ''), values };
        // Instrumentation may have added a comment that differs each time.
        const how = own.text === statement.text ? route : { ...route, prepares: false };
        deliver(connection, own, how, searchPath ? { searchPath, isAtomic: !!options.transaction } : undefined).then(
          (answer) => {
            result = answer;
            callback(null, answer);
          },
          callback,
        );
      },
    };
    const { values } = statement;
    route.signal?.throwIfAborted();
    // Where `logging` looks for them. Any earlier, and Sequelize would rewrite each `$` in the text.
    if (values.length > 0) query.options.bind = values;
    Object.assign(query, { connection: standIn, instance: undefined });
    try {
      return await (route.turn?.(() => run(values)) ?? run(values));
    } finally {
      Object.assign(query, { connection, instance: options.instance });
    }
  };
  const type = options.type ?? QueryTypes.RAW;
  const own = { ...options, type, raw: true, nest: false, plain: false, [AROUND]: around };
  const returned: unknown = await sequelize.query(statement.text, own);
  // An app's wrapper of `query` may answer a read itself.
  return type === QueryTypes.SELECT ? { rows: returned as Row[] } : result;
}

interface SearchPath {
  searchPath: string;
  /** Whether the statement is in a transaction already. */
  isAtomic: boolean;
}

/** Errors after which Sequelize does not trust a connection; and one from a server that is no longer the primary. */
const UNSOUND =
  /Unable to set non-blocking to true|SSL SYSCALL error: EOF|Local: Authentication failure|Query read timeout/i;

function deliver(connection: Connection, statement: Compiled, route: Route, path?: SearchPath): Promise<Result> {
  route.signal?.throwIfAborted();
  const { prepares } = route;
  let sending: Promise<Result>;
  if (path) sending = sendOnPath(connection, statement, path);
  else sending = prepares === false ? send(connection, statement) : sendPrepared(connection, statement, !!prepares);
  return sending.catch((error: DriverError) => {
    if (error.code === 'ECONNRESET' || error.code === '25006' || UNSOUND.test(error.message))
      connection._invalid = true;
    libraryFailures.add(error);
    throw error;
  });
}

/** Sequelize puts the search path before the statement, in one text, which could then have no parameters. */
async function sendOnPath(connection: Connection, statement: Compiled, { searchPath, isAtomic }: SearchPath) {
  const setPath = () => sendAside(connection, searchPathSql(searchPath));
  if (isAtomic || (await isDirect(connection))) return setPath().then(() => send(connection, statement));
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
