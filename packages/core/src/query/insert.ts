import type { Column } from '../model/column.js';
import { takesParameters, type Values, valueSql } from '../model/internals.js';
import { escapeDollars } from '../model/sql.js';
import type { Table } from '../model/table.js';
import { fromTable } from './sources.js';

/** The protocol counts a statement's parameters in 16 bits. */
const MOST_PARAMETERS = 65_535;

export interface Statement {
  sql: string;
  bind?: unknown[];
}

/**
 * The INSERT for some rows, which is more than one statement only past the limit on parameters. A value that a
 * row leaves out takes its column's default. Values are parameters, so that Sequelize's log does not show them.
 */
export function insertStatements(table: Table, rows: Values[], tail: string): Statement[] {
  // Sequelize puts NULL in a key that has no value yet.
  const lacks = (row: Values, column: Column) =>
    row[column.name] === undefined ||
    (row[column.name] === null && (column.autoIncrement || table.key.includes(column)));
  const given = table.stored.filter((column) => rows.some((row) => !lacks(row, column)));
  const columns = given.length > 0 ? given : table.stored.slice(0, 1);
  // An upsert by an auto-increment key proposes that key, which an identity column would refuse.
  const overriding = given.some(({ autoIncrement }) => autoIncrement) ? ' OVERRIDING SYSTEM VALUE' : '';
  const head = `INSERT INTO ${fromTable(table)} (${columns.map(({ sql }) => sql).join(', ')})${overriding} VALUES `;

  const statements: Statement[] = [];
  const size = Math.floor(MOST_PARAMETERS / columns.length);
  for (let start = 0; start < rows.length; start += size) {
    const bind = takesParameters(table.model) ? [] : undefined;
    // A value that repeats down a column, such as a timestamp or a tenant, is formatted and sent once.
    const cells = columns.map((column) => {
      let [last, sql]: [unknown, string] = [undefined, ''];
      return (row: Values) => {
        if (lacks(row, column)) return 'DEFAULT';
        const value = row[column.name];
        if (value !== last) [last, sql] = [value, valueSql(table.model, column.attribute, value, bind)];
        return sql;
      };
    });
    const values = rows.slice(start, start + size).map((row) => `(${cells.map((cell) => cell(row)).join(', ')})`);
    const text = bind ? escapeDollars : String;
    statements.push({ sql: `${text(head)}${values.join(', ')} ${text(tail)}`, bind });
  }
  return statements;
}
