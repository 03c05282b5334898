import { CrudError } from '../../errors/crud-error.js';
import { and, whereClause } from '../../model/sql.js';
import { matchSql, requestedOrder } from '../../query/match.js';
import type { Stored } from '../../query/selection.js';
import { fromTable, orderClause } from '../../query/sources.js';
import { inTuples, tupleOf } from '../../query/tuples.js';
import type { GetInput, ListInput, MatchInput, ReadInput } from '../../schema/inputs.js';
import { limitExceeded } from '../../schema/size.js';
import type { Call } from '../call.js';
import { notFound } from '../not-found.js';
import { results } from '../results/results.js';
import { resultShape, type Shape } from '../results/shape.js';

const lockSuffix = { true: '', nowait: ' NOWAIT', skipLocked: ' SKIP LOCKED' };

function lockClause({ options: { lock }, resource }: Call): string {
  return lock ? ` FOR UPDATE OF ${resource.alias}${lockSuffix[`${lock}`]}` : '';
}

/** The matching rows in the order asked for, or else the default one. */
export function findOrdered(
  call: Call,
  input: ReadInput,
  slice: { shape: Shape; limit: number; offset?: number },
): Promise<Stored[]> {
  const { resource } = call;
  const order = requestedOrder(resource, input.orderBy) ?? resource.defaultOrder;
  const range = ` LIMIT ${slice.limit}${slice.offset ? ` OFFSET ${slice.offset}` : ''}`;
  return call.find(
    (bounds) =>
      `SELECT ${slice.shape.list} FROM ${fromTable(resource.table)}` +
      `${whereClause(matchSql(resource, input, bounds))}${orderClause(resource, order, bounds)}${range}${lockClause(call)}`,
  );
}

export async function get(call: Call, input: GetInput): Promise<unknown> {
  const { resource } = call;
  const { table } = resource;
  const shape = resultShape(resource, input);
  const byId = input.id ? [inTuples(table, table.key, [tupleOf(table.key, input.id)])] : [];
  const stored = await call.find(
    (bounds) =>
      `SELECT ${shape.list} FROM ${fromTable(table)}` +
      `${whereClause(and([...byId, matchSql(resource, input, bounds)]))}${input.id ? '' : ' LIMIT 2'}${lockClause(call)}`,
  );
  if (stored.length > 1) throw new CrudError('MULTIPLE_RESULTS', `More than one ${table.name} matches`);
  const rows = await results(call, shape, stored);
  if (rows.length === 0) throw notFound(table);
  return rows[0];
}

export async function first(call: Call, input: ReadInput): Promise<unknown> {
  const shape = resultShape(call.resource, input);
  const [row = null] = await results(call, shape, await findOrdered(call, input, { shape, limit: 1 }));
  return row;
}

export async function list(call: Call, input: ListInput): Promise<unknown[]> {
  const { limits } = call.resource;
  const shape = resultShape(call.resource, input);
  const stored = await findOrdered(call, input, {
    shape,
    limit: input.limit ?? limits.maxListRows + 1,
    offset: input.offset,
  });
  if (stored.length > limits.maxListRows) throw limitExceeded(limits, 'maxListRows', 'limit');
  return results(call, shape, stored);
}

export async function count(call: Call, input: MatchInput): Promise<number> {
  const { resource } = call;
  const [row] = await call.find(
    (bounds) =>
      `SELECT count(*) AS "count" FROM ${fromTable(resource.table)}${whereClause(matchSql(resource, input, bounds))}`,
  );
  return Number(row?.count);
}

export async function exists(call: Call, input: MatchInput): Promise<boolean> {
  const { resource } = call;
  const rows = await call.find(
    (bounds) => `SELECT 1 FROM ${fromTable(resource.table)}${whereClause(matchSql(resource, input, bounds))} LIMIT 1`,
  );
  return rows.length > 0;
}
