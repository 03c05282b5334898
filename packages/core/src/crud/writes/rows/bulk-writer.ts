// Writes any number of rows with one statement, and does for them what `save()` would. No hook runs.
import type { Options } from '../../../connection/internals.js';
import { CrudError } from '../../../errors/crud-error.js';
import { validateObserving } from '../../../model/async-validators.js';
import { type Column, isGenerated } from '../../../model/column.js';
import { customizesCreate, customizesUpdate, hasAsyncValidator } from '../../../model/hooks.js';
import { leaveToDatabase, omitsNull, timestampValue } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import { insertStatements } from '../../../query/insert.js';
import { type DbRow, keyOf } from '../../../query/selection.js';
import { touch, updateStatements } from '../../../query/update.js';
import { type RowValues, valueWriter } from '../../../query/written-values.js';
import { type Sql, sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { multipleResults } from '../../lookup.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { isChanged, type PendingRow, storedValue } from './pending-row.js';

/** Whether new rows can be written by statement. If so, they have been validated. */
export const canInsertByStatement = async (call: Call, table: Table, pendingRows: PendingRow[]): Promise<boolean> =>
  !customizesCreate(table) && validateUnlessWaiting(call, table, pendingRows);

export const canUpdateByStatement = async (call: Call, table: Table, pendingRows: PendingRow[]): Promise<boolean> =>
  !customizesUpdate(table) && validateUnlessWaiting(call, table, pendingRows);

/** Gives up at the first validator that returns a promise. Its verdict is void, as the earlier rows are not yet written. */
async function validateUnlessWaiting(call: Call, table: Table, pendingRows: PendingRow[]): Promise<boolean> {
  const now = new Date();
  for (const batch of table.validators === 'row' ? pendingRows.map((pending) => [pending]) : [pendingRows]) {
    try {
      await validate(call, table, batch, now);
    } catch (error) {
      if (!hasAsyncValidator(table)) throw error;
    }
    if (hasAsyncValidator(table)) return false;
  }
  return true;
}

/** Sets the timestamps of new rows, and runs the validators. */
export async function validate(call: Call, table: Table, pendingRows: PendingRow[], now = new Date()): Promise<void> {
  for (const pending of pendingRows) {
    const { instance } = pending;
    if (pending.isValidated) continue;
    if (instance.isNewRecord) {
      for (const column of [table.createdAt, table.updatedAt]) {
        if (column) instance.dataValues[column.name] ??= timestampValue(table.model, column.name, now);
      }
    }
    // Without validators only NOT NULL is left to check, and Sequelize takes longer over that than the insert does.
    if (table.validators !== 'none' || table.hasSetters || !isComplete(table, pending)) {
      excuseDefaults(table, pending);
      const fields = instance.isNewRecord ? undefined : instance.changed() || [];
      await withFieldErrors(call, [pending], () =>
        table.validators === 'row'
          ? validateObserving(table.model, instance, fields)
          : instance.validate({ hooks: false, fields }),
      );
    }
    pending.isValidated = true;
  }
}

const isLeftToDatabase = ({ autoIncrement, catalog }: Column) =>
  autoIncrement || catalog?.defaulted || catalog?.generated;

/** Whether the pending row gives no NOT NULL column a NULL. */
export function isComplete({ stored, createdAt, updatedAt }: Table, pending: PendingRow): boolean {
  const { dataValues, isNewRecord } = pending.instance;
  return stored.every((column) => {
    if (column.nullable || (dataValues[column.name] ?? null) !== null) return true;
    if (!isNewRecord) return !isChanged(pending, column);
    return column === createdAt || column === updatedAt || (isLeftToDatabase(column) && !isChanged(pending, column));
  });
}

/** Sequelize would ask for the values that the table's own defaults give. */
export function excuseDefaults({ columns }: Table, pending: PendingRow): void {
  const isExcused = (column: Column) =>
    !column.attribute.allowNull &&
    !column.attribute.autoIncrement &&
    isLeftToDatabase(column) &&
    !isChanged(pending, column);
  if (pending.instance.isNewRecord) leaveToDatabase(pending.instance, [...columns.values()].filter(isExcused));
}

/** What new rows give their columns. */
export function newValues(table: Table, pendingRows: PendingRow[], columns = table.stored): RowValues[] {
  const write = valueWriter(table);
  // Sequelize puts NULL in a key that has no value yet.
  const omitting = columns.filter(
    (column) => column.autoIncrement || column.attribute.primaryKey || omitsNull(table.model, column.field),
  );
  return pendingRows.map((pending) => {
    const row: RowValues = new Map();
    for (const column of columns) {
      const value = storedValue(pending, column);
      if (value !== undefined && !(value === null && omitting.includes(column))) row.set(column, write(column, value));
    }
    return row;
  });
}

/** What stored rows change. */
export function changedValues(table: Table, pendingRows: PendingRow[]): RowValues[] {
  const write = valueWriter(table);
  const writable = table.stored.filter((column) => !isGenerated(column));
  return pendingRows.map((pending) => {
    const changed = writable.filter(
      (column) => isChanged(pending, column) && storedValue(pending, column) !== undefined,
    );
    return new Map(changed.map((column) => [column, write(column, storedValue(pending, column))]));
  });
}

export const touchNow = (table: Table): RowValues =>
  touch(table, table.updatedAt && timestampValue(table.model, table.updatedAt.name, new Date()));

export async function executeAll(call: Call, statements: Sql[], options?: Options): Promise<DbRow[]> {
  const [only] = statements;
  if (only && statements.length === 1) return call.execute(only, options);
  const returned: DbRow[][] = [];
  for (const statement of statements) returned.push(await call.execute(statement, options));
  return returned.flat();
}

export const skippedInsert = ({ name }: Table) =>
  new CrudError('INTERNAL', `A trigger has skipped the insert of a ${name}`);

/** `tail` ends the statement; its RETURNING yields the rows in the same order. */
export async function insertByStatement(
  call: Call,
  table: Table,
  pendingRows: PendingRow[],
  tail: Sql,
): Promise<DbRow[]> {
  await validate(call, table, pendingRows);
  return withFieldErrors(call, pendingRows, () =>
    executeAll(call, insertStatements(table, newValues(table, pendingRows), tail)),
  );
}

/** Resolves to whether each row that had a change has taken it. */
export async function updateByStatement(call: Call, table: Table, pendingRows: PendingRow[]): Promise<boolean> {
  await validate(call, table, pendingRows);
  const changing = pendingRows.filter(({ instance }) => instance.changed());
  return withFieldErrors(call, pendingRows, async () => {
    const touched = touchNow(table);
    const rows = changedValues(table, changing)
      .map((values, index) => ({
        key: keyOf(table, changing[index]?.stored as DbRow),
        values: new Map([...values, ...touched]),
      }))
      .filter(({ values }) => values.size > 0);
    const written = rows.length > 0 ? await executeAll(call, updateStatements(table, rows, sql`1`)) : [];
    // A row that shares a key with these has not been looked at, and may be outside the bounds.
    if (written.length > rows.length) throw multipleResults(table);
    return written.length === rows.length;
  });
}
