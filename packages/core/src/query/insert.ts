import type { Column } from '../model/column.js';
import { takesParameters, type Values } from '../model/internals.js';
import { escapeDollars } from '../model/sql.js';
import type { Table } from '../model/table.js';
import { byColumn, byRow, type Cells, type Statement } from './insert-values.js';
import { fromTable } from './sources.js';

/**
 * The INSERT for some rows, which is more than one statement only past the limit on parameters. A value that a
 * row leaves out takes its column's default. Values are parameters, so that Sequelize's log does not show them.
 */
export function insertStatements(table: Table, rows: Values[], tail: string): Statement[] {
  const all = table.stored.map((column) => cellsOf(table, column, rows));
  const given = all.filter(({ values }) => values.some((value) => value !== undefined));
  const cells = given.length > 0 ? given : all.slice(0, 1);
  // An upsert by an auto-increment key proposes that key, which an identity column would refuse.
  const overriding = given.some(({ column }) => column.autoIncrement) ? ' OVERRIDING SYSTEM VALUE' : '';
  const head = `INSERT INTO ${fromTable(table)} (${cells.map(({ column }) => column.sql).join(', ')})${overriding}`;

  const text = takesParameters(table.model) ? escapeDollars : String;
  const sources = byColumn(table, cells) ?? byRow(table, cells, rows.length);
  return sources.map(({ sql, bind }) => ({ sql: `${text(head)} ${sql} ${text(tail)}`, bind }));
}

function cellsOf({ key }: Table, column: Column, rows: Values[]): Cells {
  // Sequelize puts NULL in a key that has no value yet.
  const isKey = column.autoIncrement || key.includes(column);
  return { column, values: rows.map((row) => (isKey && row[column.name] === null ? undefined : row[column.name])) };
}
