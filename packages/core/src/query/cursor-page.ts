import type { OrderTerm } from '../model/entity.js';
import type { Resource } from '../model/resource.js';
import { and, or, TRUE, whereClause } from '../model/sql.js';
import type { Cursor } from './cursor.js';
import { atPosition, rangesAfter, reversed, type Step } from './keyset.js';
import { exactText, type Selection, type Stored, selectList } from './selection.js';
import { type Bounds, fromTable, orderClause, pathValue } from './sources.js';

/** The result column that is true of the row at the cursor's own position. */
export const AT_CURSOR = '~at';

export interface Seek {
  order: OrderTerm[];
  /** Where to start and which way to go. Without a position, the walk starts at that end. */
  from: Omit<Cursor, 'position'> & Partial<Cursor>;
  /** The condition that every row must meet. */
  match: string;
  selection: Selection;
  limit: number;
}

/** The query for the first rows from a position, in the direction of travel. */
export function seekSql(resource: Resource, { order, from, match, selection, limit }: Seek, bounds: Bounds): string {
  const { table } = resource;
  const steps = order.map((term, index): Step => {
    const step = { ...term, value: pathValue(resource, term.path, bounds), position: from.position?.[index] ?? null };
    return from.backward ? reversed(step) : step;
  });
  const list = [
    selectList(resource.table, selection),
    ...steps.flatMap(({ path, value }, index) => (path.via.length > 0 ? [`${value}::text AS "~p${index}"`] : [])),
    ...(from.position ? [`${atPosition(steps)} AS "${AT_CURSOR}"`] : []),
  ].join(', ');
  const tail = `${orderClause(resource, steps, bounds)} LIMIT ${limit}`;
  const ranges = from.position ? rangesAfter(steps, from.inclusive) : [TRUE];
  const select = (columns: string, range: string) =>
    `SELECT ${columns} FROM ${fromTable(table)}${whereClause(and([match, range]))}${tail}`;

  // No index serves an order through a relation, and then one scan is better than several.
  if (ranges.length < 2 || order.some(({ path }) => path.via.length > 0)) return select(list, or(ranges));
  const union = ranges.map((range) => `(${select(`${table.alias}.*`, range)})`).join(' UNION ALL ');
  return `SELECT ${list} FROM (${union}) AS ${table.alias}${tail}`;
}

/** The position of a row that `seekSql` returned. */
export function positionOf(row: Stored, order: OrderTerm[]): Cursor['position'] {
  return order.map(({ path }, index) =>
    path.via.length > 0 ? (row[`~p${index}`] as string | null) : exactText(row, path.column),
  );
}
