import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize, Transaction } from 'sequelize';
import { patchSequelize } from '../connection/sequelize/patches.js';
import { currentLevel, runInLevel } from '../connection/transactions/context.js';
import { TransactionLevel } from '../connection/transactions/transaction-level.js';
import { SqlState } from '../errors/sqlstates.js';
import { sqlState } from '../errors/translate.js';

/** The options of {@link withTransaction}. */
export interface TransactionOptions {
  /** A nested call cannot change the level, and throws if it names another than the outermost's. */
  isolationLevel?: Transaction.ISOLATION_LEVELS | `${Transaction.ISOLATION_LEVELS}`;
  /** How often the outermost call runs `fn` again after a deadlock or a serialization failure. Default 0. */
  retries?: number;
}

const RETRY_CODES: string[] = [SqlState.serializationFailure, SqlState.deadlockDetected];

/**
 * Runs `fn` in a transaction, and commits it, or rolls it back if `fn` throws. This library's calls inside
 * join it unasked; pass `transaction` to Sequelize's own. A nested call is a savepoint, to any depth.
 *
 * @example
 * await withTransaction(sequelize, async (transaction) => {
 *   const order = await orders.create({ data });
 *   await Audit.create({ orderId: order.id }, { transaction });
 * });
 */
export async function withTransaction<T>(
  sequelize: Sequelize,
  fn: (transaction: Transaction) => T | Promise<T>,
  { isolationLevel, retries = 0 }: TransactionOptions = {},
): Promise<T> {
  if (!Number.isSafeInteger(retries) || retries < 0) throw new TypeError('retries must be a whole number, 0 or more');
  patchSequelize(sequelize);
  const parent = currentLevel(sequelize);
  const begin = isolationLevel ? { isolationLevel: isolationLevel as Transaction.ISOLATION_LEVELS } : undefined;
  for (let attempt = 0; ; attempt++) {
    const level = new TransactionLevel(sequelize, parent, { begin });
    try {
      return await runInLevel(level, async () => fn(await level.open()));
    } catch (error) {
      // An error from `afterCommit` comes too late to run the work again.
      const mayRetry = !level.parent && attempt < retries && level.outcome !== 'commit';
      if (!mayRetry || !RETRY_CODES.includes(sqlState(error))) throw error;
      // Without a random pause, the same transactions would meet again.
      await sleep(Math.random() * Math.min(5 * 2 ** attempt, 200));
    }
  }
}
