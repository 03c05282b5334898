import { fieldsError } from '../../../errors/crud-error.js';
import { taken } from '../../../errors/sqlstates.js';
import type { Table } from '../../../model/table.js';
import { isAllowed, isUnwritable, withAllowed, withLive, withWriteScope } from '../../../query/lookup.js';
import type { DbRow } from '../../../query/selection.js';
import { keyList, wholeRow } from '../../../query/selection.js';
import type { Proposals } from '../../../query/upsert.js';
import { conflictingSql, lockConflictingSql } from '../../../query/upsert.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { Sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { byPosition } from '../../lookup.js';
import { notAllowed, notFound, notWritable } from '../../row-errors.js';
import { culprits, withFieldErrors } from '../errors/field-errors.js';
import { newValues } from '../rows/row-values.js';
import { lockViewIfNeeded } from '../targets.js';
import { isHiddenByAfterFind, writeScopeOf } from '../write-scope.js';
import type { UpsertRow } from './upsert-rows.js';
import { usesSerialKey } from './upsert-rows.js';
export type ExistingRows = Map<UpsertRow, DbRow>;

/**
 * Finds the rows that upserts conflict with, soft-deleted ones too. One that is outside the scope fails the call. So does
 * one outside the `writeScope`, if the rows are locked to be written.
 */
export async function findExisting(
  call: Call,
  upserts: UpsertRow[],
  { locks }: { locks: boolean },
): Promise<ExistingRows> {
  const { resource } = call;
  const { table } = resource;
  const isInScope = await call.build(({ rows }) => rows(resource, 'include'));
  const columns = withAllowed(withLive(table, wholeRow(table)), isInScope);
  const list = locks ? withWriteScope(columns, writeScopeOf(call)) : columns;
  if (locks) await lockViewIfNeeded(call);
  const pendingRows = upserts.map(({ pending }) => pending);
  // A lookup is the first to meet a conflict key that its column refuses.
  return withFieldErrors(call, pendingRows, async () => {
    const groups = byConflictTarget(table, upserts);
    // One lookup after another would not lock the rows in the order of their key.
    if (locks && groups.length > 1) await call.select(lockConflictingSql(table, groups));
    const existing: [UpsertRow, DbRow][] = [];
    for (const group of groups) existing.push(...(await findConflicting(call, group, { list, locks })));
    await refuseUnwritable(call, existing);
    return new Map(existing);
  });
}

/** How many rows have an upsert's conflict key, in the scope or not. */
export async function countConflicting(call: Call, upsert: UpsertRow): Promise<number> {
  const { table } = call.resource;
  const [group] = byConflictTarget(table, [upsert]);
  const rows = await call.select(conflictingSql(table, group as TargetGroup, { list: keyList(table), locks: false }));
  return rows.length;
}

interface TargetGroup extends Proposals {
  upserts: UpsertRow[];
}

function byConflictTarget(table: Table, all: UpsertRow[]): TargetGroup[] {
  return table.uniques.flatMap((unique) => {
    const upserts = all.filter((upsert) => upsert.unique === unique);
    if (upserts.length === 0) return [];
    const proposals = upserts.map(({ pending }) => pending);
    return { unique, upserts, rows: newValues(table, proposals, [...unique.columns, ...unique.deciding]) };
  });
}

async function findConflicting(call: Call, group: TargetGroup, { list, locks }: { list: Sql; locks: boolean }) {
  const { resource } = call;
  const { table } = resource;
  const find = async (how: { locks: boolean }) =>
    byPosition(table, await call.select(conflictingSql(table, group, { list, ...how })), group.upserts.length);
  // FOR UPDATE passes over a row that a row policy shows but keeps from updates.
  const visible = locks && table.catalog?.rowSecurity ? await find({ locks: false }) : [];
  const found = await find({ locks });
  // After a wait for a row's lock, only a second statement sees what its holder did to other rows.
  const current = locks && list.readsOtherRows && found.some(Boolean) ? await find({ locks: false }) : [];
  return group.upserts.flatMap((upsert, index): [UpsertRow, DbRow][] => {
    const row = found[index];
    const seen = row ? (current[index] ?? row) : visible[index];
    // An auto-increment key is never inserted.
    if (!seen && usesSerialKey(upsert)) throw outOfReach(resource, upsert);
    if (!seen) return [];
    if (!isAllowed(seen)) throw outOfReach(resource, upsert);
    if (!row) throw notAllowed(table, 'change', upsert.data.path);
    return [[upsert, seen]];
  });
}

async function refuseUnwritable(call: Call, existing: [UpsertRow, DbRow][]): Promise<void> {
  const { table } = call.resource;
  const refused = existing.find(([, row]) => isUnwritable(row));
  if (!refused) return;
  const [{ data }, row] = refused;
  throw (await isHiddenByAfterFind(call, row)) ? notFound(table) : notWritable(table, data.path);
}

/** The error for a conflict with a row that the call may not see: the same as an insert's would be. */
export function outOfReach(resource: ResourceInfo, upsert: UpsertRow) {
  const { data, unique } = upsert;
  const named = culprits(resource, unique.columns, data.assigned).map(({ name }) => `${data.path}.${name}`);
  const paths = named.length > 0 ? named : [data.path];
  if (usesSerialKey(upsert)) return notFound(resource.table, paths[0]);
  return fieldsError(
    'UNIQUE_VIOLATION',
    paths.map((path) => ({ path, message: unique.message ?? taken })),
  );
}
