import type { Column } from '../model/column.js';
import { literalOf } from '../model/column-types.js';
import { and } from '../model/sql.js';
import type { Table } from '../model/table.js';
import { keyOf, type Stored } from './selection.js';
import { columnOf } from './sources.js';

/** Values for some columns, as SQL literals. */
export type Tuple = string[];

/** The result column that says which tuple a row matched. */
export const POSITION = '~i';

export const tupleOf = (columns: Column[], values: unknown[]): Tuple =>
  columns.map(({ type }, index) => literalOf(type, values[index]));

/**
 * Tuples as a FROM item named `"~v"`, with their position and the columns `"~0"`, `"~1"` and so on.
 * Its first row, all NULL, gives the literals the columns' own types, whatever the model says of them.
 */
export function tuplesSource(table: Table, columns: Column[], tuples: Tuple[]): string {
  const types = columns.map(({ sql }) => `(SELECT ${sql} FROM ${table.sql} WHERE FALSE)`);
  const rows = tuples.map((tuple, position) => `(${position}, ${tuple.join(', ')})`);
  const names = columns.map((_, index) => `"~${index}"`);
  return `(VALUES ${[`(NULL, ${types.join(', ')})`, ...rows].join(', ')}) AS "~v" ("${POSITION}", ${names.join(', ')})`;
}

/** Whether a row's columns equal one of the tuples. */
export function inTuples(table: Table, columns: Column[], tuples: Tuple[]): string {
  const values = columns.map((column) => columnOf(table, column));
  const [only] = tuples;
  if (only && tuples.length === 1) return and(values.map((value, index) => `${value} = ${only[index]}`));
  if (columns.length === 1 && only) return `${values[0]} IN (${tuples.join(', ')})`;
  const names = columns.map((_, index) => `"~${index}"`);
  return `(${values.join(', ')}) IN (SELECT ${names.join(', ')} FROM ${tuplesSource(table, columns, tuples)})`;
}

/** Whether a row is one of some stored rows, by its key. */
export function isAmong(table: Table, rows: Stored[]): string {
  const keys = rows.map((row) => keyOf(table, row));
  return inTuples(table, table.key, keys);
}
