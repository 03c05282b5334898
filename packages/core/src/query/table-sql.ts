import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import type { Entity } from '../resource/entity.js';
import { join, NULL, raw, type Sql, sql } from '../sql/sql.js';
import { rowColumns } from './row-columns.js';

export const fromTable = (table: Table): Sql => sql`${table.sql} AS ${table.alias}`;
/** A column as it is stored, */
export const storedOf = ({ alias }: { alias: Sql }, column: Column): Sql => sql`${alias}.${column.sql}`;
/** and as it is compared and sorted. */
export const columnOf = ({ alias }: { alias: Sql }, column: Column): Sql =>
  sql`${alias}.${column.sql}${column.type.compareCast}`;
export const columnsOf = (owner: { alias: Sql }, columns: Column[]): Sql =>
  join(columns.map((column) => columnOf(owner, column)));

/** A number of ours or of the options. A client's is a parameter. */
export const constant = (number: number): Sql => raw(String(number));

/** The app writes its SQL for a table's own alias, which a relation does not have. */
export function forAlias({ table, alias }: Pick<Entity, 'table' | 'alias'>, expression: Sql): Sql {
  if (alias.text === table.alias.text) return sql`(${expression})`;
  return sql`(SELECT ${expression} FROM (SELECT ${rowColumns({ table, alias }, [expression], table.alias)}) AS ${table.alias})`;
}

/** Gives a parameter the type of a column, whatever the model says of it. The role need not be able to read it. */
export const typedAs = (table: Table, column: Column, value: Sql = NULL): Sql =>
  sql`CASE WHEN FALSE THEN (SELECT ${column.sql} FROM ${table.sql}) ELSE ${value} END`;
