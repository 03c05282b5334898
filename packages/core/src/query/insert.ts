import { type Column, isGenerated } from '../model/column.js';
import type { Table } from '../model/table.js';
import { bareValue, EMPTY, join, preparable, type Sql, sql } from '../sql/sql.js';
import { fromTable } from './table-sql.js';
import { unnested } from './tuples.js';
import { DEFAULT, inChunks, type RowValues } from './written-values.js';

/**
 * A function call with none inside it. Other SQL may mean something else in a SELECT: `DEFAULT` is refused there,
 * a `ROW` has no type, and a subquery runs once for all rows.
 */
const PLAIN_CALL = /^(?!row\()([\w.]+\([^()]*\)|(current_|local)\w+)$/i;

/**
 * The INSERT for some rows, which is more than one statement only past the limit on parameters. A value that a
 * row leaves out takes its column's default. `tail` ends each; a RETURNING in it yields the rows in the same order.
 */
export function insertStatements(table: Table, rows: RowValues[], tail: Sql): Sql[] {
  const named = new Set<Column>();
  for (const row of rows) for (const column of row.keys()) named.add(column);
  const sent = [...named].filter((column) => !isGenerated(column));
  const columns = sent.length > 0 ? sent : table.stored.filter(({ catalog }) => !catalog?.generated).slice(0, 1);
  // An upsert by an auto-increment key proposes that key, which an identity column would refuse.
  const overriding = sent.some(({ autoIncrement }) => autoIncrement) ? sql` OVERRIDING SYSTEM VALUE` : EMPTY;
  const head = sql`INSERT INTO ${fromTable(table)} (${join(columns.map((column) => column.sql))})${overriding}`;

  const selected = rows.length > 1 ? byColumn(table, columns, rows) : undefined;
  if (selected) return [sql`${head} SELECT ${selected} ${tail}`];

  return inChunks(rows, columns.length).map((chunk) => {
    const lists = chunk.map((row) => sql`(${join(columns.map((column) => row.get(column) ?? DEFAULT))})`);
    const statement = sql`${head} VALUES ${join(lists)} ${tail}`;
    return rows.length === 1 ? preparable(statement) : statement;
  });
}

/** The rows as a select list with one parameter for each column, if they can be. */
function byColumn(table: Table, columns: Column[], rows: RowValues[]): Sql | undefined {
  const cells = columns.map((column) => ({ column, values: rows.map((row) => row.get(column) ?? DEFAULT) }));
  const varying = cells.filter(({ values }) => values.some((value) => value !== values[0]));
  const items = cells.map((each) =>
    varying.includes(each) ? unnested(table, each) : asConstant(each.values[0] as Sql),
  );
  return varying.length > 0 && items.every((item) => item !== undefined) ? join(items) : undefined;
}

const asConstant = (value: Sql) => (bareValue(value) !== undefined || PLAIN_CALL.test(value.text) ? value : undefined);
