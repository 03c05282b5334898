// The value of a field, the rows of a relation, and an order. They share a file because each is made of the others:
// a field may count related rows, a relation may pick its one row by an order, and an order sorts by fields.

import type { CatalogTable } from '../catalog/catalog.js';
import type { Entity, JoinTableInfo, OrderTerm, Path, RelationInfo } from '../resource/entity.js';
import { type Expression, type Field, valueTypes } from '../resource/field.js';
import { and, FALSE, TRUE, whereClause } from '../sql/conditions.js';
import { EMPTY, join, raw, type Sql, sql } from '../sql/sql.js';
import { jsonValueSql } from './json.js';
import { asKeyOf } from './key-casts.js';
import { measureSql } from './measures.js';
import { rowColumns } from './row-columns.js';
import type { RowConditions } from './row-conditions.js';
import { sourceOf } from './row-conditions.js';
import { columnOf, columnsOf, forAlias, storedOf } from './table-sql.js';
import { hasRelationSql } from './when.js';

/**
 * A relation's rows as a FROM item, the column in it that refers to a parent, one value of the parent's key
 * in that column's type, and the condition that ties the rows to it. With `distinct`, repeated links to one row give it once.
 * `linkList` is what will be selected of the link.
 */
export function relatedRows(
  relation: RelationInfo,
  parentKey: Sql,
  rowConditions: RowConditions,
  distinct = false,
  linkList?: Sql,
) {
  const { through, relatedKey, table } = relation;
  const target = sourceOf(relation, rowConditions);
  const keyInRelated = columnOf(relation, relatedKey);
  const sought = asKeyOf(parentKey, relation.parentKey, through?.parentKey ?? relatedKey);
  if (through) {
    const [link, other] = [storedOf(through, through.parentKey), storedOf(through, through.relatedKey)];
    const all = sourceOf(through, rowConditions);
    const once = linkList
      ? sql`ON (${link}, ${other}) ${rowColumns(through, [link, other, linkList])} FROM ${all} ORDER BY ${link}, ${other}, ${columnsOf(through, through.table.key)}`
      : sql`${link}, ${other} FROM ${all}`;
    const links = distinct ? sql`(SELECT DISTINCT ${once}) AS ${through.alias}` : all;
    const from = sql`(${links} JOIN ${target} ON ${keyInRelated} = ${asKeyOf(other, through.relatedKey, relatedKey)})`;
    return { from, link, sought, tie: sql`${link} = ${sought}` };
  }
  const tie = sql`${keyInRelated} = ${sought}`;
  if (!relation.picksOne) return { from: target, link: keyInRelated, sought, tie };
  const key = columnsOf(relation, table.key);
  const first = sql`SELECT ${key} FROM ${target} WHERE ${tie}${orderClause(relation, relation.order, rowConditions)} LIMIT 1`;
  return { from: target, link: keyInRelated, sought, tie: sql`${tie} AND (${key}) = (${first})` };
}

/** As `relatedRows`, for the row of `parent` in an outer query. */
export function rowsOfParent(parent: Entity, relation: RelationInfo, rowConditions: RowConditions, distinct = false) {
  const rows = relatedRows(relation, columnOf(parent, relation.parentKey), rowConditions, distinct);
  if (relation.when.length === 0) return rows;
  const applies = hasRelationSql(parent, relation);
  return { ...rows, tie: and([rows.tie, applies]), sought: sql`CASE WHEN ${applies} THEN ${rows.sought} END` };
}

/** Whether a parent has a related row of which `condition` holds. */
export function existsRelated(
  parent: Entity,
  relation: RelationInfo,
  test: { condition: Sql; rowConditions: RowConditions },
): Sql {
  if (test.condition === FALSE) return FALSE;
  const { from, tie } = rowsOfParent(parent, relation, test.rowConditions);
  return sql`EXISTS (SELECT 1 FROM ${from}${whereClause(and([tie, test.condition]))})`;
}

/** A field's value for a row of `entity`, as it is compared and sorted. */
export function fieldValue(entity: Entity, field: Field, rowConditions: RowConditions): Sql {
  const value = valueWithoutDefault(entity, field, rowConditions);
  return field.whenNull ? sql`COALESCE(${value}, ${field.whenNull.sql})` : value;
}

function valueWithoutDefault(entity: Entity, field: Field, rowConditions: RowConditions): Sql {
  const { expression } = field;
  switch (expression?.kind) {
    case undefined:
      return columnOf(entity, field);
    case 'related':
      return relatedMeasureSql(entity, expression, rowConditions);
    case 'path': {
      const { column, path, type } = expression;
      const isText = column.catalog ? column.catalog.type.name !== 'jsonb' : column.type.filter !== 'jsonb';
      return sql`(${jsonValueSql(storedOf(entity, column), { path, type, isText })})`;
    }
    case 'sql':
      return sql`(${forAlias(entity, rowConditions.given(expression.sql))}::${raw(valueTypes[expression.type][1])})`;
    case 'writable':
      return neverNull(forAlias(entity, rowConditions.writable(entity)));
    case 'link':
      return columnOf(expression.through, expression.field);
    case 'lower':
      return sql`lower(${fieldValue(entity, expression.field, rowConditions)}::text)`;
    case 'built':
      return expression.sql;
  }
}

/** A condition as a boolean. No index serves a filter on `IS TRUE`, so that is only for what is too costly to repeat. */
function neverNull(condition: Sql): Sql {
  return condition.readsOtherRows ? sql`(${condition} IS TRUE)` : sql`(${condition} AND ${condition} IS NOT NULL)`;
}

function relatedMeasureSql(parent: Entity, over: Expression & { kind: 'related' }, rowConditions: RowConditions): Sql {
  const { measure, relation, field, where } = over;
  const condition = where ? rowConditions.given(where) : TRUE;
  // Of a relation that picks one row, it tests that row, and has no say in which it is.
  const isLate = relation.picksOne && condition !== TRUE;
  const rows: RowConditions['rows'] = (entity) =>
    and([rowConditions.rows(entity), entity === relation && !isLate ? condition : TRUE]);
  const { from, tie } = rowsOfParent(parent, relation, { ...rowConditions, rows }, relation.through?.repeats);
  const { through } = relation;
  const source =
    through && !field && rows(relation) === TRUE && linksEachRowOnce(relation, through)
      ? sql`FROM ${sourceOf(through, rowConditions)} WHERE ${tie} AND ${storedOf(through, through.relatedKey)} IS NOT NULL`
      : sql`FROM ${from} WHERE ${and([tie, isLate ? forAlias(relation, condition) : TRUE])}`;
  if (measure === 'exists') return sql`(EXISTS (SELECT ${source}))`;
  if (measure === 'count' || !field) return sql`(SELECT count(*) ${source})`;
  return sql`(SELECT ${measureSql(measure, field, fieldValue(relation, field, rowConditions), true)} ${source})`;
}

/** Whether every link leads to a row of its own, so that counting rows need not look at them. */
function linksEachRowOnce({ table: { catalog }, relatedKey }: RelationInfo, through: JoinTableInfo): boolean {
  const isPlain = (table?: CatalogTable) => table?.kind === 'r' && !table.redirects;
  const leadsThere = ({ columns, table, targets }: CatalogTable['foreignKeys'][number]) =>
    table === catalog?.reference &&
    columns.join() === through.relatedKey.catalogName &&
    targets?.join() === relatedKey.catalogName;
  const links = through.table.catalog;
  return (
    !through.repeats &&
    isPlain(catalog) &&
    !catalog?.rowSecurity &&
    isPlain(links) &&
    links?.foreignKeys.some(leadsThere) === true
  );
}

/** The value of a to-one path for a row of `entity`. */
export function pathValue(
  entity: Entity,
  { via, column }: Pick<Path, 'via' | 'column'>,
  rowConditions: RowConditions,
): Sql {
  const relation = via[0];
  if (!relation) return fieldValue(entity, column, rowConditions);
  const { from, tie } = rowsOfParent(entity, relation, rowConditions);
  const value = pathValue(relation, { via: via.slice(1), column }, rowConditions);
  return sql`(SELECT ${value} FROM ${from} WHERE ${tie}${orderClause(relation, relation.order, rowConditions)} LIMIT 1)`;
}

export function orderClause(entity: Entity, terms: OrderTerm[], rowConditions: RowConditions): Sql {
  const parts = terms.map((term) => sortedSql(pathValue(entity, term.path, rowConditions), term));
  return parts.length > 0 ? sql` ORDER BY ${join(parts)}` : EMPTY;
}

export function sortedSql(value: Sql, { descending, nullsFirst }: Omit<OrderTerm, 'path'>): Sql {
  const directed = descending ? sql`${value} DESC` : value;
  // By default PostgreSQL sorts NULL as the largest value.
  if (nullsFirst === descending) return directed;
  return nullsFirst ? sql`${directed} NULLS FIRST` : sql`${directed} NULLS LAST`;
}
