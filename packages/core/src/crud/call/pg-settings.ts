import { underSettings } from '../../connection/transactions/settings.js';
import type { TransactionLevel } from '../../connection/transactions/transaction-level.js';
import type { Route } from '../../connection/wire/runner.js';
import type { Settings } from '../../connection/wire/statements.js';
import { hasAfterFind } from '../../model/hooks.js';
import { entitiesOf } from '../../resource/entity.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from './call.js';
import type { Executor } from './executor.js';
import { onlyReads } from './executor.js';
import { customizesFindAll } from './scope-resolver.js';
import type { CallWork } from './transactions.js';
import { inTransaction } from './transactions.js';
/** Settings last for a transaction, so with any, even a read has one. */
export const withSettings = <T>(call: Call, work: CallWork<T>): Promise<T> =>
  call.settings ? inTransactionWith(call, call.settings, work) : work(call);

async function inTransactionWith<T>(call: Call, settings: Settings, work: CallWork<T>): Promise<T> {
  // A read does not open the middleware's transaction, and so has one of its own.
  const staysOutside = onlyReads(call) && !(await call.level?.current({ writes: false }));
  // To Sequelize this only means that a replica will do. A find hook might write, or ask for the primary.
  const readOnly =
    onlyReads(call) && !entitiesOf(call.resource).some(({ table }) => hasAfterFind(table) || customizesFindAll(table));
  const inside = (inner: Call) => {
    const select = (statement: Sql, defers?: Route['defers']) =>
      inner.select(statement, { supportsSearchPath: false, defers });
    return underSettings(settings, { select, level: inner.level as TransactionLevel }, () => work(inner));
  };
  const outer = staysOutside ? call.with({ level: undefined }) : call;
  return inTransaction(outer, inside, { hasSettings: true, begin: { readOnly } });
}

const NO_JIT: Settings = [['jit', 'off']];

/** For a large filter, which PostgreSQL's JIT would take far longer to compile than to run. */
export function withoutJit(call: Call): Call {
  if (call.isWrite || call.resource.pgSettings.length > 0) return call.with({ settings: NO_JIT });
  // Only around our own statements: a read's hooks are in no transaction.
  const { executor } = call;
  const select: Executor['select'] = (sender, statement, options) =>
    inTransactionWith(sender.with({ executor }), NO_JIT, (inner) => inner.select(statement, options));
  return call.with({ executor: { ...executor, select } });
}
