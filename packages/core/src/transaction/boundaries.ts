import { type Sequelize, Transaction } from 'sequelize';
import { CrudError } from '../errors/crud-error.js';
import { driverError } from '../errors/translate.js';
import { insideTransaction } from '../model/internals.js';

// The statements that begin and end transactions and savepoints. Sequelize's own reuse savepoint names across
// levels, take a COMMIT that PostgreSQL answered with ROLLBACK for a success, and run `afterCommit` regardless.

export type Outcome = 'commit' | 'rollback';

let savepoints = 0;
const names = new WeakMap<Transaction, string>();

/** Whether a statement failed only because an earlier one in its transaction did. */
export const isAborted = (error: unknown): boolean => driverError(error)?.code === '25P02';

const swallowed = (cause?: unknown) =>
  new CrudError('INTERNAL', 'The transaction was rolled back: one of its queries failed, and that error was ignored', {
    cause,
  });

/** Marks the options of these statements, which never wait for a savepoint to end. */
export const BOUNDARY = Symbol.for('trpc-sequelize.boundary');

function control(transaction: Transaction, sql: string, completesTransaction = false) {
  const options = { transaction, completesTransaction, supportsSearchPath: false, retry: { max: 1 }, [BOUNDARY]: true };
  return insideTransaction(transaction).sequelize.query(sql, options);
}

export async function endTransaction(transaction: Transaction, outcome: Outcome): Promise<void> {
  const internals = insideTransaction(transaction);
  if (internals.finished) {
    if (internals.finished !== outcome && outcome === 'commit') throw swallowed();
    return;
  }
  internals.finished = outcome;
  let result: unknown;
  try {
    [, result] = await control(transaction, outcome === 'commit' ? 'COMMIT;' : 'ROLLBACK;', true);
  } catch (error) {
    // The connection's state is unknown, so it must not go back to the pool.
    await internals.forceCleanup().catch(() => undefined);
    if (outcome === 'commit') throw error;
    return;
  }
  internals.cleanup();
  if (outcome === 'commit' && (result as { command?: string }).command === 'ROLLBACK') throw swallowed();
}

export async function beginSavepoint(sequelize: Sequelize, parent: Transaction): Promise<Transaction> {
  const transaction = new Transaction(sequelize, { transaction: parent });
  const [internals, outer] = [insideTransaction(transaction), insideTransaction(parent)];
  internals.connection = outer.connection;
  const name = `"trpc_sequelize_${++savepoints}"`;
  names.set(transaction, name);
  // Once the parent has ended, its connection may serve someone else.
  let finished: Outcome | undefined;
  Object.defineProperty(transaction, 'finished', {
    get: () => finished ?? outer.finished,
    set(outcome: Outcome) {
      finished = outcome;
    },
  });
  await control(parent, `SAVEPOINT ${name};`);
  return transaction;
}

export async function endSavepoint(parent: Transaction, transaction: Transaction, outcome: Outcome): Promise<void> {
  const name = names.get(transaction);
  const rollBack = () =>
    control(parent, `ROLLBACK TO SAVEPOINT ${name}; RELEASE SAVEPOINT ${name};`).catch(() => abandon(parent));
  insideTransaction(transaction).finished = outcome;
  if (outcome === 'rollback') {
    await rollBack();
    return;
  }
  try {
    await control(parent, `RELEASE SAVEPOINT ${name};`);
  } catch (error) {
    await rollBack();
    throw isAborted(error) ? swallowed(error) : error;
  }
}

/** Closes a transaction's connection, so that it cannot commit work that should have been rolled back. */
async function abandon(transaction: Transaction): Promise<void> {
  const { sequelize, connection, finished } = insideTransaction(transaction);
  // Once it has ended, its connection may serve someone else.
  if (!finished) await sequelize.connectionManager.destroyConnection(connection as object).catch(() => undefined);
}
