import type { Column } from '../model/column.js';
import type { Values } from '../model/internals.js';
import { quote } from '../model/sql.js';
import type { Table } from '../model/table.js';

/** A row as a query returns it: attributes by name, and columns of ours whose names start with `~`. */
export type Stored = Values;

/** What to select of a table. */
export interface Selection {
  columns: Column[];
  /** Those of them that will be written back into SQL or into a cursor, through `exactText`. */
  exact: Column[];
}

export function selecting(columns: readonly Column[], exact: readonly Column[] = []): Selection {
  return { columns: [...new Set([...columns, ...exact])], exact: [...new Set(exact)] };
}

/** The select list for results. `present` makes values of what it selects as text. */
export function selectList(table: Table, { columns, exact }: Selection, alias = table.alias): string {
  const items: string[] = [];
  for (const column of columns) {
    const { computed, stored, type } = column;
    if (computed?.sql) items.push(`${computedSql(table, computed.sql, alias)} AS ${column.label}`);
    else if (stored && !computed) items.push(item(alias, column, type.fromText ? '::text' : type.selectCast));
  }
  for (const column of exact) {
    if (column.computed || !(column.type.exact || column.type.fromText)) items.push(exactItem(alias, column));
  }
  return items.join(', ') || 'NULL AS "~"';
}

/** The select list for a write, in which a column has its stored value even if the model's scope computes over it. */
export function storedList({ alias }: Table, { columns, exact }: Selection): string {
  const values = columns.filter(({ stored }) => stored).map((column) => item(alias, column, column.type.selectCast));
  return [...values, ...exact.filter(({ type }) => !type.exact).map((column) => exactItem(alias, column))].join(', ');
}

const item = (alias: string, { sql, label }: Column, cast: string) =>
  `${alias}.${sql}${cast}${sql === label ? '' : ` AS ${label}`}`;
const exactItem = (alias: string, { sql, exactLabel }: Column) => `${alias}.${sql}::text AS "${exactLabel}"`;

/** The scope wrote its expression for the table's own alias, which a relation does not have. */
function computedSql(table: Table, sql: string, alias: string): string {
  return alias === table.alias ? `(${sql})` : `(SELECT ${sql} FROM (SELECT ${alias}.*) AS ${table.alias})`;
}

/** A stored value as text that PostgreSQL reads back without loss, as it would not a `Date`. */
export function exactText(row: Stored, { name, type, exactLabel }: Column): string | null {
  if (exactLabel in row) return row[exactLabel] as string | null;
  return row[name] === null ? null : type.text(row[name]);
}

/** The value of a column that `selectList` has selected. */
export function selectedValue({ sequelize }: Table, row: Stored, { name, type, computed }: Column): unknown {
  const value = row[name];
  return type.fromText && !computed && typeof value === 'string' ? type.fromText(value, sequelize) : value;
}

export function exactLiteral(row: Stored, column: Column): string {
  const text = exactText(row, column);
  return text === null ? 'NULL' : quote(text);
}

/** A stored row's key as SQL literals. */
export const keyOf = ({ key }: Table, row: Stored): string[] => key.map((column) => exactLiteral(row, column));
