import type { Sequelize, Transaction } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { clsNamespace, clsTransaction, insideTransaction } from '../internals.js';
import { ambientLevel, withAmbient } from './ambient.js';
import { outlivedError } from './boundaries.js';
import { TransactionLevel } from './transaction-level.js';

/** Inside a savepoint, naming the outer transaction still means the savepoint: there is one connection. */
export function innermost(
  ambient: TransactionLevel | undefined,
  named: TransactionLevel | undefined,
): TransactionLevel | undefined {
  if (!named) return ambient;
  if (!ambient?.isWithin(named)) return named;
  // What a hook has not awaited shares the outcome of its write, even if it names the transaction around that.
  return !ambient.outcome || ambient.belongsToCall ? ambient : named;
}

/** The level that a call belongs in: that of `given`, none for `null`, and otherwise the one in progress. */
export function currentLevel(sequelize: Sequelize, given?: Transaction | null): TransactionLevel | undefined {
  if (given === null) return undefined;
  if (given && insideTransaction(given).sequelize !== sequelize) {
    throw new CrudError('INTERNAL', "The transaction belongs to another Sequelize instance than the model's");
  }
  const transaction = given ?? clsTransaction(sequelize);
  const named = transaction && TransactionLevel.of(transaction);
  // Under plain Sequelize a hook may have had no transaction to pass on, so naming a finished write's is no mistake.
  if (given && named?.outcome && !named.belongsToCall) throw outlivedError();
  return innermost(ambientLevel(sequelize), named);
}

/** Runs `work` with `level` in progress, then commits it, or rolls it back on a throw. */
export async function runInLevel<T>(level: TransactionLevel, work: () => Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await withAmbient(level, () => withCls(level, work));
    // A write that a hook has begun and not awaited would otherwise be rolled back.
    if (level.belongsToCall && level.hasSavepoints) await level.drain();
  } catch (error) {
    await level.end('rollback').catch(() => undefined);
    throw error;
  }
  await commit(level);
  return result;
}

/** Commits a level, and then runs the `afterCommit` callbacks that have become due. */
export async function commit(level: TransactionLevel): Promise<void> {
  for (const afterCommit of await level.end('commit')) await afterCommit(level.transaction as Transaction);
}

/** Where the app uses Sequelize's CLS, its own queries and those of its hooks join the level too. */
function withCls<T>(level: TransactionLevel, work: () => Promise<T>): Promise<T> {
  const namespace = clsNamespace();
  if (!namespace) return work();
  return new Promise((resolve) => {
    namespace.run(() => {
      level.onOpen(namespace.bind((transaction: Transaction) => namespace.set('transaction', transaction)));
      resolve(work());
    });
  });
}
