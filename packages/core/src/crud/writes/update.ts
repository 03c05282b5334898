import { SqlState } from '../../errors/sqlstates.js';
import type { Column } from '../../model/column.js';
import { isExpression } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { hasLockTime, withLockTime } from '../../query/lock-time.js';
import { isDeleted, isUnwritable, withLive } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import { keyOf, smallValuesList } from '../../query/selection.js';
import { tupleOf } from '../../query/tuples.js';
import { updateWithoutSelectSql } from '../../query/update.js';
import type { RowValues } from '../../query/written-values.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { writesRelated } from '../../schema/data/row-data.js';
import { checkRepeats, limitExceeded, nestedRows } from '../../schema/input/limits.js';
import type { Filter } from '../../schema/input/where.js';
import type { UpdateInput, UpdateManyInput } from '../../schema/inputs.js';
import { and, TRUE } from '../../sql/conditions.js';
import type { Call } from '../call/call.js';
import type { ResultShape } from '../results/shape.js';
import { resultShape } from '../results/shape.js';
import { notWritable } from '../row-errors.js';
import { withFieldErrors } from './errors/field-errors.js';
import { checkForeignKeys } from './foreign-keys.js';
import { adjust, adjustingOf, incrementsSql, listToAdjust, selectionToAdjust } from './input/increment-and-merge.js';
import { checkLockTime } from './input/lock-time.js';
import { parseRows } from './input/parse-rows.js';
import { firstChangingRelated } from './input/related-as-read.js';
import type { UpdateTarget } from './input/sent-back.js';
import { asUpdate, parseChanges } from './input/sent-back.js';
import { changesInBatches, withLargeValues } from './large-rows.js';
import type { RelatedWriter } from './pipeline.js';
import { runWrite } from './pipeline.js';
import type { Attempt } from './plan-write.js';
import { writerFor } from './plan-write.js';
import { selectListOf } from './preload.js';
import type { WriteOutcome } from './read-back.js';
import { checkAndRead, reread } from './read-back.js';
import type { PendingRow } from './rows/pending-row.js';
import { pendingUpdates, pendingUpdateWithoutSelect } from './rows/pending-row.js';
import { changedValues, touchNow } from './rows/row-values.js';
import { type ReturnedRows, restoreRows, updateRows } from './rows/row-writer.js';
import { validate } from './rows/validation.js';
import { noteStoredRows } from './rows-in-write.js';
import { checksOf, errorsBeforeKeyChecks, fallBackOnFailedCheck, fallBackOnMissingRow } from './single-statement.js';
import type { RowTarget } from './targets.js';
import { bulkConditionOf, idPathOf, lockMatching, lockTargets, targetOf, targetSql } from './targets.js';
import { updateRequest, writeRequest } from './write-request.js';
import { asksForNoChange } from './write-scope.js';

/** A locked row and the change to make to it. */
export interface RowChange {
  row: DbRow;
  data: ParsedRow;
  /** Whether it moves `updatedAt` and the version even if no value differs. */
  touches?: boolean;
}

export async function update(call: Call, input: UpdateInput, related: RelatedWriter): Promise<unknown> {
  const target = asUpdate(call.resource, await targetOf(call, input), input);
  const rows = await parseChanges(call, [target]);
  const data = rows[0] as ParsedRow;
  const shape = resultShape(call.resource, input);
  const [outcome] = await runWrite(call, {
    operation: 'update',
    request: updateRequest(call, data, { shape, condition: target.condition }),
    rows,
    shape,
    singleStatement: (inner) =>
      updateWithoutSelect(inner, { target, data, touches: namesVersion(target, data) }, shape),
    inTransaction: async (inner, { readsBack }) =>
      applyChanges(inner, await lockChanges(inner, [target], rows), { related, shape, readsBack }),
  });
  return outcome?.result;
}

/** A write that names a version uses it up, so that of two with one version, one fails. */
const namesVersion = ({ version }: RowTarget, { lockTime }: ParsedRow): boolean =>
  version !== undefined || lockTime !== undefined;

export async function updateMany(
  call: Call,
  input: UpdateManyInput,
  related: RelatedWriter,
): Promise<{ count: number }> {
  const { resource } = call;
  if (!input.rows) return { count: await updateMatching(call, input, related) };
  const updates = input.rows.map((row, index) => {
    const target = { key: tupleOf(resource.table.key, row.id ?? []), version: row.version, path: `rows.${index}` };
    return asUpdate(resource, target, row);
  });
  return { count: await updateTargets(call, updates, related) };
}

/** Makes one change to each row that a filter matches, and resolves to their number. */
async function updateMatching(call: Call, input: UpdateManyInput, related: RelatedWriter): Promise<number> {
  const { resource } = call;
  const { table, limits } = resource;
  const adjusting = adjustingOf(input);
  const rows = await parseRows(call, 'update', [{ path: 'data', data: input.data ?? (adjusting && {}), adjusting }]);
  const data = rows[0] as ParsedRow;
  const condition = await bulkConditionOf(call, input.where as Filter);
  const outcomes = await runWrite(call, {
    operation: 'update',
    request: writeRequest(call, { rows, condition }),
    rows,
    async inTransaction(inner, { readsBack }) {
      const list = smallValuesList(table, selectionToAdjust(table, rows));
      const locked = await lockMatching(inner, condition, { lock: 'NO KEY UPDATE', list });
      if (data.nested.length > 0 && locked.length * (1 + nestedRows(resource, input.data)) > limits.maxBulkRows) {
        throw limitExceeded(limits, 'maxBulkRows', 'where');
      }
      checkRepeats(resource, linkedValues(data), { rows: locked.length, path: 'data' });
      const changes = locked.map((row) => ({ row, data }));
      return applyChanges(inner, changes, { related, readsBack });
    },
  });
  return outcomes.length;
}

/** What a change gives to links and to the rows that they lead to, which are written for all parents at once. */
const linkedValues = ({ links, nested }: ParsedRow): unknown[] => [
  ...links.map(([, items]) => items),
  ...nested.filter(({ relation }) => relation.through).flatMap(({ create, findOrCreate }) => [create, findOrCreate]),
];

/** Updates rows that are each named, and resolves to their number. */
export async function updateTargets(call: Call, updates: UpdateTarget[], related: RelatedWriter): Promise<number> {
  if (updates.length === 0) return 0;
  const rows = await parseChanges(call, updates);
  const outcomes = await runWrite(call, {
    operation: 'update',
    request: writeRequest(call, { rows }),
    rows,
    inTransaction: async (inner, { readsBack }) =>
      applyChanges(inner, await lockChanges(inner, updates, rows), { related, readsBack }),
  });
  return outcomes.length;
}

async function lockChanges(call: Call, updates: UpdateTarget[], rows: ParsedRow[]): Promise<RowChange[]> {
  const { table } = call.resource;
  const deleted = updates[0]?.deleted;
  const targets = updates.map((target, index) => {
    // To name a soft-deleted child is to restore it.
    const isUnchanged =
      call.parent && target.isSentBack && !target.deleted && !deleted && asksForNoChange(rows[index] as ParsedRow);
    return isUnchanged ? { ...target, isUnchanged } : target;
  });
  const columns = withLockTime(table, listToAdjust(table, rows));
  const locked = await lockTargets(call, targets, { list: deleted ? withLive(table, columns) : columns, deleted });
  const unwritable = updates.filter(
    (_, index) => isUnwritable(locked[index] as DbRow) && writesRelated(rows[index] as ParsedRow),
  );
  const refused = await firstChangingRelated(call, unwritable);
  if (refused) throw notWritable(table, idPathOf(refused));
  const changes = locked.flatMap((row, index) => {
    if (isUnwritable(row)) return [];
    const data = rows[index] as ParsedRow;
    checkLockTime(table, row, data);
    return { row, data, touches: namesVersion(targets[index] as RowTarget, data) };
  });
  // The restore hooks must run. Without any, the update restores the rows too.
  if (!deleted || writerFor('restore', table) === 'bulk') return changes;
  await restoreRows(call, table, locked.filter(isDeleted));
  const keys = changes.map(({ row }) => keyOf(table, row));
  const restored = await reread(call, keys, columns);
  return changes.map((change, index) => ({ ...change, row: restored[index] as DbRow }));
}

interface Applying {
  related: RelatedWriter;
  shape?: ResultShape;
  readsBack: boolean;
}

async function applyChanges(call: Call, changes: RowChange[], applying: Applying): Promise<WriteOutcome[]> {
  if (changes.length === 0) return [];
  const { related } = applying;
  const { table } = call.resource;
  await related.before(call, [...new Set(changes.map(({ data }) => data))]);
  noteStoredRows(
    call,
    changes.map(({ row }) => row),
  );
  const returned: ReturnedRows = [];
  for (const batch of changesInBatches(table, changes)) {
    const pendingRows = await pendingChanges(call, await withLargeValues(call, batch));
    await related.prepare(
      call,
      batch.map(({ data }, index) => ({ pending: pendingRows[index] as PendingRow, data })),
    );
    const ofBatch = await updateRows(call, table, pendingRows);
    // Only a lone row's can spare the read back, and those of many would fill the memory.
    if (changes.length === 1) returned.push(...ofBatch);
  }
  const written = changes.map(({ row, data }, index) => ({ key: keyOf(table, row), data, returned: returned[index] }));
  await related.after(call, written);
  return checkAndRead(call, written, applying);
}

/**
 * The rows as instances, with the changes set on them, which restore a soft-deleted one. Their foreign keys are checked,
 * with those of `inserts`.
 */
export async function pendingChanges(
  call: Call,
  changes: RowChange[],
  inserts: PendingRow[] = [],
): Promise<PendingRow[]> {
  const { table } = call.resource;
  const rows = changes.map(({ row }) => row);
  const allData = changes.map(({ data }) => data);
  const pendingRows = await pendingUpdates(call, table, rows, allData);
  for (const [index, change] of changes.entries()) {
    const pending = pendingRows[index] as PendingRow;
    if (change.data.adjustments) await adjust(call, pending, change.data);
    const touched = columnToTouch(table, change);
    if (touched) pending.instance.changed(touched.name as never, true);
  }
  await checkForeignKeys(call, [...inserts, ...pendingRows]);
  const { deletedAt } = table;
  for (const { instance, stored } of pendingRows) {
    if (!deletedAt || !isDeleted(stored as DbRow)) continue;
    instance.setDataValue(deletedAt.name, deletedAt.attribute.defaultValue ?? null);
  }
  return pendingRows;
}

/** The column to mark as changed, so that the row is written even if no value differs. */
function columnToTouch({ version, updatedAt, lockTime }: Table, { touches, data }: RowChange): Column | undefined {
  if (touches) return version ?? updatedAt;
  // New links and related rows are a change to the row as far as a stale form is concerned.
  return writesRelated(data) ? (version ?? lockTime) : undefined;
}

interface UnreadChange extends Omit<RowChange, 'row'> {
  target: RowTarget;
}

/** PostgreSQL does not say which sum has overflowed, or has failed a check. */
export const SUM_ERRORS = [SqlState.numericValueOutOfRange, SqlState.checkViolation];

/** The update of one row as a single statement. */
export async function updateWithoutSelect(call: Call, change: UnreadChange, shape: ResultShape): Promise<Attempt> {
  const { table } = call.resource;
  const { target, data } = change;
  const pending = pendingUpdateWithoutSelect(table, data);
  let values: RowValues;
  try {
    await validate(call, table, [pending]);
    values = changedValues(table, [pending])[0] as RowValues;
  } catch {
    // A value that is not valid may be the one that the row has, and a missing row is reported first.
    return { fallBack: 'invalidValue' };
  }
  for (const [column, value] of incrementsSql(table, data)) values.set(column, value);
  const touched = touchNow(table);
  const forced = change.touches === true || Object.values(data.values).some(isExpression);
  if (values.size === 0 && (!forced || touched.size === 0)) return { fallBack: 'nothingToSet' };

  const columns = [...values.keys()];
  const checks = await checksOf(call, shape, { columns, events: ['update'] });
  const isCurrent = data.lockTime === undefined ? TRUE : hasLockTime(table, data.lockTime);
  const condition = and([await targetSql(call, [target]), isCurrent]);
  const list = await selectListOf(call, shape);
  const statement = updateWithoutSelectSql(table, { values, touched, condition, forced, list, checks });
  const sending = withFieldErrors(call, [pending], () => call.execute(statement));
  const unclear = [...(data.adjustments ? SUM_ERRORS : []), ...errorsBeforeKeyChecks(call, columns)];
  return fallBackOnMissingRow(await fallBackOnFailedCheck(sending, unclear));
}
