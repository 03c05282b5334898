import type { Table } from '../model/table.js';
import { isOwnColumn, type OrderTerm } from '../resource/entity.js';
import type { ResourceInfo } from '../resource/resource.js';
import { arrayParam } from '../sql/arrays.js';
import { and, or, TRUE, whereClause } from '../sql/conditions.js';
import { join, label, param, type Sql, sql } from '../sql/sql.js';
import type { Cursor } from './cursor.js';
import { orderClause, pathValue } from './expressions.js';
import { type KeysetTerm, rangesAfter, trustedNotNull } from './keyset.js';
import { type Listing, pager } from './result-columns.js';
import { rowColumns } from './row-columns.js';
import type { RowConditions } from './row-conditions.js';
import { limited } from './select.js';
import { type DbRow, exactText } from './selection.js';
import { fromTable } from './table-sql.js';

export interface Seek {
  order: OrderTerm[];
  /** Where to start and which way to go. Without a position, the walk starts at that end. */
  from: Omit<Cursor, 'position'> & Partial<Cursor>;
  /** The condition that every row must meet. */
  match: Sql;
  /** What to select, with the exact values of the order's own columns. */
  listing: Listing;
  /** Whether to look for NULLs even where the catalog, as last read, allows none. */
  careful?: boolean;
}

/**
 * The queries for the rows from a position, in the direction of travel, each for a number of rows. The nearest
 * range has one of its own, since it usually fills a page, and planning a union takes as long as reading one.
 *
 * If `trusts` is set, the rows are complete only if there is one of which `isStillNotNull` holds.
 */
export function seekQueries(
  resource: ResourceInfo,
  { order, from, match, listing, careful }: Seek,
  rowConditions: RowConditions,
) {
  const { table } = resource;
  const terms = order.map(
    ({ path, descending, nullsFirst }, index): KeysetTerm => ({
      path,
      descending: descending !== from.backward,
      nullsFirst: nullsFirst !== from.backward,
      value: pathValue(resource, path, rowConditions),
      position: from.position?.[index] ?? null,
    }),
  );
  const sortValues = terms.flatMap(({ path, value }, index) =>
    isOwnColumn(path) ? [] : sql`${value}::text AS ${label(`~p${index}`)}`,
  );
  const trusted = from.position && !careful ? trustedNotNull(terms) : [];
  const notNullChecks = trusted.length > 0 ? [notNullSql(table, trusted)] : [];
  const columns = join([listing.columns, ...sortValues, ...notNullChecks]);
  const page = pager({ ...listing, columns }, order, rowConditions);
  const sorted = orderClause(resource, terms, rowConditions);
  const ranges = from.position ? rangesAfter(terms, { inclusive: from.inclusive, trusted }) : [TRUE];
  // No index serves an order through a relation, and then one scan is better than several.
  const groups = terms.some(({ path }) => path.via.length > 0 || path.column.expression?.kind === 'related')
    ? [[or(ranges)]]
    : [ranges.slice(0, 1), ranges.slice(1)];

  const queryOf = (group: Sql[], limit: number) =>
    page((list) => {
      const select = (columns: Sql, range: Sql) =>
        sql`SELECT ${columns} FROM ${fromTable(table)}${whereClause(and([match, range]))}${sorted}`;
      if (group.length === 1) return limited(select(list, or(group)), limit, match);
      const tail = sql` LIMIT ${param(limit)}`;
      const parts = group.map((range) => sql`(${select(rowColumns(resource, [list, sorted]), range)}${tail})`);
      return sql`SELECT ${list} FROM (${join(parts, ' UNION ALL ')}) AS ${table.alias}${sorted}${tail}`;
    });
  const queries = groups.filter((group) => group.length > 0).map((group) => (limit: number) => queryOf(group, limit));
  return { queries, trusts: trusted.length > 0 };
}

/** A migration may have allowed NULLs since the catalog was read. */
function notNullSql(table: Table, terms: KeysetTerm[]): Sql {
  const names = arrayParam(terms.map(({ path }) => path.column.catalogName));
  return sql`(SELECT bool_and(attnotnull) FROM pg_attribute
    WHERE attrelid = ${param(table.sql.text)}::text::regclass AND attname = ANY (${names}))::text AS "~notNull"`;
}

export const isStillNotNull = (row: DbRow | undefined): boolean => row?.['~notNull'] === 'true';

/** The position of a row that a seek returned. */
export function positionOf(row: DbRow, order: OrderTerm[]): Cursor['position'] {
  return order.map(({ path }, index) =>
    isOwnColumn(path) ? exactText(row, path.column) : (row[`~p${index}`] as string | null),
  );
}
