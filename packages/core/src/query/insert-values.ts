import type { Column } from '../model/column.js';
import { boundValue, isExpression, takesParameters, valueSql } from '../model/internals.js';
import { escapeDollars } from '../model/sql.js';
import type { Table } from '../model/table.js';

/** The protocol counts a statement's parameters in 16 bits. */
const MOST_PARAMETERS = 65_535;
/**
 * A function call with none inside it. Other SQL may mean something else in a SELECT: `DEFAULT` is refused there,
 * a `ROW` has no type, and a subquery runs once for all rows.
 */
const PLAIN_CALL = /^(?!row\()([\w.]+\([^()]*\)|(current_|local)\w+)$/i;

export interface Statement {
  sql: string;
  bind?: unknown[];
}

/** One column of the rows to insert. A value is `undefined` where a row leaves it to the default. */
export interface Cells {
  column: Column;
  values: unknown[];
}

/** Any rows as VALUES lists, each within the limit on parameters. */
export function byRow({ model }: Table, cells: Cells[], count: number): Statement[] {
  const lists: Statement[] = [];
  const size = Math.floor(MOST_PARAMETERS / cells.length);
  for (let start = 0; start < count; start += size) {
    const bind = takesParameters(model) ? [] : undefined;
    // A value that repeats down a column, such as a timestamp or a tenant, is formatted and sent once.
    const writers = cells.map(({ column, values }) => {
      let [last, sql]: [unknown, string] = [undefined, ''];
      return (index: number) => {
        const value = values[index];
        if (value === undefined) return 'DEFAULT';
        if (value !== last) [last, sql] = [value, valueSql(model, column.attribute, value, bind)];
        return sql;
      };
    });
    const rows: string[] = [];
    for (let index = start; index < Math.min(start + size, count); index++) {
      rows.push(`(${writers.map((write) => write(index)).join(', ')})`);
    }
    lists.push({ sql: `VALUES ${rows.join(', ')}`, bind });
  }
  return lists;
}

/**
 * The rows as a SELECT with one parameter for each column, if they can be. PostgreSQL would take about a
 * third as long to parse and plan a long VALUES list as to insert its rows.
 */
export function byColumn(table: Table, cells: Cells[]): Statement[] | undefined {
  const varying = cells.filter(({ values }) => values.some((value) => value !== values[0]));
  if (varying.length === 0 || !takesParameters(table.model)) return undefined;
  // Checked before any value is formatted, since `byRow` would format them all again.
  if (varying.some(({ column, values }) => !column.type.listable || values.includes(undefined))) return undefined;
  const bind: unknown[] = [];
  const items: string[] = [];
  for (const each of cells) {
    const item = varying.includes(each) ? listSql(table, each, bind) : constantSql(table, each, bind);
    if (item === undefined) return undefined;
    items.push(item);
  }
  return [{ sql: `SELECT ${items.join(', ')}`, bind }];
}

function constantSql({ model }: Table, { column, values: [value] }: Cells, bind: unknown[]): string | undefined {
  const sql = valueSql(model, column.attribute, value, bind);
  return !isExpression(value) || PLAIN_CALL.test(sql) ? sql : undefined;
}

function listSql(table: Table, { column, values }: Cells, bind: unknown[]): string | undefined {
  const list = values.map((value) => boundValue(table.model, column.attribute, value));
  if (list.includes(undefined)) return undefined;
  // The branch that is never taken gives the list its column's own type, whatever the model says of it.
  const typed = escapeDollars(`ARRAY(SELECT ${column.sql} FROM ${table.sql})`);
  return `unnest(CASE WHEN FALSE THEN ${typed} ELSE $${bind.push(list)} END)`;
}
