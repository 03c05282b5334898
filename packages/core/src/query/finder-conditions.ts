import { literal, type Utils } from 'sequelize';
import type { PreparedFind } from '../model/internals.js';
import { joinedSelectSql, preparedWhereSql } from '../model/render-sql.js';
import type { Table } from '../model/table.js';
import { compile, rewritten, type Sql, sql } from '../sql/sql.js';
import { rowColumns } from './row-columns.js';
import type { DbRow } from './selection.js';
import { columnsOf, fromTable } from './table-sql.js';
import { isAmong } from './tuples.js';

/**
 * Which rows a prepared find would return, as one condition on the table: its joins narrow, and never repeat a row.
 *
 * With `current`, the joins start from the outer query's row instead of a second scan of the table. That is slower
 * over many rows, but a write needs it: after waiting for a lock, only the outer row is the row as it is now.
 */
export function findConditionSql(table: Table, find: PreparedFind, current: boolean): Sql {
  const where = preparedWhereSql(table, find.where);
  if (!find.hasRequired && !find.includeNames?.some((name) => where.text.includes(name))) return where;
  if (!current && table.key.length > 0) {
    const key = columnsOf(table, table.key);
    return sql`(${key}) IN (${joinedSelectSql(table, find, key)})`;
  }
  const joined = joinedSelectSql(table, find, sql`1`);
  const scan = sql`FROM ${fromTable(table)}`;
  const row = sql`FROM (SELECT ${rowColumns({ table, alias: table.alias }, [joined])}) AS ${table.alias}`;
  const select = rewritten(joined, (text) => text.replace(scan.text, () => row.text));
  return sql`EXISTS (${select})`;
}

/** Whether a row is one of some stored rows, for a finder of Sequelize's, which takes no parameters. */
export function inlineKeys(table: Table, rows: DbRow[]): Utils.Literal {
  const { text, values } = compile(isAmong(table, rows));
  const slots = /"(?:[^"]|"")*"|\$(\d+)/g;
  const quoted = (value: unknown) => (value === null ? 'NULL' : table.sequelize.escape(String(value)));
  return literal(text.replace(slots, (name, number) => (number ? quoted(values[number - 1]) : name)));
}
