import type { ResourceInfo } from '../resource/resource.js';
import type { GetInput, MatchInput, ReadInput } from '../schema/inputs.js';
import { and, whereClause } from '../sql/conditions.js';
import { EMPTY, hasValues, param, preparable, type Sql, sql } from '../sql/sql.js';
import { orderClause } from './expressions.js';
import { matchSql } from './match.js';
import { requestedOrder } from './order.js';
import { type Listing, listSql, pager } from './result-columns.js';
import type { RowConditions } from './row-conditions.js';
import { constant, fromTable } from './table-sql.js';
import { inTuples, tupleOf } from './tuples.js';

export type ReadLock = boolean | 'nowait' | 'skipLocked' | undefined;

const lockSuffix = { true: EMPTY, nowait: sql` NOWAIT`, skipLocked: sql` SKIP LOCKED` };

const lockClause = ({ alias }: ResourceInfo, lock: ReadLock): Sql =>
  lock ? sql` FOR UPDATE OF ${alias}${lockSuffix[`${lock}`]}` : EMPTY;

/** How many rows a value matches decides the best plan, so only a query whose condition has no value is prepared. */
const preparableWithout = (match: Sql, query: Sql): Sql => (hasValues(match) ? query : preparable(query));

/** The first rows of an ordered query, whose condition is `match`. */
export function limited(query: Sql, limit: number, match: Sql): Sql {
  if (hasValues(match)) return sql`${query} LIMIT ${param(limit)}`;
  // A plan for any limit must assume a tenth of the table, and is never kept. The inner limit tells it the magnitude.
  const magnitude = constant(2 ** Math.ceil(Math.log2(Math.max(limit, 1))));
  return preparable(sql`SELECT * FROM (${query} LIMIT ${magnitude}) AS "~l" LIMIT ${param(limit)}`);
}

export function getSql(
  resource: ResourceInfo,
  input: GetInput,
  { listing, lock }: { listing: Listing; lock: ReadLock },
  rowConditions: RowConditions,
) {
  const { table } = resource;
  const match = matchSql(resource, input, rowConditions);
  const condition = input.id ? and([inTuples(table, table.key, [tupleOf(table.key, input.id)]), match]) : match;
  const query = sql`SELECT ${listSql(listing, rowConditions)} FROM ${fromTable(table)}${whereClause(condition)} LIMIT 2${lockClause(resource, lock)}`;
  return input.id ? preparable(query) : query;
}

export interface Slice {
  listing: Listing;
  limit: number;
  offset?: number;
  lock?: ReadLock;
  /** The input's condition, if that has been built already. */
  match?: Sql;
}

/** The matching rows in the order asked for, or else the default one. */
export function orderedSql(resource: ResourceInfo, input: ReadInput, slice: Slice, rowConditions: RowConditions) {
  const terms = requestedOrder(resource, input, rowConditions) ?? resource.defaultOrder;
  const order = orderClause(resource, terms, rowConditions);
  const { listing, limit, offset, lock, match = matchSql(resource, input, rowConditions) } = slice;
  const page = pager(listing, terms, rowConditions, { skipsRows: Boolean(offset) });
  return page((list) => {
    const query = sql`SELECT ${list} FROM ${fromTable(resource.table)}${whereClause(match)}${order}`;
    if (!offset && !lock) return limited(query, limit, match);
    return sql`${query} LIMIT ${param(limit)} OFFSET ${param(offset ?? 0)}${lockClause(resource, lock)}`;
  });
}

export const countSql = (resource: ResourceInfo, input: MatchInput, rowConditions: RowConditions): Sql =>
  countMatchingSql(resource, matchSql(resource, input, rowConditions));

export function countMatchingSql(resource: ResourceInfo, match: Sql): Sql {
  return preparableWithout(
    match,
    sql`SELECT count(*) AS "count" FROM ${fromTable(resource.table)}${whereClause(match)}`,
  );
}

export function existsSql(resource: ResourceInfo, input: MatchInput, rowConditions: RowConditions): Sql {
  const match = matchSql(resource, input, rowConditions);
  return preparableWithout(match, sql`SELECT 1 FROM ${fromTable(resource.table)}${whereClause(match)} LIMIT 1`);
}
