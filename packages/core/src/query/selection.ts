import { textOf } from '../column-types/column-types.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { join, label, type Sql, sql } from '../sql/sql.js';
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
