import { textOf } from '../column-types/column-types.js';
import { endOfMillisecond } from '../column-types/timestamps.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { arrayParam, equalsAny } from '../sql/arrays.js';
import { and } from '../sql/conditions.js';
import { bareValue, EMPTY, join, label, NULL, param, type Sql, sql } from '../sql/sql.js';
import { type DbRow, keyOf } from './selection.js';
import { columnOf, constant, typedAs } from './table-sql.js';

/** Values for some columns, as text that PostgreSQL reads. */
export type Tuple = (string | null)[];

/** The result column that says which tuple a row matched. */
export const POSITION = '~i';
export const GIVEN_POSITION = sql`"~v"."~i"`;

export const tupleOf = (columns: Column[], values: unknown[]): Tuple =>
  columns.map(({ type }, index) => textOf(type, values[index]));

export const identityOf = (tuple: Tuple): string => JSON.stringify(tuple);

/** One column of some rows that are given in a statement. */
export interface Cells {
  column: Column;
  values: Sql[];
}

/** The column at an index of `givenRows`. */
export const given = (index: number): Sql => sql`"~v".${label(`~${index}`)}`;

/**
 * The cells as a set of values from one parameter, if they can be. PostgreSQL would take about a third as long to parse
 * and plan a long VALUES list as to insert its rows.
 */
export function unnested(table: Table, { column, values }: Cells): Sql | undefined {
  if (!column.type.listable) return undefined;
  const texts: (string | null)[] = [];
  for (const piece of values) {
    const value = bareValue(piece);
    if (value === null && table.catalog?.arrayNulls === false) return undefined;
    if (value === undefined || (value !== null && typeof value === 'object')) return undefined;
    texts.push(value === null ? null : String(value));
  }
  // The branch that is never taken gives the list its column's own type, whatever the model says of it.
  return sql`unnest(CASE WHEN FALSE THEN ARRAY(SELECT ${column.sql} FROM ${table.sql}) ELSE ${arrayParam(texts)} END)`;
}

/** Rows as a FROM item named `"~v"`, with their position, and each of the cells in the type of its column. */
export function givenRows(table: Table, cells: Cells[], count: number): Sql {
  const names = sql`AS "~v" (${join([label(POSITION), ...cells.map((_, index) => label(`~${index}`))])})`;
  if (count === 1) {
    const typed = cells.map(({ column, values }) => typedAs(table, column, values[0]));
    return sql`(SELECT ${join([constant(0), ...typed])}) ${names}`;
  }
  const lists = cells.map((each) => unnested(table, each));
  if (lists.every((list) => list !== undefined)) {
    return sql`(SELECT ${join([sql`generate_series(0, ${param(count - 1)}::int4)`, ...lists])}) ${names}`;
  }
  // The first row, all NULL, gives the others their types.
  const rows = [join([NULL, ...cells.map(({ column }) => typedAs(table, column))])];
  for (let index = 0; index < count; index++) {
    rows.push(join([constant(index), ...cells.map(({ values }) => values[index] as Sql)]));
  }
  return sql`(SELECT * FROM (VALUES ${join(rows.map((row) => sql`(${row})`))}) AS "~r" WHERE "column1" IS NOT NULL) ${names}`;
}

/** The cells for tuples. A time has two: the first and the last that it may stand for. */
export function tupleCells(columns: Column[], tuples: Tuple[]): Cells[] {
  return columns.flatMap((column, index) => {
    const texts = tuples.map((tuple) => tuple[index] ?? null);
    const forms = column.type.finerThanSent ? [texts, texts.map((text) => text && endOfMillisecond(text))] : [texts];
    return forms.map((form) => ({ column, values: form.map(param) }));
  });
}

/** Whether a row's columns equal the values of `tupleCells`, each of which `valueAt` gives. */
export function equalsCells(owner: { alias: Sql }, columns: Column[], valueAt: (index: number) => Sql): Sql {
  let index = 0;
  const next = ({ type }: Column) =>
    type.compareCast === EMPTY ? valueAt(index++) : sql`${valueAt(index++)}${type.compareCast}`;
  return and(
    columns.map((column) =>
      column.type.finerThanSent
        ? sql`${columnOf(owner, column)} BETWEEN ${next(column)} AND ${next(column)}`
        : sql`${columnOf(owner, column)} = ${next(column)}`,
    ),
  );
}

/** Whether a row's columns equal one of the tuples. */
export function inTuples(table: Table, columns: Column[], tuples: Tuple[]): Sql {
  const only = columns[0];
  const isSimple = only && columns.length === 1 && only.type.listable && !only.type.finerThanSent;
  if (isSimple && tuples.length === 1) return sql`${columnOf(table, only)} = ${param(tuples[0]?.[0])}`;
  if (isSimple)
    return equalsAny(
      columnOf(table, only),
      tuples.flatMap(([text]) => text ?? []),
    );
  const cells = tupleCells(columns, tuples);
  if (tuples.length > 1) {
    return sql`EXISTS (SELECT FROM ${givenRows(table, cells, tuples.length)} WHERE ${equalsCells(table, columns, given)})`;
  }
  return equalsCells(table, columns, (index) => {
    const { column, values } = cells[index] as Cells;
    return typedAs(table, column, values[0]);
  });
}

/** Whether a row is one of some stored rows, by its key. */
export function isAmong(table: Table, rows: DbRow[]): Sql {
  const keys = rows.map((row) => keyOf(table, row));
  return inTuples(table, table.key, keys);
}
