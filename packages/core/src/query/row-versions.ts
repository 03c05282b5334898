import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { arrayParam } from '../sql/arrays.js';
import type { Sql } from '../sql/sql.js';
import { param, sql } from '../sql/sql.js';
import { storedOf } from './table-sql.js';
import type { Tuple } from './tuples.js';
import { inTuples } from './tuples.js';
import { updateSql } from './update.js';
/** The query for whether the transaction keeps one snapshot, and for which of `columns` its role may update first. */
export function rewriteRightsSql(table: Table, columns: Column[]): Sql {
  const names = arrayParam(columns.map(({ catalogName }) => catalogName));
  return sql`SELECT (current_setting('transaction_isolation') IN ('repeatable read', 'serializable'))::text AS "keepsSnapshot",
    (SELECT name FROM unnest(${names}::text[]) AS name
      WHERE has_column_privilege(${param(table.sql.text)}::text, name, 'UPDATE')
        AND has_column_privilege(${param(table.sql.text)}::text, name, 'SELECT') LIMIT 1) AS "column"`;
}

/** An UPDATE that changes no value, but gives its rows a new version in PostgreSQL's sense. */
export const rewriteSql = (table: Table, column: Column, keys: Tuple[]): Sql =>
  updateSql(table, new Map([[column, storedOf(table, column)]]), inTuples(table, table.key, keys), sql`1`);
