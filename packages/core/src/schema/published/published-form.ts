// The schemas that parse a call are made for speed and exact errors: they are lazy, and change what they parse. Tools
// cannot read that. Each therefore has a published form, which is declarative and yields its input unchanged.

import { z } from 'zod/v4';
import type { ZodShape } from '../../util/zod.js';
import { declaredForms, type Publish } from '../../util/zod.js';
import type { JsonSchema } from './json-schema.js';

/**
 * Has a new schema convert to `json`. With `.meta()`, older versions of zod would keep it for good, and `describe`
 * makes new ones for each set of rights that its callers have.
 */
export function shownAs<T extends z.ZodType>(schema: T, json: object): T {
  schema._zod.toJSONSchema = () => structuredClone(json);
  return schema;
}

/** A value that `schema` judges, and that converts to `json`. */
export function judged(schema: z.ZodType, json: JsonSchema): z.ZodType {
  const checked = z.unknown().check(({ value, issues }) => {
    for (const { message, path } of schema.safeParse(value).error?.issues ?? []) {
      issues.push({ code: 'custom', message, path, input: value });
    }
  });
  // `trpc-to-openapi` lets any pipe be a parameter of a path or a query.
  return shownAs(checked.pipe(z.unknown()), json);
}

function publisher(allowsReferences: boolean): Publish {
  const known = new WeakMap<z.ZodType, z.ZodType>();
  function formOf(schema: z.ZodType): z.ZodType {
    const declared = declaredForms.get(schema);
    if (declared) return declared(publish, allowsReferences);
    if (schema instanceof z.ZodOptional) return publish(schema.unwrap() as z.ZodType).optional();
    if (schema instanceof z.ZodNullable) return publish(schema.unwrap() as z.ZodType).nullable();
    if (schema instanceof z.ZodPipe) return publish(schema.in as z.ZodType);
    return schema instanceof z.ZodObject ? z.strictObject(mapShape(schema.shape, publish)) : schema;
  }
  function publish(schema: z.ZodType): z.ZodType {
    const form = known.get(schema) ?? formOf(schema);
    // Older versions of zod write `enum: []`, which validators refuse.
    const usable = form instanceof z.ZodEnum && form.options.length === 0 ? z.never() : form;
    known.set(schema, usable);
    return usable;
  }
  return publish;
}

export const published = publisher(true);

/** For a procedure's input: `trpc-to-mcp` drops a schema's definitions, and leaves the references to them. */
export const withoutReferences = publisher(false);

export const mapShape = (shape: ZodShape, change: (schema: z.ZodType, key: string) => z.ZodType): ZodShape =>
  Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, change(schema, key)]));

const unwrapped = (schema: z.ZodType) => (schema instanceof z.ZodOptional ? (schema.unwrap() as z.ZodType) : schema);

/** A procedure's input as one object, which is all that tools take. Of several shapes it has the keys of each. */
export function publishedInput(parser: z.ZodType): z.ZodObject {
  const whole = withoutReferences(parser);
  const shapes = (whole instanceof z.ZodUnion ? whole.options : [whole]).map(
    (each) => (each as z.ZodObject).shape as ZodShape,
  );
  const merged = mapShape(Object.assign({}, ...shapes), (_, key) => {
    const forms = new Set(shapes.flatMap((shape) => (shape[key] ? unwrapped(shape[key]) : [])));
    const [first, ...others] = [...forms].filter((form) => !(form instanceof z.ZodNever));
    const value = asParameter(others.length > 0 ? z.union([first as z.ZodType, ...others]) : (first ?? z.never()));
    if (shapes.every((shape) => shape[key] && !(shape[key] instanceof z.ZodOptional))) return value;
    return key === 'id' ? optionalId(value) : value.optional();
  });
  return z.strictObject(merged);
}

/** `trpc-to-openapi` refuses an optional key in a path unless it is lazy, and OpenAPI needs it to be required there. */
function optionalId(schema: z.ZodType): z.ZodType {
  // Not enumerable, which keeps it out of JSON Schema.
  const meta = Object.defineProperty({}, 'param', { value: { required: true } });
  return z.lazy(() => schema.optional()).register(z.globalRegistry, meta);
}

/** `trpc-to-openapi` refuses a whole GET route for one key that is an object, unless that is behind a pipe. */
function asParameter(schema: z.ZodType): z.ZodType {
  const { type } = (schema instanceof z.ZodArray ? (schema.element as z.ZodType) : schema).def;
  // It also switches on `coerce` in these, which must not reach the schemas that parse calls.
  if (schema instanceof z.ZodNumber || schema instanceof z.ZodBoolean) return schema.clone({ ...schema.def } as never);
  return ['number', 'boolean', 'string', 'enum', 'pipe'].includes(type)
    ? schema
    : z.preprocess((value) => value, schema);
}

/** A schema of the user's, which may be asynchronous or hold what JSON Schema cannot say. The call itself runs it. */
export function foreign(schema: z.ZodType, io: 'input' | 'output'): z.ZodType {
  const { $schema, id, ...json } = z.toJSONSchema(schema, {
    io,
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      if (zodSchema._zod.def.type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
    },
  });
  // Its references would lead nowhere from inside another schema.
  const shown = judged(z.unknown(), JSON.stringify(json).includes('"$ref"') ? {} : json);
  return schema._zod[io === 'input' ? 'optin' : 'optout'] ? shown.optional() : shown;
}
