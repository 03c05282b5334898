import { hooksFind, hooksUpdate } from '../../model/hooks.js';
import { isExpression } from '../../model/internals.js';
import { hasExactKey } from '../../model/table.js';
import { isTransparent } from '../../model/triggers.js';
import { keyOf, type Stored } from '../../query/selection.js';
import { tupleOf } from '../../query/tuples.js';
import { blindUpdateSql } from '../../query/update.js';
import { type RowData, writesRelated } from '../../schema/data.js';
import type { UpdateInput, UpdateManyInput } from '../../schema/inputs.js';
import { limitExceeded, nestedRows } from '../../schema/size.js';
import type { Filter } from '../../schema/where.js';
import type { Call } from '../call.js';
import { createReferenced } from '../nested/referenced.js';
import { resultShape, type Shape } from '../results/shape.js';
import { adjust, adjustingOf, blindAdjustments, listToAdjust } from './adjustments.js';
import { updateRows } from './apply.js';
import { changedValues, touchNow, validate } from './by-statement.js';
import { readData } from './data.js';
import { canBeDirect, checksOf, mayBeLossy, needsStoredRow, unlessUnsure } from './direct.js';
import { blindDraft, type Draft, storedDrafts } from './draft.js';
import { pointingAt } from './failures.js';
import { finish, type Written, write } from './pipeline.js';
import { listOf } from './preload.js';
import { checkReferences } from './references.js';
import { asUpdate, readChanges, type Update } from './sent-back.js';
import {
  dependsOnOtherRows,
  lockMatching,
  lockTargets,
  planMatching,
  type Target,
  targetOf,
  targetSql,
} from './targets.js';

/** A locked row and the change to make to it. */
export interface Change {
  row: Stored;
  data: RowData;
  /** Whether it moves `updatedAt` and the version even if no value differs. */
  touches?: boolean;
}

export async function update(call: Call, input: UpdateInput): Promise<unknown> {
  const target = asUpdate(call.resource, await targetOf(call, input), input);
  const rows = await readChanges(call, [target]);
  const data = rows[0] as RowData;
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
  const data = rows[0] as RowData;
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

async function applyToTargets(call: Call, targets: Target[], rows: RowData[]): Promise<Written[]> {
  const locked = await lockTargets(call, targets, { list: listToAdjust(call.resource.table, rows) });
  return applyChanges(
    call,
    locked.map((row, index) => ({ row, data: rows[index] as RowData, touches: targets[index]?.version !== undefined })),
  );
}

async function applyChanges(call: Call, changes: Change[]): Promise<Written[]> {
  const { table } = call.resource;
  await createReferenced(call, [...new Set(changes.map(({ data }) => data))]);
  await updateRows(call, table, await draftChanges(call, changes));
  return changes.map(({ row, data }) => ({ key: keyOf(table, row), data }));
}

/** The rows as instances, with the changes set on them and their foreign keys checked. */
export async function draftChanges(call: Call, changes: Change[], added: Draft[] = []): Promise<Draft[]> {
  const { table } = call.resource;
  const [rows, data] = [changes.map(({ row }) => row), changes.map((change) => change.data)];
  const drafts = await storedDrafts(call, table, rows, data);
  for (const [index, { touches, data }] of changes.entries()) {
    if (data.adjustments) await adjust(call.resource, drafts[index] as Draft, data);
    // New links and related rows are a change to the row as far as a stale form is concerned.
    const column = touches ? (table.version ?? table.updatedAt) : writesRelated(data) && table.version;
    if (column) drafts[index]?.instance.changed(column.name as never, true);
  }
  await checkReferences(call, [...added, ...drafts]);
  return drafts;
}

/** The update of one row as one statement, if nothing needs to see the row first. */
export function directUpdate(call: Call, change: Omit<Change, 'row'> & { target: Target }, shape: Shape) {
  const { table } = call.resource;
  const { target, data } = change;
  const isPlain = !hooksUpdate(table) && !hooksFind(table) && !needsStoredRow(table, data) && !shape.computes;
  if (!isPlain || !hasExactKey(table) || !isTransparent(table.real, 'update')) return undefined;
  if (
    mayBeLossy(table, data) ||
    dependsOnOtherRows(call, target) ||
    !canBeDirect(call, { rows: [data], shape, events: ['update'] })
  )
    return undefined;
  const increments = blindAdjustments(call.resource, data);
  if (!increments) return undefined;

  return async () => {
    const draft = blindDraft(table, data);
    // A value that is not valid may be the one that the row has, and a missing row comes first.
    const values = await validate(call, table, [draft])
      .then(() => changedValues(table, [draft])[0])
      .catch(() => undefined);
    for (const [column, value] of increments) values?.set(column, value);
    const touched = touchNow(table);
    const forced = change.touches === true || Object.values(data.values).some(isExpression);
    if (!values || values.size + (forced ? touched.size : 0) === 0) return undefined;
    const checks = await checksOf(call, shape, { columns: [...values.keys()], events: ['update'] });
    const condition = await targetSql(call, [target]);
    const statement = blindUpdateSql(table, {
      values,
      touched,
      condition,
      forced,
      list: await listOf(call, shape),
      checks,
    });
    const stored = await pointingAt(call, [draft], () => call.execute(statement)).catch(
      // PostgreSQL does not say which sum has overflowed.
      unlessUnsure(data.adjustments && ['22003', '23514']),
    );
    return stored?.length ? stored : undefined;
  };
}
