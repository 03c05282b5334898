import { fieldsError } from '../../../errors/crud-error.js';
import { taken } from '../../../errors/sqlstates.js';
import { isAllowed, withAllowed, withLive } from '../../../query/lookup.js';
import { type DbRow, wholeRow } from '../../../query/selection.js';
import { conflictingSql, lockConflictingSql } from '../../../query/upsert.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { Call } from '../../call/call.js';
import { byPosition } from '../../lookup.js';
import { notFound } from '../../not-found.js';
import { culprits, withFieldErrors } from '../errors/field-errors.js';
import { newValues } from '../rows/bulk-writer.js';
import { notAllowed } from '../rows/row-writer.js';
import { beforeLocking } from '../targets.js';
import { type Upsert, usesSerialKey } from './upsert-rows.js';

/** Finds and locks the rows that upserts conflict with. One that the call may not change fails it. */
export async function lockExisting(call: Call, upserts: Upsert[], locks = true): Promise<Map<Upsert, DbRow>> {
  const { resource } = call;
  const { table } = resource;
  const rowConditions = await call.scopes.plan((of) => of.rows(resource, 'include'));
  const list = withAllowed(withLive(table, wholeRow(table)), rowConditions);
  const existing = new Map<Upsert, DbRow>();
  if (locks) await beforeLocking(call);
  // A lookup is the first to meet a conflict key that its column refuses.
  await withFieldErrors(
    call,
    upserts.map(({ pending }) => pending),
    async () => {
      const targets = table.uniques.flatMap((unique) => {
        const own = upserts.filter((upsert) => upsert.unique === unique);
        const rows = newValues(
          table,
          own.map(({ pending }) => pending),
          [...unique.columns, ...unique.deciding],
        );
        return own.length > 0 ? { unique, own, rows } : [];
      });
      if (locks && targets.length > 1) await call.select(lockConflictingSql(table, targets));
      for (const target of targets) {
        const find = async (own: boolean) =>
          byPosition(table, await call.select(conflictingSql(table, target, { list, locks: own })), target.own.length);
        // A lock passes over a row that a policy keeps from updates.
        const visible = locks && table.catalog?.rowSecurity ? await find(false) : [];
        for (const [index, row] of (await find(locks)).entries()) {
          const upsert = target.own[index] as Upsert;
          const seen = row ?? visible[index];
          if (seen ? !isAllowed(seen) : usesSerialKey(upsert)) throw outOfReach(resource, upsert);
          if (seen && !row) throw notAllowed(table, 'change', upsert.data.path);
          if (row) existing.set(upsert, row);
        }
      }
    },
  );
  return existing;
}

/** The error for a conflict with a row that the call may not see: the same as an insert's would be. */
export function outOfReach(resource: ResourceInfo, upsert: Upsert) {
  const { data, unique } = upsert;
  const named = culprits(resource, unique.columns, data.assigned).map(({ name }) => `${data.path}.${name}`);
  const paths = named.length > 0 ? named : [data.path];
  if (usesSerialKey(upsert)) return notFound(resource.table, paths[0]);
  return fieldsError(
    'UNIQUE_VIOLATION',
    paths.map((path) => ({ path, message: unique.message ?? taken })),
  );
}
