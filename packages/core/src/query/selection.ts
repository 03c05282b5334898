import { textOf } from '../column-types/column-types.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { join, label, raw, type Sql, sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { forAlias } from './table-sql.js';
import type { Tuple } from './tuples.js';

/** A row as a query returns it: attributes by name, and columns of ours whose names start with `~`. */
export type DbRow = Values;

/** What to select of a table. */
export interface Selection {
  columns: Column[];
  /** Those of them that will be written back into SQL or into a cursor, through `exactText`. */
  exact: Column[];
}

export function selecting(columns: readonly Column[], exact: readonly Column[] = []): Selection {
  return { columns: [...new Set([...columns, ...exact])], exact: [...new Set(exact)] };
}

const isExact = ({ type }: Column) => type.exact || type.fromText !== undefined;

/** The select list for results. `selectedValue` makes values of what it selects as text. */
export function selectList(table: Table, { columns, exact }: Selection, alias = table.alias): Sql {
  const items = columns.flatMap((column) => {
    const { computed, stored } = column;
    if (computed?.sql) return sql`${forAlias({ table, alias }, computed.sql)} AS ${column.label}`;
    return stored && !computed ? item(alias, column) : [];
  });
  const texts = exact.filter((column) => column.computed || !isExact(column));
  return listOf([...items, ...texts.map((column) => exactItem(alias, column))]);
}

/** The select list for a write, in which a column has its stored value even if the model's scope computes over it. */
export function storedList({ alias }: Table, { columns, exact }: Selection): Sql {
  const items = columns.filter(({ stored }) => stored).map((column) => item(alias, column));
  return listOf([...items, ...exact.filter((column) => !isExact(column)).map((column) => exactItem(alias, column))]);
}

const UNBOUNDED_TYPES = new Set(['json', 'jsonb', 'text', 'citext', 'bytea', 'numeric', 'xml', 'tsvector']);
const LARGE_BYTES = raw('2048');

const mayBeLarge = ({ stored, type, catalog }: Column) =>
  stored && (type.structured || type.element !== undefined || UNBOUNDED_TYPES.has(catalog?.type.name ?? ''));

/** As `storedList`, but with NULL for each large value. `omittedBytes` tells whether a row has any. */
export function smallValuesList(table: Table, { columns, exact }: Selection): Sql {
  const { alias, key } = table;
  const unbounded = columns.filter((column) => mayBeLarge(column) && !key.includes(column));
  const others = (some: Column[]) => some.filter((column) => !unbounded.includes(column));
  const items = [storedList(table, { columns: others(columns), exact: others(exact) })];
  const sizes: Sql[] = [];
  for (const column of unbounded) {
    const value = sql`${alias}.${column.sql}`;
    const bytes = sql`octet_length(${value}::text)`;
    // The first test reads no TOAST data, but a compressed value may pass it.
    const isSmall = sql`pg_column_size(${value}) <= ${LARGE_BYTES} AND ${bytes} <= ${LARGE_BYTES}`;
    items.push(sql`CASE WHEN ${isSmall} THEN ${value}${column.type.selectCast} END AS ${column.label}`);
    if (exact.includes(column) && !isExact(column)) {
      items.push(sql`CASE WHEN ${isSmall} THEN ${value}::text END AS ${label(column.exactLabel)}`);
    }
    sizes.push(sql`CASE WHEN ${isSmall} THEN NULL ELSE ${bytes} END`);
  }
  if (sizes.length > 0) items.push(sql`array_to_string(ARRAY[${join(sizes)}], ' ') AS "~omitted"`);
  return join(items);
}

/** The size of what `smallValuesList` has left out of a row. */
export function omittedBytes(row: DbRow): number {
  const sizes = row['~omitted'] as string | undefined;
  return sizes ? sizes.split(' ').reduce((sum, size) => sum + Number(size), 0) : 0;
}

const wholeRows = new WeakMap<Table, Sql>();

/** The select list for rows that will be written: validators and hooks see every column, hidden or not. */
export function wholeRow(table: Table): Sql {
  const list = wholeRows.get(table) ?? storedList(table, selecting([...table.columns.values()], table.key));
  wholeRows.set(table, list);
  return list;
}

/** The list for columns that the engine needs and no result shows. */
export const columnList = (table: Table, columns: Column[]): Sql => storedList(table, selecting([], columns));

export const keyList = (table: Table): Sql => columnList(table, table.key);

const listOf = (items: Sql[]) => (items.length > 0 ? join(items) : sql`NULL AS "~"`);

function item(alias: Sql, column: Column): Sql {
  const value = sql`${alias}.${column.sql}${column.type.selectCast}`;
  return column.sql.text === column.label.text ? value : sql`${value} AS ${column.label}`;
}

const exactItem = (alias: Sql, column: Column) => sql`${alias}.${column.sql}::text AS ${label(column.exactLabel)}`;

/** A stored value as text that PostgreSQL reads back without loss, as it would not a `Date`. */
export function exactText(row: DbRow, { name, type, exactLabel }: Column): string | null {
  if (exactLabel in row) return row[exactLabel] as string | null;
  return type.fromText ? (row[name] as string | null) : textOf(type, row[name]);
}

/** The value of a column that has been selected with its cast. */
export const fromSelected = ({ type }: Pick<Column, 'type'>, value: unknown): unknown =>
  type.fromText && typeof value === 'string' ? type.fromText(value) : value;

export const keyOf = ({ key }: Table, row: DbRow): Tuple => key.map((column) => exactText(row, column));
