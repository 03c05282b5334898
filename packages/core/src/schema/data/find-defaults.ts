// Tells which fields of a schema's output come from a default, and so must not overwrite a stored value. What its
// objects fill in is seen as it happens. A transform is opaque, so the fields that one makes are found out by probes.
import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod/v4';
import { choicesOf, type InputFields } from '../../resource/app-schemas.js';
import { pick, type Values } from '../../util/objects.js';

export interface ProbeOptions {
  omitsDefaults?: boolean;
  notesMissedKeys?: boolean;
}

export interface ProbeResult {
  /** Missing if the schema has refused the data, or has thrown. */
  output?: Values;
  refusedKeys: string[];
  /** The keys that a transform has asked for in vain. */
  missedKeys: string[];
}

/** One successful run of the app's schema. */
export interface SchemaRun {
  sent: Values;
  output: Values;
  /** The values that its objects gave to keys which they were not given. */
  defaults: ReadonlyMap<string, unknown>;
  /** Runs it again on other data, with the same values for those defaults, or with none. */
  probe(data: Values, options?: ProbeOptions): Promise<ProbeResult>;
}

export interface WriteTarget {
  fields: InputFields | undefined;
  isAttribute(name: string): boolean;
  /** The attributes that `fieldAccess` keeps the caller from writing. */
  unwritable: ReadonlySet<string>;
}

/** What the schema yields once the keys that were left out are sent too. */
interface FilledRun {
  fills: Values;
  output: Values;
}

const MOST_VALUES_TRIED = 16;

export async function findDefaults(run: SchemaRun, target: WriteTarget): Promise<string[]> {
  const { sent, output, defaults } = run;
  const unsent = Object.keys(output).filter((name) => output[name] !== undefined && sent[name] === undefined);
  const untouched = unsent.filter((name) => isDeepStrictEqual(defaults.get(name), output[name]));
  const made = unsent.filter((name) => !untouched.includes(name) && target.isAttribute(name));
  return made.length > 0 ? [...untouched, ...(await madeOfDefaults(run, target, made))] : untouched;
}

/** Whether it may read keys that none of its objects declares. */
const isOpaque = ({ fields }: WriteTarget): boolean => !fields || fields.isLoose || fields.isLenient;

async function madeOfDefaults(run: SchemaRun, target: WriteTarget, made: string[]): Promise<string[]> {
  const { sent, output, defaults, probe } = run;
  const gaps = await gapsOf(run, target, made);
  if (gaps.size === 0) return [];
  const filled = await filledRuns(run, gaps);
  const bare = defaults.size > 0 ? (await probe(sent, { omitsDefaults: true })).output : output;
  const isSameIn = (other: Values | undefined, name: string) => isDeepStrictEqual(other?.[name], output[name]);
  const followsFills = (name: string) =>
    filled.some((other) => other.output[name] !== undefined && !isSameIn(other.output, name));

  // Only a flag's values can all be tried. A field that the caller may not write gets no benefit of the doubt.
  const isFlag = (key: string) => choicesOf(target.fields?.shape[key]).length > 0;
  const isInDoubt = isOpaque(target) || [...gaps.keys()].some((key) => !target.isAttribute(key) && !isFlag(key));
  const suspects = made.filter((name) => {
    if (isInDoubt && target.unwritable.has(name)) return true;
    const isUntested = gaps.has(name) && !filled.some(({ fills }) => name in fills);
    return isUntested || followsFills(name) || (bare !== undefined && !isSameIn(bare, name));
  });
  if (suspects.length === 0) return [];

  const derived = await followingSent(run, target, suspects);
  // Last, so that a clock which has ticked during any probe shows here.
  const repeated = (await probe(sent)).output;
  return suspects.filter((name) => {
    if (isSameIn(repeated, name)) {
      const buildsOnItsDefault = defaults.has(name) && followsFills(name) && !isSameIn(bare, name);
      return buildsOnItsDefault || !derived.has(name);
    }
    // It differs each time, so comparisons say nothing. It is a default if a value that is sent takes its place.
    const withFill = filled.filter(({ fills }) => name in fills);
    const givesWay = withFill.every((other) => isDeepStrictEqual(other.output[name], other.fills[name]));
    return givesWay && (defaults.has(name) || isOpaque(target));
  });
}

/** The keys that were not sent and that a default may stand in for, each with values to try. */
async function gapsOf({ sent, output, defaults, probe }: SchemaRun, target: WriteTarget, made: string[]) {
  const shape = target.fields?.shape ?? {};
  const gaps = new Map<string, unknown[]>();
  const missed = isOpaque(target) ? (await probe(sent, { notesMissedKeys: true })).missedKeys : [];
  for (const key of missed) if (!target.isAttribute(key)) gaps.set(key, otherValues(undefined, shape[key]));
  for (const [key, field] of Object.entries(shape)) {
    if (!target.isAttribute(key) && choicesOf(field).length > 0) gaps.set(key, choicesOf(field));
  }
  for (const name of made) {
    if (isOpaque(target) || Object.hasOwn(shape, name)) gaps.set(name, otherValues(output[name], shape[name]));
  }
  for (const [key, value] of defaults) gaps.set(key, otherValues(value, shape[key]));
  return new Map([...gaps].filter(([key]) => sent[key] === undefined));
}

/** Fills all gaps at once, so that the number of runs does not grow with the schema. */
async function filledRuns({ sent, probe }: SchemaRun, gaps: Map<string, unknown[]>): Promise<FilledRun[]> {
  const runs: FilledRun[] = [];
  for (let round = 0; round < MOST_VALUES_TRIED; round++) {
    const open = [...gaps].filter(([, values]) => round < values.length);
    let fills: Values = Object.fromEntries(open.map(([key, values]) => [key, values[round]]));
    while (Object.keys(fills).length > 0) {
      const { output, refusedKeys } = await probe({ ...sent, ...fills });
      if (output) runs.push({ fills, output });
      if (!refusedKeys.some((key) => Object.hasOwn(fills, key))) break;
      fills = pick(fills, (key) => !refusedKeys.includes(key));
    }
  }
  return runs;
}

/** Those of some fields that change with a value that was sent, as a slug does with the title. */
async function followingSent({ sent, output, probe }: SchemaRun, { fields }: WriteTarget, names: string[]) {
  const variants = Object.keys(sent).flatMap((key) => [
    ...otherValues(sent[key], fields?.shape[key]).map((value) => ({ ...sent, [key]: value })),
    pick(sent, (other) => other !== key),
  ]);
  const following = new Set<string>();
  for (const variant of variants) {
    const other = (await probe(variant)).output;
    if (!other) continue;
    for (const name of names) if (!isDeepStrictEqual(other[name], output[name])) following.add(name);
    if (following.size === names.length) break;
  }
  return following;
}

/** Values that differ from `value`, and that its field is likely to take. */
function otherValues(value: unknown, field: z.ZodType | undefined): unknown[] {
  const choices = choicesOf(field).filter((choice) => choice !== value);
  if (choices.length > 0) return choices.slice(0, MOST_VALUES_TRIED);
  if (typeof value === 'boolean') return [!value];
  if (typeof value === 'number') return [value + 1, value - 1];
  if (typeof value === 'bigint') return [value + 1n];
  if (typeof value === 'string')
    return [value.replace(/^./su, (first) => (first === '1' ? '2' : '1')), `${value}x`].filter(
      (text) => text !== value,
    );
  if (value instanceof Date) return [new Date(value.getTime() + 86_400_000)];
  if (Array.isArray(value)) return value.length > 0 ? [[]] : [['x'], [1]];
  return [true, 'x', 1];
}
