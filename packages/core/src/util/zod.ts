import { z } from 'zod/v4';

export type Publish = (schema: z.ZodType) => z.ZodType;
type Form = (publish: Publish, allowsReferences: boolean) => z.ZodType;

/** What some schemas take, said in a way that tools can read. */
export const declaredForms = new WeakMap<z.ZodType, Form>();

/** Records the form in which a schema that tools cannot read is published. */
export function declared<T extends z.ZodType>(schema: T, form: Form): T {
  declaredForms.set(schema, form);
  return schema;
}

/** What a conversion returns in place of a value that it refuses. */
export class Refusal {
  constructor(readonly message: string) {}
}

/** Follows `schema` with a conversion that may refuse the value. */
export function converted<In>(schema: z.ZodType<In>, convert: (value: In) => unknown): z.ZodType {
  return schema.transform((value, context) => {
    // zod goes on after an unknown key, though what has failed on it yields no value.
    if (context.issues.length > 0) return z.NEVER;
    const result = convert(value);
    if (!(result instanceof Refusal)) return result;
    context.issues.push({ code: 'custom', message: result.message, input: value });
    return z.NEVER;
  });
}

/** Parses with the schema that suits the value. Unlike a union, it reports that schema's own issues. */
export function choose(pick: (value: unknown) => z.ZodType): z.ZodType {
  return z.unknown().transform((value, context) => {
    const result = pick(value).safeParse(value);
    return result.success ? result.data : forward(result.error, context, []);
  });
}

/** As `choose`, among schemas that are known beforehand. */
export function oneOf(options: z.ZodType[], pick: (value: unknown) => z.ZodType): z.ZodType {
  return declared(choose(pick), (publish) => z.union(options.map(publish)));
}

/** An array that stops at its first bad item, so that a huge list of them costs no more than one. */
export function listOf(item: z.ZodType): z.ZodType<unknown[]> {
  const list = z.custom<unknown[]>(Array.isArray, 'Expected a list').transform((items, context) => {
    const parsed: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      const result = item.safeParse(items[index]);
      if (!result.success) return forward(result.error, context, [index]);
      parsed.push(result.data);
    }
    return parsed;
  });
  return declared(list, (publish) => z.array(publish(item)));
}

/** Reports the issues of an inner parse as those of the outer one, under `prefix`. */
export function forward(error: z.ZodError, context: z.core.ParsePayload, prefix: PropertyKey[]): never {
  for (const issue of error.issues) {
    // A finished issue is a raw one with its message filled in; zod's types keep the two apart.
    context.issues.push({ ...issue, input: undefined, path: [...prefix, ...issue.path] } as z.core.$ZodRawIssue);
  }
  return z.NEVER;
}

/** The schemas of an object's keys. */
export type ZodShape = Record<string, z.ZodType>;
