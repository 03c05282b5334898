import { hasBeforeInsertTrigger } from '../../../catalog/triggers.js';
import { customizesUpsert, hasAfterFind } from '../../../model/hooks.js';
import { omitsNull } from '../../../model/internals.js';
import { insertStatements } from '../../../query/insert.js';
import type { DbRow } from '../../../query/selection.js';
import { tupleOf } from '../../../query/tuples.js';
import { lockConflictingSql, OUTCOME, onConflictSql } from '../../../query/upsert.js';
import { join, type Sql, sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import type { ResultShape } from '../../results/shape.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { listOf } from '../preload.js';
import { executeAll, isComplete, newValues, validate } from '../rows/bulk-writer.js';
import { isChanged } from '../rows/pending-row.js';
import {
  canBeDirect,
  checksOf,
  errorsBeforeKeyChecks,
  mayBeLossy,
  needsStoredRow,
  unlessUnsure,
} from '../single-statement.js';
import { directUpdate } from '../update.js';
import { hasChange, inInsertOrder, type Upsert, usesSerialKey } from './upsert-rows.js';

/**
 * PostgreSQL checks the proposed row before it finds the conflict, while only the resulting row matters: against CHECK
 * and NOT NULL, against the INSERT grant and policies, which may raise an exception, and in generated columns.
 */
const PROPOSAL_ERRORS = ['23514', '23502', '42501', 'P0001', '22012'];
/** Of many rows, two may be one to the database, and one may claim a unique value before another has freed it. */
const BULK_ERRORS = [...PROPOSAL_ERRORS, '21000', '23505'];

/** The upsert as one statement, if the outcome is right without a look at the existing rows. */
export function directUpsert(call: Call, upserts: Upsert[], shape: ResultShape) {
  const { table } = call.resource;
  const first = upserts[0] as Upsert;
  if (customizesUpsert(table) || !hasChange(first)) return undefined;
  if (upserts.length === 1 && usesSerialKey(first) && first.unique.columns === table.key) {
    // An auto-increment key is never inserted.
    const target = {
      key: tupleOf(
        table.key,
        table.key.map(({ name }) => first.data.values[name]),
      ),
    };
    return directUpdate(call, { target, data: first.change, touches: true }, shape);
  }
  const rows = upserts.map(({ data }) => data);
  const isScoped = call.resource.policy.scopes.length > 0 || call.scopes.rootFind !== undefined;
  if (hasBeforeInsertTrigger(table.catalog) || upserts.some(({ change }) => mayBeLossy(table, change)))
    return undefined;
  if (!fitsOnConflict(call, upserts) || !canBeDirect(call, { rows, shape, events: ['insert', 'update'] }))
    return undefined;
  // With a policy, an `afterFind` hook may hide the existing row, and a computed field is read after the write.
  if (isScoped && (hasAfterFind(table) || shape.hasScopeAttributes)) return undefined;
  return async () => {
    const columns = table.stored.filter((column) => isChanged(first.pending, column));
    const checks = await checksOf(call, shape, { columns, events: ['insert', 'update'] });
    return insertOrUpdate(call, upserts, join([await listOf(call, shape), ...checks]));
  };
}

/** Whether the rows are alike, and each would be a valid new row, as `ON CONFLICT` needs. */
export function fitsOnConflict({ resource: { table } }: Call, upserts: Upsert[]): boolean {
  const { unique, data } = upserts[0] as Upsert;
  const fields = Object.keys(data.values);
  const isAlike = (upsert: Upsert) =>
    upsert.unique === unique &&
    Object.entries(upsert.data.onConflict ?? {}).every(([name, value]) => upsert.data.values[name] === value) &&
    Object.keys(upsert.data.values).length === fields.length &&
    upsert.data.defaults.join() === data.defaults.join() &&
    fields.every((name) => Object.hasOwn(upsert.data.values, name));
  const isTable = (table.catalog?.kind === 'r' || table.catalog?.kind === 'p') && !table.catalog.redirects;
  const isArbiter = unique.enforced !== false && !unique.columns.some(({ type }) => type.finerThanSent);
  if (!isTable || !isArbiter || needsStoredRow(table, data) || omitsNull(table.model, '')) return false;
  return upserts.every((upsert) => isAlike(upsert) && !usesSerialKey(upsert) && isComplete(table, upsert.pending));
}

/** Runs the INSERT … ON CONFLICT, and returns a row for each upsert, or nothing if it cannot vouch for them. */
export async function insertOrUpdate(call: Call, upserts: Upsert[], list: Sql): Promise<DbRow[] | undefined> {
  const { resource } = call;
  const { table } = resource;
  const { unique, change } = upserts[0] as Upsert;
  const sorted = inInsertOrder(table, upserts);
  const pendingRows = upserts.map(({ pending }) => pending);
  // A value that is not valid may be one that a conflict leaves out.
  if (
    !(await validate(call, table, pendingRows).then(
      () => true,
      () => false,
    ))
  )
    return undefined;
  const columns = table.stored.filter(({ name }) => name in change.values);
  const rowConditions = await call.scopes.plan((of) => of.rows(resource, 'include'));
  const tail = sql`${onConflictSql(table, unique, { columns, rowConditions })} RETURNING ${list}, ${OUTCOME}`;

  const stored = await withFieldErrors(call, pendingRows, async () => {
    const rows = newValues(
      table,
      sorted.map(({ pending }) => pending),
    );
    // The INSERT would lock in the order of the conflict key.
    if (rows.length > 1) await call.select(lockConflictingSql(table, [{ unique, rows }]));
    return executeAll(call, insertStatements(table, rows, tail));
  }).catch(
    unlessUnsure([...(upserts.length > 1 ? BULK_ERRORS : PROPOSAL_ERRORS), ...errorsBeforeKeyChecks(call, columns)]),
  );
  // A row is missing if it is outside the bounds, or if a trigger has skipped it.
  if (stored?.length !== upserts.length) return undefined;
  const byUpsert = new Map(sorted.map((upsert, index) => [upsert, stored[index] as DbRow]));
  return upserts.map((upsert) => byUpsert.get(upsert) as DbRow);
}
