// The transactions, savepoints and advisory locks of a call. `work` gets a call whose statements go to the new level.

import { runInLevel } from '../../connection/transactions/context.js';
import type { LevelOptions } from '../../connection/transactions/transaction-level.js';
import { TransactionLevel } from '../../connection/transactions/transaction-level.js';
import { advisoryKey, advisoryLockSql } from '../../connection/wire/statements.js';
import type { Call } from './call.js';

export type CallWork<T> = (call: Call) => Promise<T>;

/** Runs `work` in a transaction of the call's own, or in a savepoint of the app's, which a failure leaves usable. */
export function inTransaction<T>(call: Call, work: CallWork<T>, options?: LevelOptions): Promise<T> {
  // A nested write's settings must end before its parent goes on.
  const needsOwnLevel = call.parent !== undefined && options?.hasSettings === true;
  return call.ownsLevel && !needsOwnLevel ? work(call) : inNewLevel(call, work, options);
}

/** Runs `work` in a new savepoint, or with no transaction in progress, in a new transaction. A throw undoes it. */
export function inNewLevel<T>(call: Call, work: CallWork<T>, options?: LevelOptions): Promise<T> {
  const defersStatements = !call.level || (call.ownsLevel && call.level.defersStatements);
  const level = new TransactionLevel(call.resource.table.sequelize, call.level, {
    ...options,
    belongsToCall: true,
    defersStatements,
  });
  return runInLevel(level, () => level.open().then(() => work(call.with({ level, ownsLevel: true }))));
}

/** Carries a result out of a level that is to be rolled back. */
class Discarded<T> {
  constructor(readonly result: T) {}
}

/** As `inNewLevel`, but what `work` has written is also rolled back unless `isKept` holds of its result. */
export async function tryInNewLevel<T>(call: Call, work: CallWork<T>, isKept: (result: T) => boolean): Promise<T> {
  try {
    return await inNewLevel(call, async (inner) => {
      const result = await work(inner);
      if (!isKept(result)) throw new Discarded(result);
      return result;
    });
  } catch (error) {
    if (error instanceof Discarded) return error.result;
    throw error;
  }
}

export const advisoryKeyOf = (call: Call, name: string): bigint =>
  advisoryKey(`trpc-sequelize ${call.resource.table.sql.text} ${name}`);

/**
 * Waits for any other transaction that has locked this name in the call's table, and holds it until the commit. With
 * `beforeStatement` the lock may travel with the call's next statement, so no hook may come between the two.
 */
export async function advisoryLock(call: Call, name: string, { beforeStatement = false } = {}): Promise<void> {
  const isDeferred = beforeStatement && call.level?.defersStatements;
  await call.execute(advisoryLockSql(advisoryKeyOf(call, name)), isDeferred ? { defers: { kind: 'lock' } } : undefined);
}
