import { countSql, existsSql, getSql, orderedSql } from '../../query/select.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { GetInput, ListInput, MatchInput, ReadInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { multipleResults, notFound } from '../row-errors.js';

export async function get(call: Call, input: GetInput): Promise<unknown> {
  const { resource } = call;
  const shape = resultShape(resource, input);
  const stored = await call.find((rowConditions) =>
    getSql(resource, input, { listing: shape, lock: call.options.lock }, rowConditions),
  );
  if (stored.length > 1) throw multipleResults(resource.table);
  const rows = await results(call, shape, stored);
  if (rows.length === 0) throw notFound(resource.table);
  return rows[0];
}

export async function first(call: Call, input: ReadInput): Promise<unknown> {
  const [row = null] = await list(call, { ...input, limit: 1 });
  return row;
}

export async function list(call: Call, input: ListInput): Promise<unknown[]> {
  const { resource } = call;
  const { limits } = resource;
  const shape = resultShape(resource, input);
  const limit = input.limit ?? limits.maxListRows + 1;
  const slice = { listing: shape, limit, offset: input.offset, lock: call.options.lock };
  const stored = await call.find((rowConditions) => orderedSql(resource, input, slice, rowConditions));
  if (stored.length > limits.maxListRows) throw limitExceeded(limits, 'maxListRows', 'limit');
  return results(call, shape, stored);
}

export async function count(call: Call, input: MatchInput): Promise<number> {
  const [row] = await call.find((rowConditions) => countSql(call.resource, input, rowConditions));
  return Number(row?.count);
}

export async function exists(call: Call, input: MatchInput): Promise<boolean> {
  return (await call.find((rowConditions) => existsSql(call.resource, input, rowConditions))).length > 0;
}
