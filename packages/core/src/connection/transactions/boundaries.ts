import { type Sequelize, Transaction, type TransactionOptions } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { SqlState } from '../../errors/sqlstates.js';
import { sqlState } from '../../errors/translate.js';
import type { Sql } from '../../sql/sql.js';
import { insideTransaction } from '../internals.js';
import { sendAside } from '../wire/driver.js';
import { enqueue } from '../wire/queue.js';
import { run } from '../wire/runner.js';
import { COMMIT, ROLLBACK, releaseSql, rollBackToSql, savepointSql } from '../wire/statements.js';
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

/** Sends a statement of transaction control, after those that are queued on the connection. */
function sendControl(transaction: Transaction, statement: Sql, { completesTransaction = false } = {}) {
  const { sequelize, connection } = insideTransaction(transaction);
  const options = { transaction, completesTransaction, supportsSearchPath: false, retry: { max: 1 } };
  const schedule = <T>(send: () => Promise<T>) => {
    // Once a transaction has ended, its connection may serve someone else.
    const isOver = !completesTransaction && insideTransaction(transaction).finished;
    return isOver ? Promise.reject(outlivedError()) : enqueue(connection, send);
  };
  return atBoundary(() => run(sequelize, statement, options, { schedule }));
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

export async function beginSavepoint(sequelize: Sequelize, parent: Transaction, options?: TransactionOptions) {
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
  await sendControl(parent, savepointSql(savepointName(transaction)));
  return transaction;
}

export async function endSavepoint(parent: Transaction, transaction: Transaction, outcome: Outcome): Promise<void> {
  const name = savepointName(transaction);
  const rollBack = () => sendControl(parent, rollBackToSql(name)).catch(() => abandon(parent));
  insideTransaction(transaction).finished = outcome;
  if (outcome === 'rollback') {
    await rollBack();
    return;
  }
  try {
    await sendControl(parent, releaseSql(name));
  } catch (error) {
    await rollBack();
    throw isAborted(error) ? ignoredFailureError(error) : error;
  }
}

const QUERY_SAVEPOINT = 'trpc_sequelize_query';

/**
 * Runs one query in a savepoint, so that its failure leaves the transaction usable. The caller is at the head of the
 * connection's queue, so the savepoint's statements are not queued.
 */
export async function inQuerySavepoint<T>(transaction: Transaction, send: () => Promise<T>): Promise<T> {
  const { connection } = insideTransaction(transaction);
  try {
    await sendAside(connection, savepointSql(QUERY_SAVEPOINT));
  } catch {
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
