// A write finds its rows by locking them within the call's bounds. PostgreSQL checks those bounds again
// after any wait, so no other transaction can move a row out of them between the check and the write.
//
// That second check sees the other rows as they were before the wait. So a condition that reads other rows is tested
// once more, by a new statement, which sees what the lock's last holder has committed.

import { CrudError, fieldError } from '../../errors/crud-error.js';
import { staleVersion } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { checkBulkFilter } from '../../query/bulk-filter.js';
import {
  isUnwritable,
  lockRightsSql,
  matchingSql,
  type RowLock,
  withState,
  withWriteScope,
} from '../../query/lookup.js';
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
import { advisoryLock } from '../call/transactions.js';
import { lookUp } from '../lookup.js';
import { multipleResults, notAllowed, notFound, notWritable } from '../row-errors.js';
import { isHiddenByAfterFind, writeScopeOf } from './write-scope.js';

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
  /** Whether it is a child that its parent's form has sent back as it was read. */
  isUnchanged?: boolean;
  /** Where it is in a bulk or a nested input, */
  path?: string;
  /** and where its id is, if not at `id` in that. */
  idPath?: string;
}

/** The target that an `id`, a `where` or both name. */
export async function targetOf(call: Call, { id, where, version }: TargetInput): Promise<RowTarget> {
  const { resource } = call;
  const { table } = resource;
  if (!where) return { key: tupleOf(table.key, id ?? []), version };
  checkBulkFilter(resource, where);
  const condition = await call.build((rowConditions) => filterSql(resource, where, { rowConditions, place: 'where' }));
  if (id) return { key: tupleOf(table.key, id), version, condition };
  const [row, another] = await call.find((rowConditions) =>
    matchingSql(table, { list: keyList(table), condition: and([rowConditions.rows(resource), condition]), limit: 2 }),
  );
  if (!row || another) throw row ? multipleResults(table) : notFound(table);
  return { key: keyOf(table, row), version, condition };
}

/** The columns that find some targets, and each one's values for them. */
function lookupOf({ resource: { table }, parent }: Call, targets: RowTarget[]) {
  if (!parent || targets[0]?.parent === undefined) return { columns: table.key, tuples: targets.map(({ key }) => key) };
  const link = table.columns.get(parent.relation.relatedKey.name) as Column;
  return { columns: [...table.key, link], tuples: targets.map((target) => [...target.key, target.parent ?? null]) };
}

/** The condition for the rows that targets name, if the call may change them. A single one must have its version too. */
export function targetSql(call: Call, targets: RowTarget[]): Sql | Promise<Sql> {
  const { resource } = call;
  const { table } = resource;
  const { columns, tuples } = lookupOf(call, targets);
  const only = targets.length === 1 ? targets[0] : undefined;
  const isTarget = inTuples(table, columns, tuples);
  return call.build((rowConditions) =>
    and([
      isTarget,
      rowConditions.rows(resource),
      writeScopeOf(call),
      only?.condition ?? TRUE,
      hasVersion(table, only?.version),
    ]),
  );
}

/** Where PostgreSQL cannot lock a view's rows, an advisory lock keeps the library's own writes to it apart. */
export async function lockViewIfNeeded(call: Call): Promise<void> {
  if (call.resource.table.catalog?.lockable === false) await advisoryLock(call, 'rows', { beforeStatement: true });
}

interface LockOptions {
  lock?: RowLock | 'none';
  deleted?: Deleted;
  list?: Sql;
}

/**
 * Locks the rows that the targets name, and returns them in the same order. Only that of an implied or an unchanged
 * target can be `isUnwritable`, and must then be left alone.
 */
export async function lockTargets(call: Call, targets: RowTarget[], options: LockOptions = {}): Promise<DbRow[]> {
  const { resource } = call;
  const { table } = resource;
  const { lock = 'NO KEY UPDATE', deleted } = options;
  const writeScope = writeScopeOf(call);
  const list = withWriteScope(options.list ?? wholeRow(table), writeScope);
  const condition = await call.build((rowConditions) =>
    and([rowConditions.rows(resource, deleted), targets[0]?.condition ?? TRUE]),
  );
  const find = (mode: RowLock | 'none') =>
    lookUp(call, table, { ...lookupOf(call, targets), list, condition, lock: mode === 'none' ? undefined : mode });
  const readsOtherRows = condition.readsOtherRows || writeScope.readsOtherRows;
  const lockAndRecheck = async () => {
    const locked = await find(lock);
    if (lock === 'none' || !readsOtherRows) return locked;
    return (await find('none')).map((row, index) => locked[index] && row);
  };
  await lockViewIfNeeded(call);
  let rows = await lockAndRecheck();
  // A lock passes over a row that a policy keeps from updates. One that has only just appeared is locked at the second try.
  const visible = lock !== 'none' && rows.includes(undefined) ? await find('none') : rows;
  if (visible.some((row, index) => row && !rows[index])) rows = await lockAndRecheck();
  return checkedRows(call, targets, { rows, visible });
}

/** Each target's row as the lock has found it, and as a plain read has. */
type FoundRows = Record<'rows' | 'visible', (DbRow | undefined)[]>;

/** A row is reported as missing before it is as unwritable, and as that before its version is looked at. */
async function checkedRows(call: Call, targets: RowTarget[], { rows, visible }: FoundRows): Promise<DbRow[]> {
  const { table } = call.resource;
  const seen = new Set<string>();
  for (const [index, target] of targets.entries()) {
    const row = rows[index];
    const idPath = idPathOf(target);
    if (!row) throw visible[index] ? notAllowed(table, 'change', idPath) : notFound(table, idPath);
    const key = identityOf(keyOf(table, row));
    if (seen.has(key)) throw fieldError('VALIDATION', idPath ?? 'id', 'An earlier row has the same id');
    seen.add(key);
    if (isUnwritable(row)) await refuseUnlessLeftAlone(call, target, row);
    else checkVersion(table, row, target);
  }
  return rows as DbRow[];
}

export const idPathOf = ({ path, idPath }: RowTarget): string | undefined => idPath ?? (path && `${path}.id`);

/** For a row outside the `writeScope`. A form sends back all the children that it shows, and cannot send the others. */
async function refuseUnlessLeftAlone(call: Call, target: RowTarget, row: DbRow): Promise<void> {
  const { table } = call.resource;
  if (await isHiddenByAfterFind(call, row)) {
    if (!target.isImplied) throw notFound(table, idPathOf(target));
    return;
  }
  if (!target.isUnchanged) throw notWritable(table, idPathOf(target));
}

function checkVersion(table: Table, row: DbRow, { version, path }: Pick<RowTarget, 'version' | 'path'>): void {
  if (version === undefined || version === Number(row[table.version?.name ?? ''])) return;
  throw path
    ? fieldError('STALE_VERSION', `${path}.version`, staleVersion)
    : new CrudError('STALE_VERSION', staleVersion);
}

/** Checks a bulk filter, and makes its condition before the transaction begins. */
export async function bulkConditionOf(call: Call, where: Filter): Promise<Sql> {
  checkBulkFilter(call.resource, where);
  return call.build((rowConditions) => and([matchSql(call.resource, { where }, rowConditions), writeScopeOf(call)]));
}

export async function lockMatching(call: Call, condition: Sql, options: LockOptions): Promise<DbRow[]> {
  const { table, limits } = call.resource;
  const { list = wholeRow(table), lock } = options;
  await lockViewIfNeeded(call);
  const find = (where: Sql) =>
    call.select(
      matchingSql(table, {
        list,
        condition: where,
        limit: limits.maxBulkRows + 1,
        lock: lock === 'none' ? undefined : lock,
      }),
    );
  const rows = await find(condition);
  if (rows.length > limits.maxBulkRows) throw limitExceeded(limits, 'maxBulkRows', 'where');
  if (rows.some((row) => keyOf(table, row).includes(null)))
    throw fieldError(
      'VALIDATION',
      'where',
      `A ${table.name} that matches has NULL in its key, so it cannot be written`,
    );
  if (lock === 'none' || !condition.readsOtherRows || rows.length === 0) return rows;
  return find(and([isAmong(table, rows), condition]));
}

/** Some rows by their keys, or all that meet a condition. */
export type ChosenRows = { targets: RowTarget[] } | { match: Sql };

/**
 * To lock a row a role must be allowed to update it, which it need not be to delete it. Where the rows may not all be
 * locked, `condition` is what each must still meet when it is deleted.
 */
export async function findRowsToDelete(call: Call, chosen: ChosenRows): Promise<{ rows: DbRow[]; condition?: Sql }> {
  const { table } = call.resource;
  const find = (options: LockOptions) =>
    'targets' in chosen ? lockTargets(call, chosen.targets, options) : lockMatching(call, chosen.match, options);
  const lockable = await lockableRows(call, chosen);
  if (lockable === 'all') return { rows: await find({ lock: 'UPDATE' }) };

  const condition = 'targets' in chosen ? await targetSql(call, chosen.targets) : chosen.match;
  if (lockable === 'some') await lockMatching(call, condition, { lock: 'UPDATE' });
  const list = condition.readsOtherRows ? withState(table, wholeRow(table), table.stored) : wholeRow(table);
  return { rows: await find({ lock: 'none', list }), condition };
}

async function lockableRows(call: Call, chosen: ChosenRows): Promise<'all' | 'some' | 'none'> {
  const { table } = call.resource;
  // A filter that passed over a row in silence would give a wrong count, so it does not rely on the cached catalog.
  const mustAsk = 'match' in chosen || table.catalog?.grants || table.catalog?.rowSecurity;
  const [rights] = mustAsk ? await call.select(lockRightsSql(table)) : [];
  if (!rights) return 'all';
  if (rights.mayLock !== 'true') return 'none';
  return rights.mayMiss === 'true' ? 'some' : 'all';
}
