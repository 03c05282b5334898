import type { z } from 'zod/v4';
import { CrudError } from '../../errors/crud-error.js';
import type { DbRow } from '../../query/selection.js';
import { objectOf } from '../../resource/policy/access.js';
import { pick } from '../../util/objects.js';
import { toWire } from '../../util/to-wire.js';
import type { Call } from '../call/call.js';
import { load } from './load.js';
import { present, type ResultRow } from './present.js';
import { type ResultShape, shapesIn } from './shape.js';

/** Whether making the results runs any of the app's code or any query, and so might fail. */
export function mayFail({ options }: Call, shape: ResultShape): boolean {
  return shape.instances || shape.includes.length > 0 || Boolean(shape.output ?? options.schema);
}

/** The finished results for stored rows, without those that an `afterFind` hook takes out. */
export function results(call: Call, shape: ResultShape, stored: DbRow[]): unknown[] | Promise<unknown[]> {
  return mayFail(call, shape) ? fullResults(call, shape, stored) : present(call, { shape, stored, related: [] });
}

async function fullResults(call: Call, shape: ResultShape, stored: DbRow[]): Promise<unknown[]> {
  const rows = present(call, await load(call, shape, stored)).filter((row) => row !== undefined);
  const { schema } = call.options;
  if (!schema && !hasOutputSchema(shape)) return rows;

  const finished: unknown[] = [];
  for (const row of rows) {
    const shown = await withOutputs(shape, row);
    finished.push(schema ? await parseResult(schema, shown) : shown);
  }
  return finished;
}

const hasOutputSchema = (shape: ResultShape) => shapesIn(shape).some(({ output }) => output);

/** A row after its `schemas.output`, which gets the related rows after their cruds'. */
async function withOutputs(shape: ResultShape, row: ResultRow): Promise<ResultRow> {
  for (const include of shape.includes.filter(hasOutputSchema)) {
    const { name, many } = include.entity;
    const related: ResultRow[] = [];
    for (const child of [row[name] ?? []].flat()) related.push(await withOutputs(include, child as ResultRow));
    row[name] = many ? related : (related[0] ?? null);
  }
  return shape.output ? applyOutput(shape.output, shape, row) : row;
}

/** The schema sees the fields, and the relations that it names; other relations are attached as they are. */
async function applyOutput(
  output: z.ZodType,
  { includes, link, select }: ResultShape,
  row: ResultRow,
): Promise<ResultRow> {
  const named = objectOf(output)?.shape ?? {};
  const relations = [...includes.map(({ entity }) => entity.name), ...(link ? ['through'] : [])];
  const seen = pick(row, (name) => Object.hasOwn(named, name));
  const parsed = toWire(await parseResult(output, seen)) as ResultRow;
  const unnamed = pick(row, (name) => relations.includes(name) && !Object.hasOwn(named, name));
  if (!select && Object.keys(unnamed).length === 0) return parsed;
  return { ...pick(parsed, (name) => !select || select.includes(name) || relations.includes(name)), ...unnamed };
}

async function parseResult(schema: z.ZodType, row: ResultRow): Promise<unknown> {
  const result = await schema.safeParseAsync(row);
  if (result.success) return result.data;
  throw new CrudError('INTERNAL', 'A row does not fit its output schema', { cause: result.error });
}
