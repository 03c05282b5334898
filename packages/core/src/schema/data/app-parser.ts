// Runs the app's `schemas.create` or `schemas.update`, and tells what a client sent from what a default filled in.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod/v4';
import { type InputFields, mapObjects } from '../../resource/app-schemas.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import { invalid, parse, strict } from '../parsing.js';

/** What the objects in a schema did in one parse. */
interface Trace {
  /** The values that they gave to fields which they were not given. */
  defaults: Map<string, unknown>;
  /** The keys that they were given, for each in turn. */
  received: string[][];
  /** Has them leave their defaults out, to show what the rest of the schema makes without. */
  omitsDefaults: boolean;
}

/** zod hands the options of a parse to each schema in it. */
type TracedContext = z.core.ParseContext<z.core.$ZodIssue> & { trace: Trace };

/** A copy of a schema that calls `observe` after it has parsed an object, and before its refinements. */
function observed<T extends z.ZodType>(
  schema: T,
  observe: (input: Values, result: z.core.ParsePayload, trace: Trace) => void,
): T {
  const copy = schema.clone({ ...schema.def });
  const { parse: parseUnobserved, run } = copy._zod;
  copy._zod.parse = (payload, context) => {
    const input = payload.value;
    const finish = (result: z.core.ParsePayload) => {
      const hasPassed = result.issues.every(({ code }) => code === 'unrecognized_keys');
      if (hasPassed && isPlainObject(input) && isPlainObject(result.value))
        observe(input, result, (context as TracedContext).trace);
      return result;
    };
    const result = parseUnobserved(payload, context);
    return result instanceof Promise ? result.then(finish) : finish(result);
  };
  // With no refinements, zod has made `run` the same function.
  if (run === parseUnobserved) copy._zod.run = copy._zod.parse;
  return copy;
}

const keysIn = (values: Values) => Object.keys(values).filter((name) => values[name] !== undefined);

function noteDefaults(input: Values, result: z.core.ParsePayload, trace: Trace): void {
  const output = result.value as Values;
  for (const name of keysIn(output)) if (input[name] === undefined) trace.defaults.set(name, output[name]);
  if (trace.omitsDefaults) result.value = pick(output, (name) => input[name] !== undefined);
}

function traced(schema: z.ZodType): z.ZodType {
  return mapObjects(schema, {
    object: (object) =>
      observed(object, (input, result, trace) => {
        trace.received.push(keysIn(input));
        noteDefaults(input, result, trace);
      }),
    catch(wrapper) {
      const fallbacks = new WeakSet<object>();
      const catchValue = (context: z.core.$ZodCatchCtx) => {
        const fallback = wrapper.def.catchValue(context);
        if (isPlainObject(fallback)) fallbacks.add(fallback);
        return fallback;
      };
      return observed(wrapper.clone({ ...wrapper.def, catchValue }), (input, result, trace) => {
        if (fallbacks.has(result.value as object)) noteDefaults(input, result, trace);
      });
    },
  });
}

/** An object that gets the data itself reports unknown keys along with its other issues. */
function strictAtEntry(schema: z.ZodType): z.ZodType {
  if (schema instanceof z.ZodPipe) return schema.clone({ ...schema.def, in: strictAtEntry(schema.in as z.ZodType) });
  if (!(schema instanceof z.ZodObject)) return schema;
  return schema.clone({ ...schema.def, catchall: schema.def.catchall ?? z.never() });
}

/** The sent keys that a wrapped schema has stripped unread. */
function unknownKeys(sent: Values, fields: InputFields | undefined, { received: [first] }: Trace): string[] {
  if (!fields || fields.isLoose || !first) return [];
  // A `preprocess` that adds a key may have made it from one that it leaves behind.
  if (first.some((name) => sent[name] === undefined)) return [];
  return first.filter((name) => !Object.hasOwn(fields.shape, name));
}

export const noFields = strict({}, 'field', (key) => `Unknown field "${key}"`);

export interface AppParse {
  output: unknown;
  /** The keys of `output` whose values come from a default, and not from what was sent. */
  findDefaults(): Promise<string[]>;
}

export function appParser(appSchema: z.ZodType, fields: InputFields | undefined) {
  const schema = traced(strictAtEntry(appSchema));

  async function run(input: Values, omitsDefaults: boolean) {
    const trace: Trace = { defaults: new Map(), received: [], omitsDefaults };
    // A `preprocess` may change its argument.
    return { trace, result: await schema.safeParseAsync({ ...input }, { trace } as TracedContext) };
  }

  /** The schema is not written for these inputs, so it may refuse them or throw. It then yields no fields. */
  async function probe(input: Values, omitsDefaults: boolean): Promise<Values> {
    const outcome = await run(input, omitsDefaults).catch(() => undefined);
    return isPlainObject(outcome?.result.data) ? outcome.result.data : {};
  }

  async function findDefaults(sent: Values, output: Values, { defaults }: Trace): Promise<string[]> {
    if (defaults.size === 0) return [];
    const unsent = keysIn(output).filter((name) => sent[name] === undefined);
    const isUntouched = (name: string) => isDeepStrictEqual(defaults.get(name), output[name]);
    if (unsent.every(isUntouched)) return unsent;

    // A transform has made a field: from what was sent, as a slug from a title, or from a default.
    const fromSentAlone = await probe(sent, true);
    const fromDefaultsAlone = await probe({}, false);
    return unsent.filter((name) => {
      const isOutput = (value: unknown) => isDeepStrictEqual(value, output[name]);
      const needsDefaults = !isOutput(fromSentAlone[name]);
      const needsNothingSent = isOutput(fromDefaultsAlone[name]);
      if (defaults.has(name)) return isUntouched(name) || needsDefaults || needsNothingSent;
      return needsDefaults && (needsNothingSent || [...defaults.values()].some(isOutput));
    });
  }

  return async (sent: Values, path: string): Promise<AppParse> => {
    const { result, trace } = await run(sent, false);
    if (!result.success) throw invalid(result.error, path);
    const unknown = unknownKeys(sent, fields, trace);
    if (unknown.length > 0)
      parse(
        noFields,
        pick(sent, (name) => unknown.includes(name)),
        path,
      );
    return { output: result.data, findDefaults: () => findDefaults(sent, result.data as Values, trace) };
  };
}
