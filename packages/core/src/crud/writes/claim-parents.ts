// The row lock on a parent makes the writers of its related rows take turns. Under REPEATABLE READ and SERIALIZABLE that
// is not enough: the second keeps its old snapshot after the wait, and would not see what the first has written.
// PostgreSQL fails it with a serialization failure only if the first has updated the parent, and not just locked it.

import type { CatalogTable } from '../../catalog/catalog.js';
import { hasTriggers, returningIsFinal } from '../../catalog/triggers.js';
import type { Column } from '../../model/column.js';
import { isGenerated } from '../../model/column.js';
import { rewriteRightsSql, rewriteSql } from '../../query/row-versions.js';
import type { Tuple } from '../../query/tuples.js';
import { inTuples } from '../../query/tuples.js';
import { updateSql } from '../../query/update.js';
import { sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { touchNow } from './rows/row-values.js';

/** Updates locked rows whose related rows the call changes. No value changes, but for the time of an `optimisticLock`. */
export async function claimParents(call: Call, keys: Tuple[]): Promise<void> {
  const { table } = call.resource;
  const { catalog } = table;
  if (keys.length === 0) return;
  if (table.lockTime) {
    await call.execute(updateSql(table, touchNow(table), inTuples(table, table.key, keys), sql`1`));
    return;
  }
  if (!catalog?.lockable) return;
  const settable = table.stored.filter(
    (column) => column.catalog && !isGenerated(column) && !column.catalog.alwaysIdentity,
  );
  const columns = [...settable.filter((column) => !table.key.includes(column)), ...settable];
  const column = isUnnoticed(catalog) ? columns[0] : await columnIfSnapshotIsKept(call, columns);
  if (column) await call.execute(rewriteSql(table, column, keys));
}

/**
 * Whether no trigger, rule, policy, grant or check can tell of the update. It is then sent at any isolation level, for
 * the sake of a rival at a stricter one.
 */
const isUnnoticed = (catalog: CatalogTable): boolean =>
  returningIsFinal(catalog, 'update') && !hasTriggers(catalog) && !catalog.rowSecurity && catalog.checks.length === 0;

/** The level may be the database's default, or set by raw SQL, so only PostgreSQL knows it. */
async function columnIfSnapshotIsKept(call: Call, columns: Column[]): Promise<Column | undefined> {
  const [rights] = await call.select(rewriteRightsSql(call.resource.table, columns));
  if (rights?.keepsSnapshot !== 'true') return undefined;
  return columns.find(({ catalogName }) => catalogName === rights.column);
}
