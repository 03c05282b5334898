// A write finds its rows by locking them within the call's bounds. PostgreSQL checks those bounds again
// after any wait, so no other transaction can move a row out of them between the check and the write.
import { CrudError, fieldError } from '../../errors/crud-error.js';
import { staleVersion } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { checkBulkFilter } from '../../query/bulk-filter.js';
import { lockRightsSql, matchingSql, type RowLock } from '../../query/lookup.js';
import { filterSql, matchSql } from '../../query/match.js';
import { type DbRow, keyList, keyOf, wholeRow } from '../../query/selection.js';
import { identityOf, inTuples, isAmong, type Tuple, tupleOf } from '../../query/tuples.js';
import { hasVersion } from '../../query/update.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { Filter } from '../../schema/input/where.js';
import type { Deleted, TargetInput } from '../../schema/inputs.js';
import { and, TRUE } from '../../sql/conditions.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { lookUp, multipleResults } from '../lookup.js';
import { notFound } from '../not-found.js';
import { notAllowed } from './rows/row-writer.js';

/** The row that a write names. */
export interface RowTarget {
  key: Tuple;
  version?: number;
  /** The `where` of a call that has one target. */
  condition?: Sql;
  /** In a nested write, the value that its foreign key must have. */
  parent?: string | null;
  /** Whether the client has not named it, but only left it out of a `set`. */
  isImplied?: boolean;
  /** Where it is in a bulk or a nested input, */
  path?: string;
  /** and where its id is, if not at `id` in that. */
  idPath?: string;
}

/** The target that an `id`, a `where` or both name. */
export async function targetOf(call: Call, { id, where, version }: TargetInput): Promise<RowTarget> {
  const { resource, scopes } = call;
  const { table } = resource;
  if (!where) return { key: tupleOf(table.key, id ?? []), version };
  checkBulkFilter(resource, where);
  const condition = await scopes.plan((rowConditions) => filterSql(resource, where, { rowConditions, place: 'where' }));
  if (id) return { key: tupleOf(table.key, id), version, condition };
  const [row, another] = await call.find((rowConditions) =>
    matchingSql(table, { list: keyList(table), condition: and([rowConditions.rows(resource), condition]), limit: 2 }),
  );
  if (!row || another) throw row ? multipleResults(table) : notFound(table);
  return { key: keyOf(table, row), version, condition };
}

/**
 * Whether finding a target depends on other rows. After a wait for a row lock PostgreSQL tests the row again, but against
 * the other rows as they were before the wait. Only a second statement sees what the lock's last holder has committed.
 */
export function dependsOnOtherRows({ scopes, resource }: Call, { condition = TRUE }: RowTarget): boolean {
  const { policy, narrowing } = scopes.of(resource);
  return condition.readsOtherRows || policy.readsOtherRows || narrowing.readsOtherRows;
}

/** The columns that find some targets, and each one's values for them. */
function lookupOf({ resource: { table }, parent }: Call, targets: RowTarget[]) {
  if (!parent || targets[0]?.parent === undefined) return { columns: table.key, tuples: targets.map(({ key }) => key) };
  const link = table.columns.get(parent.relation.relatedKey.name) as Column;
  return { columns: [...table.key, link], tuples: targets.map((target) => [...target.key, target.parent ?? null]) };
}

/** The condition for the rows that targets name, if they are within the bounds. A single one must have its version too. */
export function targetSql(call: Call, targets: RowTarget[]): Sql | Promise<Sql> {
  const { resource } = call;
  const { table } = resource;
  const { columns, tuples } = lookupOf(call, targets);
  const { version, condition = TRUE } = (targets.length === 1 && targets[0]) || {};
  const own = inTuples(table, columns, tuples);
  return call.scopes.plan((rowConditions) =>
    and([own, rowConditions.rows(resource), condition, hasVersion(table, version)]),
  );
}

/** Where PostgreSQL cannot lock a view's rows, the library's own writes to it take turns. */
export async function beforeLocking(call: Call): Promise<void> {
  if (call.resource.table.catalog?.lockable === false) await call.waitForOthers('rows');
}

interface Finding {
  /** `null` for none. */
  lock?: RowLock | null;
  deleted?: Deleted;
  list?: Sql;
}

/** Locks the rows that the targets name, and returns them in the same order. */
export async function lockTargets(call: Call, targets: RowTarget[], finding: Finding = {}): Promise<DbRow[]> {
  const { resource } = call;
  const { table } = resource;
  const { lock = 'NO KEY UPDATE', deleted, list = wholeRow(table) } = finding;
  const condition = await call.scopes.plan((rowConditions) =>
    and([rowConditions.rows(resource, deleted), targets[0]?.condition ?? TRUE]),
  );
  const find = (own: RowLock | null) =>
    lookUp(call, table, { ...lookupOf(call, targets), list, condition, lock: own ?? undefined });
  const lockAndRecheck = async () => {
    const locked = await find(lock);
    if (!lock || !condition.readsOtherRows) return locked;
    // See `dependsOnOtherRows`.
    return (await find(null)).map((row, index) => locked[index] && row);
  };
  await beforeLocking(call);
  let rows = await lockAndRecheck();
  // A lock passes over a row that a policy keeps from updates. One that has only just appeared is locked at the second try.
  const visible = lock && rows.includes(undefined) ? await find(null) : rows;
  if (visible.some((row, index) => row && !rows[index])) rows = await lockAndRecheck();

  const seen = new Set<string>();
  return targets.map(({ version, path, idPath = path && `${path}.id` }, index) => {
    const row = rows[index];
    if (!row) throw visible[index] ? notAllowed(table, 'change', idPath) : notFound(table, idPath);
    const key = identityOf(keyOf(table, row));
    if (seen.has(key)) throw fieldError('VALIDATION', idPath ?? 'id', 'An earlier row has the same id');
    seen.add(key);
    if (version !== undefined && version !== Number(row[table.version?.name ?? ''])) {
      throw path
        ? fieldError('STALE_VERSION', `${path}.version`, staleVersion)
        : new CrudError('STALE_VERSION', staleVersion);
    }
    return row;
  });
}

/** Checks a bulk filter, and makes its condition before the transaction begins. */
export async function planMatching(call: Call, where: Filter): Promise<Sql> {
  checkBulkFilter(call.resource, where);
  return call.scopes.plan((rowConditions) => matchSql(call.resource, { where }, rowConditions));
}

export async function lockMatching(call: Call, condition: Sql, finding: Finding): Promise<DbRow[]> {
  const { table, limits } = call.resource;
  const { list = wholeRow(table), lock } = finding;
  await beforeLocking(call);
  const find = (where: Sql) =>
    call.select(matchingSql(table, { list, condition: where, limit: limits.maxBulkRows + 1, lock: lock ?? undefined }));
  const rows = await find(condition);
  if (rows.length > limits.maxBulkRows) throw limitExceeded(limits, 'maxBulkRows', 'where');
  if (rows.some((row) => keyOf(table, row).includes(null)))
    throw fieldError(
      'VALIDATION',
      'where',
      `A ${table.name} that matches has NULL in its key, so it cannot be written`,
    );
  if (!lock || !condition.readsOtherRows || rows.length === 0) return rows;
  // See `dependsOnOtherRows`.
  return find(and([isAmong(table, rows), condition]));
}

/**
 * Finds the rows to delete. To lock a row a role must be allowed to update it, which it need not be to delete it.
 * Where the rows may not all be locked, `condition` is what each must still meet when it is deleted.
 */
export async function findDoomed(call: Call, named: { targets?: RowTarget[]; match?: Sql }) {
  const { table } = call.resource;
  const { targets, match } = named;
  const find = (lock: RowLock | null) =>
    targets ? lockTargets(call, targets, { lock }) : lockMatching(call, match as Sql, { lock });
  const asks = match || table.catalog?.grants || table.catalog?.rowSecurity;
  const [rights] = asks ? await call.select(lockRightsSql(table)) : [];
  if (!rights || (rights.mayLock === 'true' && rights.mayMiss !== 'true')) return { rows: await find('UPDATE') };

  const condition = targets ? await targetSql(call, targets) : (match as Sql);
  if (rights.mayLock === 'true') await lockMatching(call, condition, { lock: 'UPDATE' });
  return { rows: await find(null), condition };
}
