import type { ResourceInfo } from '../resource/resource.js';
import type { ReadInput } from '../schema/inputs.js';
import { param, preparable, type Sql, sql } from '../sql/sql.js';
import { matchSql } from './match.js';
import type { RowConditions } from './row-conditions.js';
import type { Slice } from './select.js';
import { countMatchingSql, orderedSql } from './select.js';
import type { DbRow } from './selection.js';

/**
 * A page and the total in one statement, and so from one snapshot. The slice's limit is one more than the page's size.
 * PostgreSQL runs a subquery only once its value is needed, so the last page, which knows the total, counts nothing.
 * The outer join gives a page past the end one empty row, to carry the total.
 */
export function offsetPageSql(
  resource: ResourceInfo,
  input: ReadInput,
  slice: Slice,
  rowConditions: RowConditions,
): Sql {
  // One piece of SQL for both, so that its values are sent once.
  const match = matchSql(resource, input, rowConditions);
  const page = orderedSql(resource, input, { ...slice, match }, rowConditions);
  const count = countMatchingSql(resource, match);
  const found = sql`count("~found") OVER ()`;
  const size = param(slice.limit - 1);
  const isLast = slice.offset ? sql`${found} BETWEEN 1 AND ${size}` : sql`${found} <= ${size}`;
  const query = sql`SELECT "~p".*, CASE WHEN NOT (${isLast}) THEN (${count})::text END AS "~total"
    FROM (SELECT) AS "~one" LEFT JOIN (SELECT TRUE AS "~found", * FROM (${page}) AS "~r") AS "~p" ON TRUE`;
  return page.isPreparable && count.isPreparable ? preparable(query) : query;
}

/** The answer to `offsetPageSql`. The last page has no `total`. */
export function pageWithTotal(rows: DbRow[]): { rows: DbRow[]; total?: number } {
  const total = rows[0]?.['~total'];
  return { rows: rows[0]?.['~found'] ? rows : [], total: typeof total === 'string' ? Number(total) : undefined };
}
