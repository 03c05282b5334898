// What rows give their columns, as SQL.

import { isGenerated } from '../../../model/column.js';
import { omitsNull, timestampValue } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import { touch } from '../../../query/update.js';
import type { RowValues } from '../../../query/written-values.js';
import { valueWriter, writtenSql } from '../../../query/written-values.js';
import type { PendingRow } from './pending-row.js';
import { isChanged, storedValue } from './pending-row.js';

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

/** What a delete does to a row of a paranoid table, and with no time, what a restore does. */
export function softDeleteValues(table: Table, time?: Date): RowValues {
  const { deletedAt } = table;
  const values = touchNow(table);
  if (deletedAt) values.set(deletedAt, writtenSql(table, deletedAt, time ?? deletedAt.attribute.defaultValue ?? null));
  return values;
}
