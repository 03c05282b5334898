import { CrudError } from '../../errors/crud-error.js';
import { explain } from '../../errors/translate.js';
import type { Sql } from '../../sql/sql.js';
import type { ColumnValues } from '../internals.js';
import type { Route } from '../wire/runner.js';
import { type Settings, settingsSql } from '../wire/statements.js';
import type { TransactionLevel } from './transaction-level.js';

interface SettingsTarget {
  select(statement: Sql, defers?: Route['defers']): Promise<ColumnValues[]>;
  level: TransactionLevel;
}

/**
 * Runs `work` under some settings, in a level that `select` sends statements to. A transaction's end takes them back,
 * and so does a savepoint's rollback, but not its release.
 */
export async function underSettings<T>(
  settings: Settings,
  { select, level }: SettingsTarget,
  work: () => Promise<T>,
): Promise<T> {
  // The new role may not be allowed to change the others.
  const ordered = settings.toSorted(([a], [b]) => Number(a === 'role') - Number(b === 'role'));
  // Only a savepoint needs the statement's result, which is what the settings were before.
  const defers = level.defersStatements && !level.parent ? DEFERRED : undefined;
  const [before] = await select(settingsSql(ordered), defers).catch((error) => Promise.reject(explainRefusal(error)));
  const result = await work();
  if (level.parent) {
    // The rollback of a savepoint that is still open would bring them back.
    await level.allSavepointsEnded();
    const earlier: Settings = ordered.map(([name], index) => [name, before?.[`~${index}`] as string | null]);
    await select(settingsSql(earlier.reverse()));
  }
  return result;
}

/** A setting that PostgreSQL refuses is the app's mistake, whatever its code would mean for a client's value. */
function explainRefusal(error: unknown): unknown {
  const known = explain(error);
  if (known && known.code !== 'BAD_REQUEST') return known;
  return new CrudError('INTERNAL', 'PostgreSQL refuses the pgSettings of this call', { cause: error });
}

const DEFERRED: Route['defers'] = { kind: 'settings', explain: explainRefusal };
