import type { Entity, OrderTerm } from '../resource/entity.js';
import type { Field } from '../resource/field.js';
import { join, preparable, type Sql, sql } from '../sql/sql.js';
import { fieldValue } from './expressions.js';
import type { RowConditions } from './row-conditions.js';
import { isShown } from './visibility.js';

/** What a result selects of an entity. Unlike the columns, the computed fields depend on the call's row conditions. */
export interface Listing {
  entity: Entity;
  columns: Sql;
  expressions: Field[];
}

export function listSql({ entity, columns, expressions }: Listing, rowConditions: RowConditions): Sql {
  if (expressions.length === 0) return columns;
  const items = expressions
    .filter((column) => isShown(entity, { via: [], column }, rowConditions))
    .map((field) => sql`${fieldValue(entity, field, rowConditions)}${field.type.selectCast} AS ${field.label}`);
  return join([columns, ...items]);
}

/**
 * Gives a query that has a limit its select list. The computed fields are worked out for the rows that it returns, and
 * not for those that it passes.
 */
export function pager(
  listing: Listing,
  order: OrderTerm[],
  rowConditions: RowConditions,
  { skipsRows = false } = {},
): (query: (list: Sql) => Sql) => Sql {
  const { alias, table } = listing.entity;
  const list = listSql(listing, rowConditions);
  // A ranked search sorts all its matches, and would first cast each one's columns. So would an OFFSET those that it skips.
  const defersList = skipsRows || listing.expressions.length > 0 || order[0]?.path.column.expression?.kind === 'built';
  if (!defersList || table.catalog?.columnGrants) return (query) => query(list);
  return (query) => {
    const rows = query(sql`${alias}.*`);
    const page = sql`SELECT ${list} FROM (${rows}) AS ${alias}`;
    return rows.isPreparable ? preparable(page) : page;
  };
}
