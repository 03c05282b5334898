import { CrudError, fieldError } from '../../errors/crud-error.js';
import { staleVersion } from '../../errors/translate.js';
import { whereClause } from '../../model/sql.js';
import { checkBulkFilter } from '../../query/bulk-filter.js';
import { lockInKeyOrder, type RowLock } from '../../query/lookup.js';
import { matchSql } from '../../query/match.js';
import { keyOf, type Stored } from '../../query/selection.js';
import { fromTable } from '../../query/sources.js';
import { tupleOf } from '../../query/tuples.js';
import type { Deleted, TargetInput } from '../../schema/inputs.js';
import { limitExceeded } from '../../schema/size.js';
import type { Filter } from '../../schema/where.js';
import type { Call } from '../call.js';
import { notFound } from '../not-found.js';
import { lookUp, wholeRow } from '../store/lookup.js';

// A write finds its rows by locking them within the call's bounds. PostgreSQL checks those bounds again
// after any wait, so no other transaction can move a row out of them between the check and the write.

export interface Target extends TargetInput {
  /** Where it is in a bulk input. */
  path?: string;
}

/** Locks the rows that the targets name, and returns them in the same order. */
export async function lockTargets(
  call: Call,
  targets: Target[],
  { lock, deleted, list }: { lock: RowLock; deleted?: Deleted; list?: string },
): Promise<Stored[]> {
  const { resource } = call;
  const { table } = resource;
  const tuples = targets.map(({ id }) => tupleOf(table.key, id));
  const condition = await call.gate.plan((bounds) => bounds(resource, deleted));
  const rows = await lookUp(call, table, {
    columns: table.key,
    tuples,
    list: list ?? wholeRow(table),
    condition,
    lock,
  });

  const seen = new Set<string>();
  return targets.map(({ version, path }, index) => {
    const row = rows[index];
    if (!row) throw notFound(table, path && `${path}.id`);
    const key = keyOf(table, row).join();
    if (seen.has(key)) throw fieldError('VALIDATION', `${path}.id`, 'An earlier row has the same id');
    seen.add(key);
    if (version !== undefined && version !== Number(row[table.version?.name ?? ''])) {
      throw path
        ? fieldError('STALE_VERSION', `${path}.version`, staleVersion)
        : new CrudError('STALE_VERSION', staleVersion);
    }
    return row;
  });
}

/** Checks a bulk filter, and returns the step that locks its rows once the transaction has begun. */
export async function planMatching(call: Call, where: Filter, lock: RowLock): Promise<() => Promise<Stored[]>> {
  const { resource } = call;
  const { table, limits } = resource;
  checkBulkFilter(resource, where);
  const match = await call.gate.plan((bounds) => matchSql(resource, { where }, bounds));
  const tail = lockInKeyOrder(table, lock, ` LIMIT ${limits.maxBulkRows + 1}`);
  return async () => {
    const rows = await call.select(`SELECT ${wholeRow(table)} FROM ${fromTable(table)}${whereClause(match)}${tail}`);
    if (rows.length > limits.maxBulkRows) throw limitExceeded(limits, 'maxBulkRows', 'where');
    return rows;
  };
}
