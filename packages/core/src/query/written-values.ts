import type { Column } from '../model/column.js';
import { isExpression } from '../model/internals.js';
import { savedSql } from '../model/render-sql.js';
import type { Table } from '../model/table.js';
import { param, raw, type Sql } from '../sql/sql.js';

/** What one row of a write gives its columns. */
export type RowValues = Map<Column, Sql>;

export const DEFAULT = raw('DEFAULT');

/** The protocol counts a statement's parameters in 16 bits. Some are left for its conditions. */
const MOST_PARAMETERS = 50_000;

/** Splits rows of `width` values each, so that no statement has too many parameters. */
export function inChunks<T>(rows: T[], width: number): T[][] {
  const size = Math.floor(MOST_PARAMETERS / Math.max(width, 1));
  if (rows.length <= size) return [rows];
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, at) => rows.slice(at * size, (at + 1) * size));
}

/** A value being written to a column. */
export function writtenSql({ model }: Table, { type, attribute }: Column, value: unknown): Sql {
  if (value === null) return param(null);
  const spelt = type.spelt?.(value);
  if (spelt) return spelt;
  const text = type.written && !isExpression(value) ? type.written(value) : undefined;
  return text === undefined ? savedSql(model, attribute, value) : param(text);
}

/** As `writtenSql`, for many rows. A value that repeats down a column, such as a tenant, is formatted and sent once. */
export function valueWriter(table: Table): (column: Column, value: unknown) => Sql {
  const last = new Map<Column, { value: unknown; written: Sql }>();
  return (column, value) => {
    const known = last.get(column);
    if (known && Object.is(known.value, value)) return known.written;
    const written = writtenSql(table, column, value);
    last.set(column, { value, written });
    return written;
  };
}
