import type { Column } from '../model/column.js';
import type { Values } from '../model/internals.js';
import { label, quote } from '../model/sql.js';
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

export function selectList(table: Table, { columns, exact }: Selection, alias = table.alias): string {
  const items: string[] = [];
  for (const column of columns) {
    if (column.computed) items.push(`${computedSql(table, column, alias)} AS ${label(column.name)}`);
    else if (column.stored) items.push(`${alias}.${column.sql}${column.type.selectCast} AS ${label(column.name)}`);
  }
  for (const column of exact) {
    if (!isExact(column)) items.push(`${alias}.${column.sql}::text AS ${label(column.exactLabel)}`);
  }
  return items.join(', ') || 'NULL AS "~"';
}

/** The select list for a write, in which a column keeps its stored value even if the model's scope computes over it. */
export function storedList(table: Table, { columns, exact }: Selection): string {
  const plain = columns.map((column) => (column.computed ? { ...column, computed: undefined } : column));
  return selectList(table, { columns: plain, exact });
}

/** The scope wrote its expression for the table's own alias, which a relation does not have. */
function computedSql(table: Table, { computed }: Column, alias: string): string {
  return alias === table.alias ? `(${computed})` : `(SELECT ${computed} FROM (SELECT ${alias}.*) AS ${table.alias})`;
}

const isExact = (column: Column) => column.type.exact && !column.computed;

/** A stored value as text that PostgreSQL reads back without loss, as it would not a `Date`. */
export function exactText(row: Stored, column: Column): string | null {
  const value = row[isExact(column) ? column.name : column.exactLabel];
  if (value === null) return null;
  return isExact(column) ? column.type.text(value) : (value as string);
}

export function exactLiteral(row: Stored, column: Column): string {
  const text = exactText(row, column);
  return text === null ? 'NULL' : quote(text);
}

/** A stored row's key as SQL literals. */
export const keyOf = ({ key }: Table, row: Stored): string[] => key.map((column) => exactLiteral(row, column));
