import type { Column } from '../model/column.js';
import type { Entity, OrderTerm, Path, Relation } from '../model/entity.js';
import { and, FALSE, TRUE, whereClause } from '../model/sql.js';
import type { Table } from '../model/table.js';
import type { Deleted } from '../schema/inputs.js';

/**
 * The one way in which a query learns which rows of an entity a call may touch: a condition on
 * the table's own alias, which ANDs the model's scope, its hooks, soft deletes and the policy.
 */
export type Bounds = (entity: Entity, deleted?: Deleted) => string;

export const fromTable = ({ sql, alias }: Table): string => `${sql} AS ${alias}`;
export const columnOf = ({ alias }: { alias: string }, column: Column): string => `${alias}.${column.sql}`;
export const columnsOf = (owner: { alias: string }, columns: Column[]): string =>
  columns.map((column) => columnOf(owner, column)).join(', ');

/** The entity's rows within bounds, under the entity's alias. PostgreSQL flattens the subquery. */
export function sourceOf(entity: Entity, bounds: Bounds): string {
  const condition = bounds(entity);
  if (condition === TRUE) return `${entity.table.sql} AS ${entity.alias}`;
  return `(SELECT * FROM ${fromTable(entity.table)} WHERE ${condition}) AS ${entity.alias}`;
}

/**
 * A relation's rows as a FROM item, the column in it that refers to a parent, and the condition that ties
 * them to one value of the parent's key. With `distinct`, repeated links to one row give it once.
 */
export function relatedRows(relation: Relation, parentKey: string, bounds: Bounds, distinct = false) {
  const { through, relatedKey, table } = relation;
  const target = sourceOf(relation, bounds);
  const ownKey = columnOf(relation, relatedKey);
  if (through) {
    const [link, other] = [columnOf(through, through.parentKey), columnOf(through, through.relatedKey)];
    const all = sourceOf(through, bounds);
    const links = distinct ? `(SELECT DISTINCT ${link}, ${other} FROM ${all}) AS ${through.alias}` : all;
    return { from: `(${links} JOIN ${target} ON ${ownKey} = ${other})`, link, tie: `${link} = ${parentKey}` };
  }
  const tie = `${ownKey} = ${parentKey}`;
  if (!relation.picksOne) return { from: target, link: ownKey, tie };
  const key = columnsOf(relation, table.key);
  const first = `SELECT ${key} FROM ${target} WHERE ${tie}${orderClause(relation, relation.order, bounds)} LIMIT 1`;
  return { from: target, link: ownKey, tie: `${tie} AND (${key}) = (${first})` };
}

/** Whether a parent has a related row of which `condition` holds. */
export function existsRelated(parent: Entity, relation: Relation, test: { condition: string; bounds: Bounds }): string {
  if (test.condition === FALSE) return FALSE;
  const { from, tie } = relatedRows(relation, columnOf(parent, relation.parentKey), test.bounds);
  return `EXISTS (SELECT 1 FROM ${from}${whereClause(and([tie, test.condition]))})`;
}

/** The value of a to-one path for a row of `entity`. */
export function pathValue(entity: Entity, { via, column }: Pick<Path, 'via' | 'column'>, bounds: Bounds): string {
  const [relation, ...rest] = via;
  if (!relation) return columnOf(entity, column);
  const { from, tie } = relatedRows(relation, columnOf(entity, relation.parentKey), bounds);
  const value = pathValue(relation, { via: rest, column }, bounds);
  return `(SELECT ${value} FROM ${from} WHERE ${tie}${orderClause(relation, relation.order, bounds)} LIMIT 1)`;
}

export function orderClause(entity: Entity, terms: OrderTerm[], bounds: Bounds): string {
  const parts = terms.map(({ path, descending, nullsFirst }) => {
    const nulls = nullsFirst !== descending ? ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}` : '';
    return `${pathValue(entity, path, bounds)}${descending ? ' DESC' : ''}${nulls}`;
  });
  return parts.length > 0 ? ` ORDER BY ${parts.join(', ')}` : '';
}
