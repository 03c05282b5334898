// The transactions that the app's code begins in a write. On a connection of their own they could wait for the write.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { acquireMs } from '../internals.js';
import { ambientLevel } from '../transactions/ambient.js';
import { commit, innermost, runInLevel } from '../transactions/context.js';
import { TransactionLevel } from '../transactions/transaction-level.js';
import { run } from '../wire/runner.js';
import { lockTimeoutSql, SHOW_LOCK_TIMEOUT } from '../wire/statements.js';

type Callback = (transaction: Transaction) => Promise<unknown>;

/** Makes a savepoint of a transaction that the app's code begins in a write. Any other is left to Sequelize. */
export function routeHookTransaction(sequelize: Sequelize, args: unknown[]): Promise<unknown> | undefined {
  const [begin, callback] = (typeof args[0] === 'function' ? [{}, args[0]] : args) as [TransactionOptions?, Callback?];
  const given = begin?.transaction;
  // One that names its parent and has no callback may never be ended, as `findOrCreate` shows.
  if (given === null || (given && !(callback && TransactionLevel.find(given)))) return undefined;
  const parent = innermost(ambientLevel(sequelize), TransactionLevel.find(given));
  if (!parent?.adopts || (!given && parent.isLongOver)) return undefined;
  // A savepoint cannot have an isolation level of its own. Under settings, which it must not escape, that is an error.
  const isolation = begin?.isolationLevel ?? parent.isolationLevel;
  const isApart = isolation !== parent.isolationLevel && !parent.isUnderSettings;
  const level = new TransactionLevel(sequelize, isApart ? undefined : parent, { begin, isByName: true });
  const open = () => (isApart ? level.open().then((own) => limitLockWaits(sequelize, own)) : level.open());
  return callback ? runInLevel(level, async () => callback(await open())) : open().then((own) => unmanaged(level, own));
}

/** PostgreSQL cannot see the deadlock of a transaction that waits for a lock of the write, which waits for its hook. */
async function limitLockWaits(sequelize: Sequelize, transaction: Transaction): Promise<Transaction> {
  const options = { transaction, supportsSearchPath: false };
  const { rows } = await run(sequelize, SHOW_LOCK_TIMEOUT, options);
  if (rows[0]?.lock_timeout === '0') await run(sequelize, lockTimeoutSql(String(acquireMs(sequelize))), options);
  return transaction;
}

function unmanaged(level: TransactionLevel, transaction: Transaction): Transaction {
  let isEnded = false;
  const ending = (end: () => Promise<unknown>) => async () => {
    if (isEnded) throw new Error('The transaction has been finished');
    isEnded = true;
    await end();
  };
  transaction.rollback = ending(() => level.end('rollback'));
  transaction.commit = ending(async () => {
    const committing = level.drain().then(() => commit(level));
    if (level.children === 0 || !level.parent) return committing;
    // A transaction that was begun later lies inside this one, and its owner may be waiting for this commit.
    const { parent } = level;
    return void committing.catch((error) => Object.assign(parent, { failure: error }));
  });
  level.unmanage();
  return transaction;
}
