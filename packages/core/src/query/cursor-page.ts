import type { OrderTerm } from '../model/entity.js';
import type { Resource } from '../model/resource.js';
import { and, or, TRUE, whereClause } from '../model/sql.js';
import type { Cursor } from './cursor.js';
import { rangesAfter, type Step } from './keyset.js';
import { exactText, type Stored } from './selection.js';
import { type Bounds, fromTable, orderClause, pathValue } from './sources.js';

export interface Seek {
  order: OrderTerm[];
  /** Where to start and which way to go. Without a position, the walk starts at that end. */
  from: Omit<Cursor, 'position'> & Partial<Cursor>;
  /** The condition that every row must meet. */
  match: string;
  /** The select list, which has the exact values of the order's own columns. */
  list: string;
}

/**
 * The queries for the rows from a position, in the direction of travel, each for a number of rows. The nearest
 * range has one of its own, since it usually fills a page, and planning a union takes as long as reading one.
 */
export function seekQueries(resource: Resource, { order, from, match, list: own }: Seek, bounds: Bounds) {
  const { table } = resource;
  const steps = order.map(
    ({ path, descending, nullsFirst }, index): Step => ({
      path,
      descending: descending !== from.backward,
      nullsFirst: nullsFirst !== from.backward,
      value: pathValue(resource, path, bounds),
      position: from.position?.[index] ?? null,
    }),
  );
  const related = steps.flatMap(({ path, value }, index) =>
    path.via.length > 0 ? `${value}::text AS "~p${index}"` : [],
  );
  const list = [own, ...related].join(', ');
  const sorted = orderClause(resource, steps, bounds);
  const ranges = from.position ? rangesAfter(steps, from.inclusive) : [TRUE];
  // No index serves an order through a relation, and then one scan is better than several.
  const groups = related.length > 0 ? [[or(ranges)]] : [ranges.slice(0, 1), ranges.slice(1)];

  return groups
    .filter((group) => group.length > 0)
    .map((group) => (limit: number) => {
      const tail = `${sorted} LIMIT ${limit}`;
      const select = (columns: string, range: string) =>
        `SELECT ${columns} FROM ${fromTable(table)}${whereClause(and([match, range]))}${tail}`;
      if (group.length === 1) return select(list, or(group));
      const union = group.map((range) => `(${select(`${table.alias}.*`, range)})`).join(' UNION ALL ');
      return `SELECT ${list} FROM (${union}) AS ${table.alias}${tail}`;
    });
}

/** The position of a row that a seek returned. */
export function positionOf(row: Stored, order: OrderTerm[]): Cursor['position'] {
  return order.map(({ path }, index) =>
    path.via.length > 0 ? (row[`~p${index}`] as string | null) : exactText(row, path.column),
  );
}
