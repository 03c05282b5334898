import { returningIsFinal } from '../../catalog/triggers.js';
import { customizesUpdate, hasAfterFind } from '../../model/hooks.js';
import { isExpression } from '../../model/internals.js';
import { hasExactKey } from '../../model/table.js';
import { type DbRow, keyOf } from '../../query/selection.js';
import { tupleOf } from '../../query/tuples.js';
import { updateWithoutSelectSql } from '../../query/update.js';
import { type ParsedRow, writesRelated } from '../../schema/data/row-data.js';
import { limitExceeded, nestedRows } from '../../schema/input/limits.js';
import type { Filter } from '../../schema/input/where.js';
import type { UpdateInput, UpdateManyInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { createReferenced } from '../nested/belongs-to.js';
import { type ResultShape, resultShape } from '../results/shape.js';
import { withFieldErrors } from './errors/field-errors.js';
import { checkReferences } from './foreign-keys.js';
import { adjust, adjustingOf, blindAdjustments, listToAdjust } from './input/increment-and-merge.js';
import { readData } from './input/parse-rows.js';
import { asUpdate, readChanges, type Update } from './input/sent-back.js';
import { finish, type Written, write } from './pipeline.js';
import { listOf } from './preload.js';
import { changedValues, touchNow, validate } from './rows/bulk-writer.js';
import { type PendingRow, pendingUpdates, pendingUpdateWithoutSelect } from './rows/pending-row.js';
import { updateRows } from './rows/row-writer.js';
import {
  canBeDirect,
  checksOf,
  errorsBeforeKeyChecks,
  mayBeLossy,
  needsStoredRow,
  unlessUnsure,
} from './single-statement.js';
import {
  dependsOnOtherRows,
  lockMatching,
  lockTargets,
  planMatching,
  type RowTarget,
  targetOf,
  targetSql,
} from './targets.js';

/** A locked row and the change to make to it. */
export interface Change {
  row: DbRow;
  data: ParsedRow;
  /** Whether it moves `updatedAt` and the version even if no value differs. */
  touches?: boolean;
}

export async function update(call: Call, input: UpdateInput): Promise<unknown> {
  const target = asUpdate(call.resource, await targetOf(call, input), input);
  const rows = await readChanges(call, [target]);
  const data = rows[0] as ParsedRow;
  const shape = resultShape(call.resource, input);
  // A write that names a version uses it up.
  const direct = directUpdate(call, { target, data, touches: target.version !== undefined }, shape);
  const apply = () => applyToTargets(call, [target], rows);
  const [outcome] = await write(call, { rows, shape, direct, apply }, finish);
  return outcome?.result;
}

export async function updateMany(call: Call, input: UpdateManyInput): Promise<{ count: number }> {
  const { resource } = call;
  const { table, limits } = resource;
  if (input.rows) {
    const updates = input.rows.map((row, index) =>
      asUpdate(resource, { key: tupleOf(table.key, row.id ?? []), version: row.version, path: `rows.${index}` }, row),
    );
    return { count: await updateTargets(call, updates) };
  }
  const adjusting = adjustingOf(input);
  const rows = await readData(call, 'update', [{ path: 'data', data: input.data ?? (adjusting && {}), adjusting }]);
  const data = rows[0] as ParsedRow;
  const match = await planMatching(call, input.where as Filter);
  const apply = async () => {
    const locked = await lockMatching(call, match, { lock: 'NO KEY UPDATE', list: listToAdjust(table, rows) });
    if (data.nested.length > 0 && locked.length * (1 + nestedRows(resource, input.data)) > limits.maxBulkRows)
      throw limitExceeded(limits, 'maxBulkRows', 'where');
    return applyChanges(
      call,
      locked.map((row) => ({ row, data })),
    );
  };
  return { count: (await write(call, { rows, apply }, finish)).length };
}

/** Updates rows that are each named, and resolves to their number. */
export async function updateTargets(call: Call, updates: Update[]): Promise<number> {
  if (updates.length === 0) return 0;
  const rows = await readChanges(call, updates);
  return (await write(call, { rows, apply: () => applyToTargets(call, updates, rows) }, finish)).length;
}

async function applyToTargets(call: Call, targets: RowTarget[], rows: ParsedRow[]): Promise<Written[]> {
  const locked = await lockTargets(call, targets, { list: listToAdjust(call.resource.table, rows) });
  return applyChanges(
    call,
    locked.map((row, index) => ({
      row,
      data: rows[index] as ParsedRow,
      touches: targets[index]?.version !== undefined,
    })),
  );
}

async function applyChanges(call: Call, changes: Change[]): Promise<Written[]> {
  const { table } = call.resource;
  await createReferenced(call, [...new Set(changes.map(({ data }) => data))]);
  await updateRows(call, table, await draftChanges(call, changes));
  return changes.map(({ row, data }) => ({ key: keyOf(table, row), data }));
}

/** The rows as instances, with the changes set on them and their foreign keys checked. */
export async function draftChanges(call: Call, changes: Change[], added: PendingRow[] = []): Promise<PendingRow[]> {
  const { table } = call.resource;
  const [rows, data] = [changes.map(({ row }) => row), changes.map((change) => change.data)];
  const pendingRows = await pendingUpdates(call, table, rows, data);
  for (const [index, { touches, data }] of changes.entries()) {
    if (data.adjustments) await adjust(call.resource, pendingRows[index] as PendingRow, data);
    // New links and related rows are a change to the row as far as a stale form is concerned.
    const column = touches ? (table.version ?? table.updatedAt) : writesRelated(data) && table.version;
    if (column) pendingRows[index]?.instance.changed(column.name as never, true);
  }
  await checkReferences(call, [...added, ...pendingRows]);
  return pendingRows;
}

/** The update of one row as one statement, if nothing needs to see the row first. */
export function directUpdate(call: Call, change: Omit<Change, 'row'> & { target: RowTarget }, shape: ResultShape) {
  const { table } = call.resource;
  const { target, data } = change;
  const isPlain =
    !customizesUpdate(table) && !hasAfterFind(table) && !needsStoredRow(table, data) && !shape.hasScopeAttributes;
  if (!isPlain || !hasExactKey(table) || !returningIsFinal(table.catalog, 'update')) return undefined;
  if (
    mayBeLossy(table, data) ||
    dependsOnOtherRows(call, target) ||
    !canBeDirect(call, { rows: [data], shape, events: ['update'] })
  )
    return undefined;
  const increments = blindAdjustments(call.resource, data);
  if (!increments) return undefined;

  return async () => {
    const pending = pendingUpdateWithoutSelect(table, data);
    // A value that is not valid may be the one that the row has, and a missing row comes first.
    const values = await validate(call, table, [pending])
      .then(() => changedValues(table, [pending])[0])
      .catch(() => undefined);
    for (const [column, value] of increments) values?.set(column, value);
    const touched = touchNow(table);
    const forced = change.touches === true || Object.values(data.values).some(isExpression);
    if (!values || values.size + (forced ? touched.size : 0) === 0) return undefined;
    const checks = await checksOf(call, shape, { columns: [...values.keys()], events: ['update'] });
    const condition = await targetSql(call, [target]);
    const statement = updateWithoutSelectSql(table, {
      values,
      touched,
      condition,
      forced,
      list: await listOf(call, shape),
      checks,
    });
    // PostgreSQL does not say which sum has overflowed.
    const sumErrors = data.adjustments ? ['22003', '23514'] : [];
    const stored = await withFieldErrors(call, [pending], () => call.execute(statement)).catch(
      unlessUnsure([...sumErrors, ...errorsBeforeKeyChecks(call, [...values.keys()])]),
    );
    return stored?.length ? stored : undefined;
  };
}
