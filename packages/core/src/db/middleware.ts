import { initTRPC, type TRPCMiddlewareBuilder } from '@trpc/server';
import type { Sequelize, Transaction } from 'sequelize';
import { patchSequelize } from '../connection/sequelize/patches.js';
import { currentLevel, runInLevel } from '../connection/transactions/context.js';
import { TransactionLevel } from '../connection/transactions/transaction-level.js';

/** What {@link transactionMiddleware} adds to `ctx`. */
export interface TransactionContext {
  /** The call's transaction, to pass to Sequelize's own queries. Asking for it opens it. */
  transaction(): Promise<Transaction>;
}

const t = initTRPC.create();

/**
 * Gives each call one transaction, which takes a connection only at the first write, lock or
 * `await ctx.transaction()`. It commits before the response is sent, and rolls back on any error.
 *
 * @example
 * const atomic = t.procedure.use(transactionMiddleware(sequelize));
 */
export function transactionMiddleware(
  sequelize: Sequelize,
): TRPCMiddlewareBuilder<object, object, TransactionContext, unknown> {
  patchSequelize(sequelize);
  return t.middleware(({ next }) => {
    const level = new TransactionLevel(sequelize, currentLevel(sequelize));
    return runInLevel(level, async () => {
      const result = await next({ ctx: { transaction: () => level.open() } });
      // `next` returns an error instead of throwing it.
      if (!result.ok) throw result.error;
      return result;
    });
  });
}
