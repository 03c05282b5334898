import type { z } from 'zod/v4';
import { CrudError } from '../../errors/crud-error.js';
import type { DbRow } from '../../query/selection.js';
import { isShown } from '../../query/visibility.js';
import { without } from '../../resource/app-schemas.js';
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

  const outputs = await outputSchemas(call, shape, rows);
  const finished: unknown[] = [];
  for (const row of rows) {
    const shown = await withOutputs(outputs, shape, row);
    finished.push(schema ? await parseResult(schema, shown) : shown);
  }
  return finished;
}

const hasOutputSchema = (shape: ResultShape) => shapesIn(shape).some(({ output }) => output);

type OutputSchemas = Map<ResultShape, z.ZodType>;

/** The `schemas.output` of each shape that has rows, without the fields that are kept from this call. */
async function outputSchemas(call: Call, shape: ResultShape, rows: ResultRow[]): Promise<OutputSchemas> {
  const { entity, fields, output, includes } = shape;
  const schemas: OutputSchemas = new Map();
  const [first] = rows;
  if (!first) return schemas;
  if (output) {
    const missing = fields.filter(({ name }) => first[name] === undefined);
    const withheld = await call.build((rowConditions) =>
      missing.filter((column) => !isShown(entity, { via: [], column }, rowConditions)).map(({ name }) => name),
    );
    schemas.set(shape, without(output, withheld));
  }
  for (const include of includes.filter(hasOutputSchema)) {
    const related = rows.flatMap((row) => row[include.entity.name] ?? []) as ResultRow[];
    for (const entry of await outputSchemas(call, include, related)) schemas.set(...entry);
  }
  return schemas;
}

/** A row after its `schemas.output`, which gets the related rows after their cruds'. */
async function withOutputs(outputs: OutputSchemas, shape: ResultShape, row: ResultRow): Promise<ResultRow> {
  for (const include of shape.includes.filter(hasOutputSchema)) {
    const { name, many } = include.entity;
    const related: ResultRow[] = [];
    for (const child of [row[name] ?? []].flat()) related.push(await withOutputs(outputs, include, child as ResultRow));
    row[name] = many ? related : (related[0] ?? null);
  }
  const output = outputs.get(shape);
  return output ? applyOutput(output, shape, row) : row;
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
