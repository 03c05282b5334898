import { z } from 'zod/v4';
import type { FieldError } from '../errors/codes.js';
import { fieldsError } from '../errors/crud-error.js';
import { echo, unknownName } from '../errors/nearest.js';
import { isPlainObject } from '../util/objects.js';
import type { ZodShape } from '../util/zod.js';
import { choose, declared, listOf } from '../util/zod.js';

const MOST_FIELDS = 50;
const LONGEST_KEY = 64;

/**
 * An object that refuses unknown keys by name. zod reports them all in one issue, so its message
 * has a line for each key, and `invalid` takes them apart again.
 */
export function strict(shape: ZodShape, noun: string, explain?: (key: string) => string | undefined): z.ZodObject {
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const line = (key: string) => explain?.(key) ?? unknownName(noun, key, Object.keys(shape));
      return issue.keys.slice(0, MOST_FIELDS).map(line).join('\n');
    },
  });
}

/** zod takes a `Date` or a `Map` for an object with no keys, which as a filter would match every row. */
export function plain(schema: z.ZodType): z.ZodType {
  return declared(z.custom(isPlainObject, 'Expected an object').pipe(schema), (publish) => publish(schema));
}

export function optional(shape: ZodShape): ZodShape {
  return Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, schema.optional()]));
}

export function nameIn(known: Iterable<string>, noun: string): z.ZodType {
  const names = new Set(known);
  const schema = z.custom((name) => names.has(name as string), {
    error: ({ input }) => unknownName(noun, input, names),
  });
  return declared(schema, () => z.enum([...names]));
}

export function namesIn(known: Iterable<string>, noun: string, { atLeastOne = false } = {}): z.ZodType<unknown[]> {
  const list = listOf(nameIn(known, noun));
  const schema = list.transform((names) => [...new Set(names)]);
  return declared(
    atLeastOne ? schema.refine((names) => names.length > 0, 'Name at least one field') : schema,
    (publish) => (atLeastOne ? (publish(list) as z.ZodArray).min(1) : publish(list)),
  );
}

export const joinPath = (...parts: PropertyKey[]): string =>
  parts
    .filter((part) => part !== '')
    .map((part) => String(part).slice(0, 4 * LONGEST_KEY))
    .join('.');

/** The `VALIDATION` error for a failed parse of the value at `path`. */
export function invalid(error: z.ZodError, path = '') {
  const fields = error.issues.slice(0, MOST_FIELDS).flatMap((issue): FieldError[] => {
    const at = joinPath(path, ...issue.path);
    if (issue.code !== 'unrecognized_keys') return [{ path: at, message: issue.message }];
    const keys = issue.keys.slice(0, MOST_FIELDS);
    const lines = issue.message.split('\n');
    const isOurs = lines.length === keys.length && !issue.message.startsWith('Unrecognized');
    return keys.map((key, index) => ({
      path: joinPath(at, key.slice(0, LONGEST_KEY)),
      message: (isOurs && lines[index]) || `Unknown field ${echo(key)}`,
    }));
  });
  return fieldsError('VALIDATION', fields.slice(0, MOST_FIELDS), error);
}

export function parse<T>(schema: z.ZodType, value: unknown, path = ''): T {
  const result = schema.safeParse(value);
  if (!result.success) throw invalid(result.error, path);
  // The schemas are built at run time; the caller names the type that its schema yields.
  return result.data as T;
}

/** Builds a schema when a value first needs it: most fields of most models are never filtered. */
export function later(build: () => z.ZodType): z.ZodType {
  let schema: z.ZodType | undefined;
  const built = () => {
    schema ??= build();
    return schema;
  };
  return declared(choose(built), (publish) => publish(built()));
}
