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
import { type DbRow, selecting } from '../../query/selection.js';
import { isShown } from '../../query/visibility.js';
import { isOwnColumn, type OrderTerm } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { results } from '../results/results.js';
import { columnsSql, type ResultShape, resultShape } from '../results/shape.js';
import { multipleResults } from '../row-errors.js';
import { pageCounts } from './facets.js';

export async function cursorPaginate(call: Call, input: PageInput) {
  const { resource } = call;
  const { itemsPerPage = resource.limits.defaultItemsPerPage } = input;
  const shape = resultShape(resource, input);
  const requested = input.orderBy
    ? await call.build((rowConditions) => requestedOrder(resource, input, rowConditions))
    : undefined;
  const plan = keysetPlan(resource, shape, requested);
  const { order, checksums } = plan;
  const cursor = typeof input.cursor === 'string' ? decodeCursor(checksums, input.cursor, order.length) : undefined;
  const backward = cursor?.backward ?? input.direction === 'backward';
  const request = { plan, cursor, backward, itemsPerPage };

  const found = await rowsAhead(call, input, request);
  const stored = found.ahead.slice(0, itemsPerPage);
  const onward = onwardCursor(resource, request, found.ahead);
  const back = found.hasBehind ? returnCursor(request, stored[0]) : null;
  const [nextCursor, prevCursor] = backward ? [back, onward] : [onward, back];

  // A page that is the only one knows the total.
  const isOnlyPage = !cursor && !onward;
  const withTotal = input.includeTotal === true && !isOnlyPage;
  const counts = input.facets || withTotal ? await pageCounts(call, input, { withTotal }) : undefined;
  const total = input.includeTotal ? { totalCount: Math.max(found.ahead.length, counts?.total ?? 0) } : undefined;

  return {
    status: 'SUCCESS',
    paginationType: 'cursor',
    data: await results(call, shape, backward ? stored.reverse() : stored),
    pagination: { nextCursor, prevCursor, itemsPerPage, hasMore: nextCursor !== null, ...total },
    ...counts?.facets,
  };
}

/** What depends on the order and the shape alone. */
interface KeysetPlan extends Pick<Seek, 'order' | 'listing'> {
  checksums: CursorChecksums;
}

interface PageRequest {
  plan: KeysetPlan;
  cursor: Cursor | undefined;
  backward: boolean;
  itemsPerPage: number;
}

const defaultPlans = new WeakMap<ResultShape, KeysetPlan>();

function keysetPlan(resource: ResourceInfo, shape: ResultShape, requested: OrderTerm[] | undefined): KeysetPlan {
  const cached = requested ? undefined : defaultPlans.get(shape);
  if (cached) return cached;
  const { table } = resource;
  const order = requested ?? resource.cursorOrder;
  const orderColumns = order.filter(({ path }) => isOwnColumn(path)).map(({ path }) => path.column);
  if (orderColumns.some(({ name }) => !resource.fields.has(name))) throw wouldRevealHidden(resource);
  const columns = columnsSql(shape, selecting(shape.selection.columns, [...shape.selection.exact, ...orderColumns]));
  const plan = { order, listing: { ...shape, columns }, checksums: cursorChecksums(table, order) };
  if (!requested) defaultPlans.set(shape, plan);
  return plan;
}

const cursorPast = ({ order, checksums }: KeysetPlan, row: DbRow, backward: boolean) =>
  encodeCursor(checksums, { backward, inclusive: false, position: positionOf(row, order) });

/** The cursor that goes on in the direction of travel, if `ahead` holds a row past the page. */
function onwardCursor({ table }: ResourceInfo, { plan, backward, itemsPerPage }: PageRequest, ahead: DbRow[]) {
  const [last, next] = [ahead[itemsPerPage - 1], ahead[itemsPerPage]];
  if (!last || !next) return null;
  const cursor = cursorPast(plan, last, backward);
  // A key that the table does not enforce may repeat, and the next page would then skip a row.
  if (!hasExactKey(table) && cursor === cursorPast(plan, next, backward)) throw multipleResults(table);
  return cursor;
}

/** The cursor that leads back the way the client came. An empty page has no row to start from. */
function returnCursor({ plan, cursor, backward }: PageRequest, firstRow: DbRow | undefined) {
  if (!cursor) return null;
  return firstRow ? cursorPast(plan, firstRow, !backward) : encodeCursor(plan.checksums, opposite(cursor));
}

const wouldRevealHidden = ({ table }: ResourceInfo) =>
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

/** A page and one row more in the direction of travel, and whether there is any row the other way. */
async function rowsAhead(call: Call, input: PageInput, { plan, cursor, backward, itemsPerPage }: PageRequest) {
  const { order, listing } = plan;
  const count = itemsPerPage + 1;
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
    if (!order.every(({ path }) => isShown(resource, path, rowConditions))) throw wouldRevealHidden(resource);
    return seekQueries(resource, { ...seek, match: matchSql(resource, input, rowConditions) }, rowConditions);
  });
  let rows: DbRow[] = [];
  try {
    for (const query of queries)
      if (rows.length < limit) rows = rows.concat(await call.select(query(limit - rows.length)));
  } catch (error) {
    // The filter's values have been checked, so a data_exception (SQLSTATE class 22) is the cursor's.
    throw from.position && sqlState(error).startsWith('22') ? invalidCursor(error) : error;
  }
  // The queries left out NULLs on the catalog's word, and a migration may have dropped that NOT NULL since.
  if (trusts && !isStillNotNull(rows[0])) return runSeek(call, input, { ...seek, careful: true });
  return rows;
}
