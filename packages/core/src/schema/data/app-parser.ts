// Runs the app's `schemas.create` or `schemas.update`, and traces what its defaults fill in.
import { z } from 'zod/v4';
import { type InputFields, mapObjects } from '../../resource/app-schemas.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import { invalid, parse, strict } from '../parsing.js';
import { findDefaults, type ProbeOptions, type ProbeResult, type WriteTarget } from './find-defaults.js';

/** What the objects in a schema did in one parse. */
interface Trace {
  /** The values that they gave to fields which they were not given. */
  defaults: Map<string, unknown>;
  /** The keys that they were given, for each in turn. */
  received: string[][];
  /** Whether a `catch` has put its value in place of the data. */
  hasFallenBack: boolean;
  probe?: Probe;
}

/** What is different in a run that only serves `findDefaults`. */
interface Probe {
  /** The defaults of the real run, which a function might not give again. */
  defaults: ReadonlyMap<string, unknown>;
  /** Has the objects leave their defaults out, to show what the rest of the schema makes without. */
  omitsDefaults?: boolean;
  /** Not in every probe, since `structuredClone` refuses the proxy that this takes. */
  notesMissedKeys?: boolean;
  missedKeys: string[];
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
  const filledIn = keysIn(output).filter((name) => input[name] === undefined);
  for (const name of filledIn) trace.defaults.set(name, output[name]);
  const { probe } = trace;
  if (!probe) return;
  const repeated = Object.fromEntries([...probe.defaults].filter(([name]) => filledIn.includes(name)));
  result.value = probe.omitsDefaults ? pick(output, (name) => !filledIn.includes(name)) : { ...output, ...repeated };
}

/** A copy of a transform that notes, in a probe, which keys it asks for in vain: it may parse with a schema of its own. */
function notingMissedKeys(transform: z.ZodType): z.ZodType {
  const copy = transform.clone({ ...transform.def });
  const { run } = copy._zod;
  copy._zod.run = (payload, context) => {
    const { probe } = (context as TracedContext).trace;
    if (!probe?.notesMissedKeys || !isPlainObject(payload.value)) return run(payload, context);
    payload.value = new Proxy(payload.value, {
      get(values, key) {
        if (typeof key === 'string' && !(key in values) && key !== 'then') probe.missedKeys.push(key);
        return Reflect.get(values, key);
      },
    });
    return run(payload, context);
  };
  return copy;
}

function traced(schema: z.ZodType): z.ZodType {
  return mapObjects(schema, {
    object: (object) =>
      observed(object, (input, result, trace) => {
        trace.received.push(keysIn(input));
        noteDefaults(input, result, trace);
      }),
    transform: notingMissedKeys,
    catch(wrapper) {
      const fallbacks = new WeakSet<object>();
      const catchValue = (context: z.core.$ZodCatchCtx) => {
        const fallback = wrapper.def.catchValue(context);
        if (isPlainObject(fallback)) fallbacks.add(fallback);
        return fallback;
      };
      return observed(wrapper.clone({ ...wrapper.def, catchValue }), (input, result, trace) => {
        if (!fallbacks.has(result.value as object)) return;
        trace.hasFallenBack = true;
        noteDefaults(input, result, trace);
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

function refusedKeysOf(error: unknown): string[] {
  if (!(error instanceof z.core.$ZodError)) return [];
  return error.issues.flatMap((issue) => (issue.code === 'unrecognized_keys' ? issue.keys : issue.path.map(String)));
}

export function appParser(appSchema: z.ZodType, target: WriteTarget) {
  const schema = traced(strictAtEntry(appSchema));

  async function run(input: Values, probe?: Probe) {
    const trace: Trace = { defaults: new Map(), received: [], hasFallenBack: false, probe };
    // A `preprocess` may change its argument.
    return { trace, result: await schema.safeParseAsync({ ...input }, { trace } as TracedContext) };
  }

  /** The schema is not written for these inputs, so it may refuse them or throw. */
  async function runProbe(input: Values, probe: Probe): Promise<ProbeResult> {
    const { missedKeys } = probe;
    try {
      const { result, trace } = await run(input, probe);
      const output = isPlainObject(result.data) && !trace.hasFallenBack ? result.data : undefined;
      return { output, refusedKeys: refusedKeysOf(result.error), missedKeys };
    } catch (error) {
      return { refusedKeys: refusedKeysOf(error), missedKeys };
    }
  }

  return async (sent: Values, path: string): Promise<AppParse> => {
    const { result, trace } = await run(sent);
    if (!result.success) throw invalid(result.error, path);
    const unknown = unknownKeys(sent, target.fields, trace);
    if (unknown.length > 0)
      parse(
        noFields,
        pick(sent, (name) => unknown.includes(name)),
        path,
      );
    const { defaults } = trace;
    const probe = (data: Values, options?: ProbeOptions) => runProbe(data, { ...options, defaults, missedKeys: [] });
    const output = result.data as Values;
    return { output, findDefaults: () => findDefaults({ sent, output, defaults, probe }, target) };
  };
}
