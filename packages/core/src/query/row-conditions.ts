// Which rows of a table a call may touch.

import { operandSql } from '../column-types/column-types.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import type { Entity } from '../resource/entity.js';
import type { AppSql } from '../resource/field.js';
import type { Deleted } from '../schema/inputs.js';
import { not, TRUE } from '../sql/conditions.js';
import { readingOtherRows, type Sql, sql } from '../sql/sql.js';
import { columnOf, fromTable } from './table-sql.js';

/** The one way in which a query learns what a call may touch of an entity. */
export interface RowConditions {
  /** A condition on the table's own alias, which ANDs the model's scope, its hooks, soft deletes and the policy. */
  rows(entity: Entity, deleted?: Deleted): Sql;
  /** False for a field that a find hook or `fieldAccess` keeps from this call. */
  shows(entity: Entity, column: Column): boolean;
  /** What a computed field's options give for this call. */
  given(part: AppSql): Sql;
  /** A condition on the table's own alias: the `writeScope` that an update by this caller would have. */
  writable(entity: Entity): Sql;
}

/** Whether a row of a paranoid table is not deleted. */
export function liveSql(table: Table): Sql {
  if (!table.deletedAt) return TRUE;
  const [column, live] = [columnOf(table, table.deletedAt), table.deletedAt.attribute.defaultValue];
  return live ? sql`${column} = ${operandSql(table.deletedAt.type, live)}` : sql`${column} IS NULL`;
}

export const deletedSql = (table: Table): Sql => not(liveSql(table));

/** The entity's rows that the call may touch, under the entity's alias. PostgreSQL flattens the subquery. */
export function sourceOf(entity: Entity, rowConditions: RowConditions): Sql {
  const condition = rowConditions.rows(entity);
  return readingOtherRows(sql`${rowsWhere(entity.table, condition)} AS ${entity.alias}`);
}

function rowsWhere(table: Table, condition: Sql): Sql {
  if (condition === TRUE) return table.sql;
  // A join takes an alias too, and unlike `*` needs a right only to those of its columns that are then used.
  if (table.catalog?.columnGrants) return sql`((SELECT) AS "~one" JOIN ${fromTable(table)} ON ${condition})`;
  return sql`(SELECT * FROM ${fromTable(table)} WHERE ${condition})`;
}
