// Our `sequelize.transaction`: it gathers the facts of a transaction, and begins it where `hook-destination.ts` says.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { acquireMs } from '../internals.js';
import { ambientLevel } from '../transactions/ambient.js';
import { commit, innermost, runInLevel } from '../transactions/context.js';
import { TransactionLevel } from '../transactions/transaction-level.js';
import { run } from '../wire/runner.js';
import { lockTimeoutSql, SHOW_LOCK_TIMEOUT } from '../wire/statements.js';
import { destinationOfTransaction, type TransactionFacts } from './hook-destination.js';

type TransactionCallback = (transaction: Transaction) => Promise<unknown>;
type TransactionArguments = [options?: TransactionOptions, callback?: TransactionCallback];

/** `args` are those of `sequelize.transaction`, and `leaveToSequelize` does what would be done without the library. */
export function routeHookTransaction(
  sequelize: Sequelize,
  args: unknown[],
  leaveToSequelize: () => Promise<unknown>,
): Promise<unknown> {
  const [begin, callback] = (typeof args[0] === 'function' ? [{}, args[0]] : args) as TransactionArguments;
  const namedLevel = TransactionLevel.find(begin?.transaction ?? undefined);
  const outerLevel = innermost(ambientLevel(sequelize), namedLevel);
  const destination = destinationOfTransaction({
    parent: describeParentOption(begin?.transaction, namedLevel),
    hasCallback: Boolean(callback),
    isolationLevel: begin?.isolationLevel,
    level: outerLevel,
  });
  if (destination === 'unchanged') return leaveToSequelize();

  const parent = destination === 'savepoint' ? outerLevel : undefined;
  const level = new TransactionLevel(sequelize, parent, { begin, isHookTransaction: true });
  const open = () => {
    if (destination === 'savepoint') return level.open();
    return level.open().then((transaction) => limitLockWaits(sequelize, transaction));
  };
  if (callback) return runInLevel(level, async () => callback(await open()));
  return open().then((transaction) => handToApp(level, transaction));
}

function describeParentOption(
  option: Transaction | null | undefined,
  namedLevel: TransactionLevel | undefined,
): TransactionFacts['parent'] {
  if (option === null) return 'null';
  if (!option) return 'none';
  return namedLevel ? 'known' : 'unknown';
}

/** PostgreSQL cannot see the deadlock of a transaction that waits for a lock of the write, which waits for its hook. */
async function limitLockWaits(sequelize: Sequelize, transaction: Transaction): Promise<Transaction> {
  const options = { transaction, supportsSearchPath: false };
  const { rows } = await run(sequelize, SHOW_LOCK_TIMEOUT, options);
  if (rows[0]?.lock_timeout === '0') await run(sequelize, lockTimeoutSql(String(acquireMs(sequelize))), options);
  return transaction;
}

/** Makes an unmanaged transaction of a level: the app's `commit()` and `rollback()` end it. */
function handToApp(level: TransactionLevel, transaction: Transaction): Transaction {
  let isEnded = false;
  const ending = (end: () => Promise<unknown>) => async () => {
    if (isEnded) throw new Error('The transaction has been finished');
    isEnded = true;
    await end();
  };
  transaction.rollback = ending(() => level.end('rollback'));
  transaction.commit = ending(async () => {
    const committing = level.drain().then(() => commit(level));
    if (!level.hasSavepoints || !level.parent) return committing;
    // A transaction that was begun later lies inside this one, and its owner may be waiting for this commit.
    const { parent } = level;
    committing.catch((error) => parent.forbidCommit(error));
  });
  level.unmanage();
  return transaction;
}
