import { Model } from 'sequelize';
import { hasHook, joinedSelectSql, type PreparedFind, preparedWhereSql } from '../model/internals.js';
import type { Table } from '../model/table.js';
import { columnsOf, fromTable } from '../query/sources.js';

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'];

/** Whether the app has a say in the model's finds, which must then be asked for on every call. */
export function intervenesInFinds({ model }: Table): boolean {
  return hasHook(model, FIND_HOOKS) || model.findAll !== Model.findAll;
}

/**
 * Which rows a prepared find would return, as one condition on the table: its joins narrow, and never repeat a row.
 *
 * With `current`, the joins start from the outer query's row instead of a second scan of the table. That is slower
 * over many rows, but a write needs it: after waiting for a lock, only the outer row is the row as it is now.
 */
export function findConditionSql(table: Table, find: PreparedFind, current: boolean): string {
  const where = preparedWhereSql(table.model, find.where);
  if (!find.hasRequired && !find.includeNames?.some((name) => where.includes(name))) return where;
  const key = columnsOf(table, table.key);
  const select = joinedSelectSql(table.model, find, key);
  if (!current) return `(${key}) IN (${select})`;
  return `EXISTS (${select.replace(`FROM ${fromTable(table)}`, () => `FROM (SELECT ${table.alias}.*) AS ${table.alias}`)})`;
}
