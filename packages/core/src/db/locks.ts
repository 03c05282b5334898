import { type Model, type ModelStatic, QueryTypes, type Sequelize, type Transaction } from 'sequelize';
import { sendInLevel } from '../connection/transactions/send-in-level.js';
import { TransactionLevel } from '../connection/transactions/transaction-level.js';
import { run } from '../connection/wire/runner.js';
import {
  advisoryKey,
  advisoryLockSql,
  lockTablesSql,
  lockTimeoutSql,
  SHOW_LOCK_TIMEOUT,
} from '../connection/wire/statements.js';
import { translate } from '../errors/translate.js';
import { tableSql } from '../model/internals.js';
import { raw, type Sql } from '../sql/sql.js';
import { withTransaction } from './transactions.js';

/** PostgreSQL's table lock modes, from the weakest to the strongest. */
export const LockMode = Object.freeze({
  ACCESS_SHARE: 'ACCESS SHARE',
  ROW_SHARE: 'ROW SHARE',
  ROW_EXCLUSIVE: 'ROW EXCLUSIVE',
  SHARE_UPDATE_EXCLUSIVE: 'SHARE UPDATE EXCLUSIVE',
  SHARE: 'SHARE',
  SHARE_ROW_EXCLUSIVE: 'SHARE ROW EXCLUSIVE',
  EXCLUSIVE: 'EXCLUSIVE',
  ACCESS_EXCLUSIVE: 'ACCESS EXCLUSIVE',
} as const);
export type LockMode = (typeof LockMode)[keyof typeof LockMode];

/** The options of {@link lockTables}. */
export interface LockTablesOptions {
  /** Default `LockMode.SHARE_UPDATE_EXCLUSIVE`, which excludes other holders of it but no reader or writer. */
  mode?: LockMode;
  /** How long to wait for each table before `LOCK_TIMEOUT`. Default 5,000. */
  timeoutMs?: number;
}

/** The options of {@link advisoryLock}. */
export interface AdvisoryLockOptions {
  /** Shared holders exclude only an exclusive one. */
  shared?: boolean;
  /** How long to wait before `LOCK_TIMEOUT`. By default, as long as the connection's `lock_timeout` allows. */
  timeoutMs?: number;
}

/**
 * Locks the models' tables and runs `fn`. The locks last until the transaction ends: the one in progress,
 * or else one of this call's own.
 *
 * @example
 * await lockTables([Invoice], () => renumberInvoices(), { mode: LockMode.EXCLUSIVE });
 */
export async function lockTables<T>(
  models: ModelStatic<Model> | readonly ModelStatic<Model>[],
  fn: (transaction: Transaction) => T | Promise<T>,
  { mode = LockMode.SHARE_UPDATE_EXCLUSIVE, timeoutMs = 5000 }: LockTablesOptions = {},
): Promise<T> {
  const all = [models].flat();
  const sequelize = all[0]?.sequelize;
  if (!sequelize || all.some((model) => model.sequelize !== sequelize)) {
    throw new TypeError('lockTables needs at least one model, and all from one Sequelize instance');
  }
  if (!Object.values(LockMode).includes(mode))
    throw new TypeError(`Unknown lock mode "${mode}"; use a value of LockMode`);
  // One order for everyone, so that two calls cannot each hold a table that the other waits for.
  const tables = [...new Set(all.map((model) => tableSql(model).text))].sort();
  return withLock(sequelize, { statement: lockTablesSql(tables.map(raw), mode), timeoutMs }, fn);
}

/**
 * Takes a PostgreSQL advisory lock and runs `fn`. The lock lasts until the transaction ends: the one in
 * progress, or else one of this call's own. A number is the lock's key as it is; a string is hashed to one.
 *
 * @example
 * await advisoryLock(sequelize, `invoice:${orgId}`, () => nextInvoiceNumber(orgId));
 */
export async function advisoryLock<T>(
  sequelize: Sequelize,
  key: string | number,
  fn: (transaction: Transaction) => T | Promise<T>,
  { shared, timeoutMs }: AdvisoryLockOptions = {},
): Promise<T> {
  if (typeof key !== 'string' && !Number.isSafeInteger(key))
    throw new TypeError('A lock key is a string or a safe integer');
  const statement = advisoryLockSql(typeof key === 'string' ? advisoryKey(key) : BigInt(key), { shared });
  return withLock(sequelize, { statement, timeoutMs }, fn);
}

interface LockRequest {
  statement: Sql;
  timeoutMs?: number;
}

function withLock<T>(
  sequelize: Sequelize,
  lock: LockRequest,
  fn: (transaction: Transaction) => T | Promise<T>,
): Promise<T> {
  const { timeoutMs } = lock;
  if (timeoutMs !== undefined && !(timeoutMs >= 0 && timeoutMs < 2 ** 31)) {
    throw new TypeError('timeoutMs must be a number of milliseconds, 0 or more');
  }
  return withTransaction(sequelize, async (transaction) => {
    try {
      await acquireLock(sequelize, transaction, lock);
    } catch (error) {
      throw translate(error);
    }
    return fn(transaction);
  });
}

/** Sends the statement that takes a lock. Its `lock_timeout` is put back, since the transaction goes on. */
async function acquireLock(sequelize: Sequelize, transaction: Transaction, lock: LockRequest): Promise<void> {
  const send = (statement: Sql) =>
    sendInLevel(TransactionLevel.of(transaction), { writes: true }, (_, schedule) =>
      run(sequelize, statement, { transaction, type: QueryTypes.SELECT, retry: { max: 1 } }, { schedule }),
    );
  if (lock.timeoutMs === undefined) {
    await send(lock.statement);
    return;
  }
  const [before] = (await send(SHOW_LOCK_TIMEOUT)).rows;
  // To PostgreSQL, 0 means no limit.
  await send(lockTimeoutSql(String(Math.max(1, Math.ceil(lock.timeoutMs)))));
  await send(lock.statement);
  await send(lockTimeoutSql(String(before?.lock_timeout ?? 0)));
}
