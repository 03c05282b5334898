import { appParserOf } from '../../model/app-parsers.js';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { type DbRow, fromSelected } from '../../query/selection.js';
import type { Values } from '../../util/objects.js';
import { copyOf } from '../../util/objects.js';
import { toWire } from '../../util/to-wire.js';

/** A selected value as a client gets it. */
export const clientValue = (column: Pick<Column, 'type'>, value: unknown): unknown =>
  column.type.structured ? toWire(fromSelected(column, value)) : fromSelected(column, value);

/** A stored row for a second holder, who may change its values in place. One that has only scalars needs no copy. */
export function unshared(row: DbRow): DbRow {
  for (const name in row) if (typeof row[name] === 'object' && row[name] !== null) return copyOf(row) as DbRow;
  return row;
}

/**
 * Makes of a stored row the values that Sequelize would give an instance. With `computes`, by the model's scope.
 * They are copies, since a hook or a getter may change them in place, and the stored row may be used again.
 */
export function appValuesOf(table: Table, columns: Column[], computes: boolean): (row: DbRow) => Values {
  const readers = columns.map((column) => {
    if (computes && column.computed) return (value: unknown) => value;
    return appParserOf(table, column) ?? ((value: unknown) => fromSelected(column, value));
  });
  return (row) => {
    const values: Values = {};
    for (let index = 0; index < columns.length; index++) {
      const { name } = columns[index] as Column;
      if (row[name] !== undefined) values[name] = readers[index]?.(copyOf(row[name]));
    }
    return values;
  };
}
