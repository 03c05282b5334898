import { QueryTypes, type Transaction } from 'sequelize';
import { hasTriggers } from '../../catalog/triggers.js';
import type { DriverResult, InternalQueryOptions } from '../../connection/internals.js';
import { isAborted } from '../../connection/transactions/boundaries.js';
import { sendInLevel } from '../../connection/transactions/send-in-level.js';
import type { Route } from '../../connection/wire/runner.js';
import { run } from '../../connection/wire/runner.js';
import type { DbRow } from '../../query/selection.js';
import { someRowSql } from '../../query/write-checks.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from './call.js';

export type StatementOptions = InternalQueryOptions & Pick<Route, 'defers'>;

export const onlyReads = ({ isWrite, options }: Call): boolean => !isWrite && !options.lock;

/** Sends a call's statements. A feature that must see or change them wraps `databaseExecutor`. */
export interface Executor {
  select(call: Call, statement: Sql, options?: StatementOptions): Promise<DbRow[]>;
  /** For a statement that changes rows. It is never retried, since its first attempt may have been applied. */
  execute(call: Call, statement: Sql, options?: StatementOptions): Promise<DbRow[]>;
}

const NO_RETRY = { max: 1 };
const SELECTING = { type: QueryTypes.SELECT };
const CHANGING = { retry: NO_RETRY };

export const databaseExecutor: Executor = {
  select(call, statement, options) {
    const { level } = call;
    const send = sender(call, statement, options ? { ...options, ...SELECTING } : SELECTING);
    if (!level) return send(null);
    return sendInLevel(level, { writes: false }, send).catch(async (error) => {
      if (!isAborted(error)) throw error;
      // A sibling's write has failed, and its savepoint is about to be rolled back.
      await (await level.current({ writes: false }))?.queuedSavepointsEnded();
      return sendInLevel(level, { writes: false }, send);
    });
  },

  execute(call, statement, options) {
    const { level, resource } = call;
    // With no transaction to roll back, a write that has found no row would keep what its triggers did.
    const failsIfNoRow = !level && hasTriggers(resource.table.catalog);
    const sent = failsIfNoRow ? someRowSql(statement) : statement;
    const send = sender(call, sent, options ? { ...options, ...CHANGING } : CHANGING);
    return level ? sendInLevel(level, { writes: true }, send) : send(null);
  },
};

const rowsOf = ({ rows }: DriverResult) => rows;

function sender(call: Call, statement: Sql, { defers, ...statementOptions }: StatementOptions) {
  const { resource, signal } = call;
  const onlyNeedsSettings = !defers && onlyReads(call);
  return (transaction: Transaction | null, schedule?: Route['schedule']) => {
    const options = Object.assign(queryOptions(call, transaction), statementOptions);
    options.transaction = transaction;
    const route = { prepares: resource.options.preparedStatements, signal, schedule, defers, onlyNeedsSettings };
    return run(resource.table.sequelize, statement, options, route).then(rowsOf);
  };
}

/** Sequelize's options for a query, a save or a hook. A find hook may have chosen where queries go. */
export function queryOptions(call: Call, transaction: Transaction | null): InternalQueryOptions {
  const find = call.scopes.rootFind;
  const options: InternalQueryOptions = call.parent
    ? queryOptions(call.parent.call, transaction)
    : { transaction, useMaster: call.isWrite || find?.useMaster };
  if (call.hookOptions) Object.assign(options, call.hookOptions);
  // In a transaction, a retry would fail for the first failure and hide it, or else write a second time.
  if (transaction) options.retry = NO_RETRY;
  if (find?.searchPath !== undefined) options.searchPath = find.searchPath;
  if (find?.logging !== undefined) options.logging = find.logging;
  return options;
}

/** The same, for the app's code to run with: in the call's transaction, if that is open. */
export const optionsForHooks = async (call: Call): Promise<InternalQueryOptions> =>
  queryOptions(call, await call.transaction());
