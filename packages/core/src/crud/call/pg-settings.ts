import { underSettings } from '../../connection/transactions/settings.js';
import type { TransactionLevel } from '../../connection/transactions/transaction-level.js';
import type { Settings } from '../../connection/wire/statements.js';
import { hasAfterFind } from '../../model/hooks.js';
import { entitiesOf } from '../../resource/entity.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from './call.js';
import { customizesFindAll } from './scope-resolver.js';

type Work<T> = (call: Call) => Promise<T>;

/** Settings last for a transaction, so with any, even a read has one. */
export const withSettings = <T>(call: Call, settings: Settings | undefined, work: Work<T>): Promise<T> =>
  settings ? inTransaction(call, settings, work) : work(call);

async function inTransaction<T>(call: Call, settings: Settings, work: Work<T>): Promise<T> {
  const onlyReads = !call.isWrite && !call.options.lock;
  // A read does not open the middleware's transaction.
  if (onlyReads && !(await call.level?.current(false))) call.level = undefined;
  // To Sequelize this only means that a replica will do. A find hook might write, or ask for the primary.
  const readOnly =
    onlyReads && !entitiesOf(call.resource).some(({ table }) => hasAfterFind(table) || customizesFindAll(table));
  const select = (statement: Sql) => call.select(statement, { supportsSearchPath: false });
  const inside = () => underSettings(settings, { select, level: call.level as TransactionLevel }, () => work(call));
  return call.transact(inside, { hasSettings: true, begin: { readOnly } });
}

const NO_JIT: Settings = [['jit', 'off']];

/** For a large filter, which PostgreSQL would take far longer to compile than to run. */
export function avoidJit(call: Call): void {
  if (call.isWrite || call.resource.pgSettings.length > 0) call.settings = NO_JIT;
  // Only around our own statements: a read's hooks are in no transaction.
  else call.aroundSelect = (select) => inTransaction(call, NO_JIT, select);
}
