// Runs the model's validators where no `save()` does.

import { validateObserving } from '../../../model/async-validators.js';
import type { Column } from '../../../model/column.js';
import { hasAsyncValidator } from '../../../model/hooks.js';
import { leaveToDatabase, timestampValue } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import type { Call } from '../../call/call.js';
import { withFieldErrors } from '../errors/field-errors.js';
import type { PendingRow } from './pending-row.js';
import { isChanged } from './pending-row.js';

/** Gives up at the first validator that returns a promise. Its verdict is void, as the earlier rows are not yet written. */
export async function validateUntilAsync(call: Call, table: Table, rows: PendingRow[]): Promise<void> {
  const now = new Date();
  // Only a validator that is a function can return a promise.
  const batches = table.validators === 'row' ? rows.map((pending) => [pending]) : [rows];
  for (const batch of batches) {
    try {
      await validate(call, table, batch, now);
    } catch (error) {
      if (!hasAsyncValidator(table)) throw error;
    }
    if (hasAsyncValidator(table)) return;
  }
}

/** Sets the timestamps of new rows, and runs the validators. */
export async function validate(call: Call, table: Table, rows: PendingRow[], now = new Date()): Promise<void> {
  for (const pending of rows) {
    if (pending.isValidated) continue;
    if (pending.instance.isNewRecord) setTimestamps(table, pending, now);
    // Without validators only NOT NULL is left to check, and Sequelize takes longer over that than the insert does.
    if (table.validators !== 'none' || table.hasSetters || !isComplete(table, pending)) {
      await withFieldErrors(call, [pending], () => runValidators(table, pending));
    }
    pending.isValidated = true;
  }
}

function setTimestamps({ createdAt, updatedAt, model }: Table, { instance }: PendingRow, now: Date): void {
  for (const column of [createdAt, updatedAt]) {
    if (column) instance.dataValues[column.name] ??= timestampValue(model, column.name, now);
  }
}

function runValidators(table: Table, pending: PendingRow): Promise<unknown> {
  const { instance } = pending;
  excuseDefaults(table, pending);
  const fields = instance.isNewRecord ? undefined : instance.changed() || [];
  if (table.validators === 'row') return validateObserving(table.model, instance, fields);
  return instance.validate({ hooks: false, fields });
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
