import { fieldError } from '../../errors/crud-error.js';
import { sqlState } from '../../errors/translate.js';
import { hasExactKey } from '../../model/table.js';
import {
  type Cursor,
  type CursorChecksums,
  cursorChecksums,
  decodeCursor,
  encodeCursor,
  invalidCursor,
} from '../../query/cursor.js';
import { isStillNotNull, positionOf, type Seek, seekQueries } from '../../query/cursor-page.js';
import { matchSql } from '../../query/match.js';
import { requestedOrder } from '../../query/order.js';
import { type DbRow, selecting, selectList } from '../../query/selection.js';
import { isShown } from '../../query/visibility.js';
import { isOwnColumn, type OrderTerm } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { results } from '../results/results.js';
import { type ResultShape, resultShape } from '../results/shape.js';
import { multipleResults } from '../row-errors.js';
import { countsOf } from './facets.js';

export async function cursorPaginate(call: Call, input: PageInput) {
  const { resource } = call;
  const { itemsPerPage = resource.limits.defaultItemsPerPage } = input;
  const shape = resultShape(resource, input);
  const requested =
    input.orderBy && (await call.build((rowConditions) => requestedOrder(resource, input, rowConditions)));
  const { order, checksums, listing } = planOf(resource, shape, requested);
  const cursor = typeof input.cursor === 'string' ? decodeCursor(checksums, input.cursor, order.length) : undefined;
  const backward = cursor?.backward ?? input.direction === 'backward';

  const { ahead, hasBehind } = await rowsAhead(call, input, {
    order,
    listing,
    cursor,
    backward,
    count: itemsPerPage + 1,
  });
  const stored = ahead.slice(0, itemsPerPage);

  const after = (row: DbRow, way: boolean) =>
    encodeCursor(checksums, { backward: way, inclusive: false, position: positionOf(row, order) });
  const [nearest, farthest] = [stored[0], stored.at(-1)];
  const onward = farthest && ahead.length > itemsPerPage ? after(farthest, backward) : null;
  // A key that the table does not enforce may repeat, and the next page would then skip a row.
  if (onward && !hasExactKey(resource.table) && onward === after(ahead[itemsPerPage] as DbRow, backward))
    throw multipleResults(resource.table);
  let back: string | null = null;
  if (cursor && hasBehind) back = nearest ? after(nearest, !backward) : encodeCursor(checksums, opposite(cursor));
  const [nextCursor, prevCursor] = backward ? [back, onward] : [onward, back];

  // A page that is the only one knows the total.
  const isAll = !cursor && !onward;
  const counts =
    input.facets || input.includeTotal ? await countsOf(call, input, input.includeTotal === true && !isAll) : undefined;
  const total = input.includeTotal && { totalCount: Math.max(ahead.length, counts?.total ?? 0) };

  return {
    status: 'SUCCESS',
    paginationType: 'cursor',
    data: await results(call, shape, backward ? stored.reverse() : stored),
    pagination: { nextCursor, prevCursor, itemsPerPage, hasMore: nextCursor !== null, ...total },
    ...counts?.page,
  };
}

const defaultPlans = new WeakMap<ResultShape, Plan>();

interface Plan extends Pick<Seek, 'order' | 'listing'> {
  checksums: CursorChecksums;
}

/** What depends on the order and the shape alone. */
function planOf(resource: ResourceInfo, shape: ResultShape, requested: OrderTerm[] | undefined): Plan {
  const known = !requested && defaultPlans.get(shape);
  if (known) return known;
  const { table } = resource;
  const order = requested ?? resource.cursorOrder;
  const own = order.filter(({ path }) => isOwnColumn(path)).map(({ path }) => path.column);
  if (own.some(({ name }) => !resource.fields.has(name))) throw revealing(resource);
  const columns = selectList(table, selecting(shape.selection.columns, [...shape.selection.exact, ...own]));
  const plan = { order, listing: { ...shape, columns }, checksums: cursorChecksums(table, order) };
  if (!requested) defaultPlans.set(shape, plan);
  return plan;
}

const revealing = ({ table }: ResourceInfo) =>
  fieldError(
    'VALIDATION',
    'cursor',
    `A cursor would reveal the hidden key or order of ${table.name}; use offset pages`,
  );

/** The cursor for all the rows that this one leaves out. */
const opposite = ({ backward, inclusive, position }: Cursor): Cursor => ({
  backward: !backward,
  inclusive: !inclusive,
  position,
});

interface Walk extends Pick<Seek, 'order' | 'listing'> {
  cursor: Cursor | undefined;
  backward: boolean;
  count: number;
}

/** The next rows in the direction of travel, and whether there is any the other way. */
async function rowsAhead(call: Call, input: PageInput, { order, listing, cursor, backward, count }: Walk) {
  const seek = (from: Seek['from'], limit: number) => runSeek(call, input, { order, listing, from, limit });
  if (!cursor) return { ahead: await seek({ backward, inclusive: true }, count), hasBehind: false };
  if (!cursor.inclusive) {
    // Starting at the cursor's own row, and finding it, proves at no cost that there is a page behind this one.
    const [first, ...ahead] = await seek({ ...cursor, inclusive: true }, count + 1);
    const isCursorRow = first && positionOf(first, order).every((value, index) => value === cursor.position[index]);
    if (isCursorRow) return { ahead, hasBehind: true };
  }
  return { ahead: await seek(cursor, count), hasBehind: (await seek(opposite(cursor), 1)).length > 0 };
}

async function runSeek(call: Call, input: PageInput, seek: Omit<Seek, 'match'> & { limit: number }): Promise<DbRow[]> {
  const { resource } = call;
  const { order, from, limit } = seek;
  const { queries, trusts } = await call.build((rowConditions) => {
    if (!order.every(({ path }) => isShown(resource, path, rowConditions))) throw revealing(resource);
    return seekQueries(resource, { ...seek, match: matchSql(resource, input, rowConditions) }, rowConditions);
  });
  let rows: DbRow[] = [];
  try {
    for (const query of queries)
      if (rows.length < limit) rows = rows.concat(await call.select(query(limit - rows.length)));
  } catch (error) {
    // The filter's values have been checked, so a value that PostgreSQL cannot read is the cursor's.
    throw from.position && sqlState(error).startsWith('22') ? invalidCursor(error) : error;
  }
  return trusts && !isStillNotNull(rows[0]) ? runSeek(call, input, { ...seek, careful: true }) : rows;
}
