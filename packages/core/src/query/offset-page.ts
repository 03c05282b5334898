import type { ResourceInfo } from '../resource/resource.js';
import type { ReadInput } from '../schema/inputs.js';
import { param, preparable, type Sql, sql } from '../sql/sql.js';
import { matchSql } from './match.js';
import type { RowConditions } from './row-conditions.js';
import type { Slice } from './select.js';
import { countMatchingSql, orderedSql } from './select.js';
import type { DbRow } from './selection.js';

/**
 * A page and the total in one statement, and so from one snapshot. The slice's limit is one more than the page's size,
 * and that further row carries the total. PostgreSQL runs a subquery only once its value is needed, so the last page,
 * which knows the total, counts nothing.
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
  const total = sql`CASE WHEN row_number() OVER () = ${param(slice.limit)} THEN (${count})::text END`;
  const query = sql`SELECT *, ${total} AS "~total" FROM (${page}) AS "~p"`;
  return page.isPreparable && count.isPreparable ? preparable(query) : query;
}

/** The total in the answer to `offsetPageSql`, if there is a page after this one. */
export function totalAfter(rows: DbRow[]): number | undefined {
  const total = rows.at(-1)?.['~total'];
  return typeof total === 'string' ? Number(total) : undefined;
}
