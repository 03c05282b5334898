// Changes to stored values that lose no digit.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';

/** A decimal as a whole number, and the places by which its point has moved. */
function scaled(text: string): [digits: bigint, places: number] | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^([+-]?\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined || !/\d/.test(whole + fraction)) return undefined;
  const places = fraction.length - Number(exponent);
  return [BigInt(whole + fraction) * 10n ** BigInt(Math.max(-places, 0)), Math.max(places, 0)];
}

/** The exact sum of two numbers written as text. */
export function addDecimals(first: string, second: string): string {
  const [a, b] = [scaled(first), scaled(second)];
  if (!a || !b) return String(Number(first) + Number(second));
  const places = Math.max(a[1], b[1]);
  const sum = a[0] * 10n ** BigInt(places - a[1]) + b[0] * 10n ** BigInt(places - b[1]);
  const digits = String(sum < 0n ? -sum : sum).padStart(places + 1, '0');
  const point = digits.length - places;
  return `${sum < 0n ? '-' : ''}${digits.slice(0, point)}${places > 0 ? '.' : ''}${digits.slice(point)}`;
}

/** A JSON Merge Patch, as in RFC 7396. The result shares with both whatever it takes from them unchanged. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isPlainObject(patch)) return patch;
  if (!isPlainObject(target) && !removesKeys(patch)) return patch;
  // With no prototype, `__proto__` is a key like any other.
  const merged: Values = Object.assign(Object.create(null), isPlainObject(target) ? target : undefined);
  for (const key of Object.keys(patch)) {
    const value = patch[key];
    if (value === null) delete merged[key];
    else if (value !== undefined) merged[key] = mergePatch(merged[key], value);
  }
  return Object.setPrototypeOf(merged, Object.prototype);
}

function removesKeys(patch: Values): boolean {
  for (const key in patch) {
    const value = patch[key];
    if (value === null || value === undefined || (isPlainObject(value) && removesKeys(value))) return true;
  }
  return false;
}

interface MaskedMerge {
  stored: unknown;
  /** What a getter or `afterFind` has made of that, and the patch was applied to. */
  shown: unknown;
  patch: unknown;
}

const entriesOf = (value: unknown) => new Map(isPlainObject(value) ? Object.entries(value) : []);

/**
 * Gives its stored value back to each key that is about to be written just as it was shown, as a mask would be.
 * A key that a setter or a hook has changed since, as by encrypting it again, is written as they have left it.
 */
export function withStoredKeys(written: unknown, { stored, shown, patch }: MaskedMerge): unknown {
  if (!isPlainObject(written) || !isPlainObject(stored)) return written;
  const [result, before, seen, named] = [entriesOf(written), entriesOf(stored), entriesOf(shown), entriesOf(patch)];
  const set = [...named].filter(([, value]) => value !== null && value !== undefined);
  // The app stores another shape than it shows, such as one ciphertext for the whole value.
  if (set.length > 0 && !set.some(([key]) => result.has(key))) return written;
  for (const key of new Set([...before.keys(), ...result.keys()])) {
    const merge = { stored: before.get(key), shown: seen.get(key), patch: named.get(key) };
    result.set(key, valueToStore(result.get(key), merge));
  }
  return Object.fromEntries([...result].filter(([, value]) => value !== undefined));
}

/** Of one key, which is `undefined` wherever it is absent. */
function valueToStore(written: unknown, merge: MaskedMerge): unknown {
  const { stored, shown, patch } = merge;
  if (patch === null) return written;
  if (isPlainObject(patch)) return withStoredKeys(written, merge);
  const isAsShown = isDeepStrictEqual(written, shown);
  if (patch === undefined) return isAsShown ? stored : withStoredKeys(written, merge);
  // A form sends back the mask that it was shown.
  return isAsShown && stored !== undefined ? stored : written;
}

/** Puts back the keys that a schema has dropped from a patch's result, unless the patch itself has named them. */
export function withUnpatched(parsed: unknown, merged: unknown, patch: unknown): unknown {
  if (Array.isArray(parsed) && Array.isArray(merged) && patch === undefined && parsed.length === merged.length)
    return parsed.map((item, index) => withUnpatched(item, merged[index], undefined));
  if (!isPlainObject(parsed) || !isPlainObject(merged)) return parsed;
  const [all, named] = [new Map(Object.entries(parsed)), new Map(Object.entries(patch ?? {}))];
  for (const [key, value] of Object.entries(merged)) {
    if (all.has(key)) all.set(key, withUnpatched(all.get(key), value, named.get(key)));
    else if (named.get(key) === undefined) all.set(key, value);
  }
  return Object.fromEntries(all);
}

/** Changes JSON as text, which may hold numbers that JavaScript would round. `change` gets them as opaque strings. */
export function changeJsonText(target: string, change: (value: unknown) => unknown): string {
  const mark = randomUUID();
  const quoted = target.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    token[0] === '"' ? token : `"${mark}${token}"`,
  );
  return JSON.stringify(change(JSON.parse(quoted))).replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1');
}

/** JSON to be stored as it is spelt. */
export class JsonText {
  constructor(readonly text: string) {}
}
