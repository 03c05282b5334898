import { type Sequelize, Transaction, type TransactionOptions } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { SqlState } from '../../errors/sqlstates.js';
import { sqlState } from '../../errors/translate.js';
import type { Sql } from '../../sql/sql.js';
import type { Connection, DriverResult } from '../internals.js';
import { insideTransaction } from '../internals.js';
import { deferredStatementOf, hasOnlySettings, withdraw } from '../wire/deferred.js';
import { sendAside } from '../wire/driver.js';
import { enqueue } from '../wire/queue.js';
import type { Route } from '../wire/runner.js';
import { run } from '../wire/runner.js';
import { BEGIN, COMMIT, ROLLBACK, releaseSql, rollBackToSql, savepointSql } from '../wire/statements.js';
import { atBoundary } from './ambient.js';

// The statements that begin and end transactions and savepoints. Sequelize's own reuse savepoint names across
// levels, take a COMMIT that PostgreSQL answered with ROLLBACK for a success, and run `afterCommit` regardless.

export type Outcome = 'commit' | 'rollback';

/** Whether a statement failed only because an earlier one in its transaction did. */
export const isAborted = (error: unknown): boolean => sqlState(error) === SqlState.inFailedSqlTransaction;

const ignoredFailureError = (cause?: unknown) =>
  new CrudError('INTERNAL', 'The transaction was rolled back: one of its queries failed, and that error was ignored', {
    cause,
  });

/** Savepoints on one connection nest strictly, so their depth tells them apart. */
function savepointName(savepoint: Transaction): string {
  let depth = 0;
  for (let outer = insideTransaction(savepoint).parent; outer; outer = insideTransaction(outer).parent) depth++;
  return `trpc_sequelize_${depth}`;
}

interface Control extends Pick<Route, 'defers'> {
  completesTransaction?: boolean;
  /** Asked when its time has come. If it says so, the statement is not needed after all. */
  isNeedless?(connection: Connection): boolean;
}

const NOT_SENT: DriverResult = { rows: [] };

/** Sends a statement of transaction control, after those that are queued on the connection. */
function sendControl(transaction: Transaction, statement: Sql, control: Control = {}): Promise<DriverResult> {
  const { completesTransaction = false, defers, isNeedless } = control;
  const { sequelize, connection } = insideTransaction(transaction);
  const options = { transaction, completesTransaction, supportsSearchPath: false, retry: { max: 1 } };
  const schedule = <T>(send: () => Promise<T>) => {
    // Once a transaction has ended, its connection may serve someone else.
    if (!completesTransaction && insideTransaction(transaction).finished) return Promise.reject(outlivedError());
    return enqueue(connection, () => (isNeedless?.(connection) ? Promise.resolve(NOT_SENT as T) : send()));
  };
  return atBoundary(() => run(sequelize, statement, options, { schedule, defers }));
}

/** Whether the transaction has never begun. Its waiting statements are then dropped, and so they are for a rollback. */
function isUnbegun(connection: Connection, outcome: Outcome): boolean {
  return (outcome === 'rollback' || hasOnlySettings(connection)) && withdraw(connection, BEGIN.text);
}

export const outlivedError = () =>
  new CrudError('INTERNAL', 'This work has outlived its transaction: await it inside, or pass transaction: null');

export async function endTransaction(transaction: Transaction, outcome: Outcome): Promise<void> {
  const internals = insideTransaction(transaction);
  if (internals.finished) {
    if (internals.finished !== outcome && outcome === 'commit') throw ignoredFailureError();
    return;
  }
  internals.finished = outcome;
  let command: string | undefined;
  try {
    ({ command } = await sendControl(transaction, outcome === 'commit' ? COMMIT : ROLLBACK, {
      completesTransaction: true,
      isNeedless: (connection) => isUnbegun(connection, outcome),
    }));
  } catch (error) {
    // The connection's state is unknown, so it must not go back to the pool.
    await internals.forceCleanup().catch(() => undefined);
    if (outcome === 'commit') throw error;
    return;
  }
  internals.cleanup();
  if (outcome === 'commit' && command === 'ROLLBACK') throw ignoredFailureError();
}

export type BeginOptions = TransactionOptions & { defersStatements?: boolean };

export async function beginSavepoint(sequelize: Sequelize, parent: Transaction, options: BeginOptions) {
  const transaction = new Transaction(sequelize, { ...options, transaction: parent });
  const [internals, outer] = [insideTransaction(transaction), insideTransaction(parent)];
  internals.connection = outer.connection;
  let finished: Outcome | undefined;
  Object.defineProperty(transaction, 'finished', {
    get: () => finished ?? outer.finished,
    set(outcome: Outcome) {
      finished = outcome;
    },
  });
  const defers = options.defersStatements ? ({ kind: 'savepoint' } as const) : undefined;
  await sendControl(parent, savepointSql(savepointName(transaction)), { defers });
  return transaction;
}

export async function endSavepoint(parent: Transaction, transaction: Transaction, outcome: Outcome): Promise<void> {
  const name = savepointName(transaction);
  const isNeedless = (connection: Connection) => withdraw(connection, savepointSql(name).text);
  const rollBack = () => sendControl(parent, rollBackToSql(name), { isNeedless }).catch(() => abandon(parent));
  insideTransaction(transaction).finished = outcome;
  if (outcome === 'rollback') {
    await rollBack();
    return;
  }
  const { defersStatements } = insideTransaction(transaction).options;
  const defers = defersStatements ? ({ kind: 'release', explain: explainRelease } as const) : undefined;
  try {
    await sendControl(parent, releaseSql(name), { defers });
  } catch (error) {
    await rollBack();
    throw explainRelease(error);
  }
}

const explainRelease = (error: unknown): unknown => (isAborted(error) ? ignoredFailureError(error) : error);

const QUERY_SAVEPOINT = 'trpc_sequelize_query';

/**
 * Runs one query in a savepoint, so that its failure leaves the transaction usable. The caller is at the head of the
 * connection's queue, so the savepoint's statements are not queued.
 */
export async function inQuerySavepoint<T>(transaction: Transaction, send: () => Promise<T>): Promise<T> {
  const { connection } = insideTransaction(transaction);
  try {
    await sendAside(connection, savepointSql(QUERY_SAVEPOINT));
  } catch (error) {
    const deferred = deferredStatementOf(error);
    if (deferred) throw deferred.explain?.(error) ?? error;
    // The transaction has failed already, and the query will say so.
    return send();
  }
  // If one of these fails, so has the transaction, and the next query says why.
  const endWith = (statement: Sql) => sendAside(connection, statement).catch(() => undefined);
  try {
    const result = await send();
    await endWith(releaseSql(QUERY_SAVEPOINT));
    return result;
  } catch (error) {
    await endWith(rollBackToSql(QUERY_SAVEPOINT));
    throw error;
  }
}

/** Closes a transaction's connection, so that it cannot commit work that should have been rolled back. */
async function abandon(transaction: Transaction): Promise<void> {
  const { sequelize, connection, finished } = insideTransaction(transaction);
  if (!finished) await sequelize.connectionManager.destroyConnection(connection).catch(() => undefined);
}
