import { fieldError } from '../../errors/crud-error.js';
import { driverError } from '../../errors/translate.js';
import type { OrderTerm } from '../../model/entity.js';
import { type Cursor, cursorSubject, decodeCursor, encodeCursor, invalidCursor } from '../../query/cursor.js';
import { AT_CURSOR, positionOf, type Seek, seekSql } from '../../query/cursor-page.js';
import { matchSql, requestedOrder } from '../../query/match.js';
import { type Stored, selecting } from '../../query/selection.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { facetsOf } from './facets.js';

export async function cursorPaginate(call: Call, input: PageInput) {
  const { resource } = call;
  const { itemsPerPage = resource.limits.defaultItemsPerPage } = input;
  const order = requestedOrder(resource, input.orderBy) ?? resource.cursorOrder;
  const own = order.filter(({ path }) => path.via.length === 0).map(({ path }) => path.column);
  if (own.some(({ name }) => !resource.fields.has(name))) {
    throw fieldError(
      'VALIDATION',
      'cursor',
      `A cursor would reveal the hidden key of ${resource.table.name}; use offset pages`,
    );
  }
  const subject = cursorSubject(resource.table, order);
  const cursor = typeof input.cursor === 'string' ? decodeCursor(subject, input.cursor, order.length) : undefined;
  const backward = cursor?.backward ?? input.direction === 'backward';
  const shape = resultShape(resource, input);
  const selection = selecting(shape.selection.columns, [...shape.selection.exact, ...own]);

  // The seek starts at the cursor's own row: finding it proves, at no cost, that there is a page behind this one.
  const from = { backward, inclusive: true, position: cursor?.position };
  const found = await seek(call, input, { order, from, selection, limit: itemsPerPage + (cursor ? 2 : 1) });
  const passedCursorRow = cursor?.inclusive === false && found[0]?.[AT_CURSOR] === true;
  const ahead = passedCursorRow ? found.slice(1) : found;
  const stored = ahead.slice(0, itemsPerPage);
  const hasBehind = cursor !== undefined && (passedCursorRow || (await hasRowsBehind(call, input, { order, cursor })));

  const after = (row: Stored, way: boolean) =>
    encodeCursor(subject, { backward: way, inclusive: false, position: positionOf(row, order) });
  const [nearest, farthest] = [stored[0], stored.at(-1)];
  const onward = farthest && ahead.length > itemsPerPage ? after(farthest, backward) : null;
  let back: string | null = null;
  if (hasBehind) back = nearest ? after(nearest, !backward) : encodeCursor(subject, opposite(cursor));
  const [nextCursor, prevCursor] = backward ? [back, onward] : [onward, back];

  return {
    status: 'SUCCESS',
    paginationType: 'cursor',
    data: await results(call, shape, backward ? stored.reverse() : stored),
    pagination: { nextCursor, prevCursor, itemsPerPage, hasMore: nextCursor !== null },
    ...(await facetsOf(call, input)),
  };
}

/** The cursor for all the rows that this one leaves out. */
const opposite = ({ backward, inclusive, position }: Cursor): Cursor => ({
  backward: !backward,
  inclusive: !inclusive,
  position,
});

async function hasRowsBehind(call: Call, input: PageInput, { order, cursor }: { order: OrderTerm[]; cursor: Cursor }) {
  const rows = await seek(call, input, { order, from: opposite(cursor), selection: selecting([]), limit: 1 });
  return rows.length > 0;
}

async function seek(call: Call, input: PageInput, query: Omit<Seek, 'match'>): Promise<Stored[]> {
  const { resource } = call;
  try {
    return await call.find((bounds) =>
      seekSql(resource, { ...query, match: matchSql(resource, input, bounds) }, bounds),
    );
  } catch (error) {
    // The filter's values have been checked, so a value that PostgreSQL cannot read is the cursor's.
    throw query.from.position && driverError(error)?.code?.startsWith('22') ? invalidCursor(error) : error;
  }
}
