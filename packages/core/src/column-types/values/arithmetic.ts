// Changes to stored values that lose no digit.
import { randomUUID } from 'node:crypto';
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

/** A JSON Merge Patch, as in RFC 7396. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isPlainObject(patch)) return patch;
  const merged = new Map(Object.entries(isPlainObject(target) ? target : ({} as Values)));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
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

/** A patch on JSON as text, which may hold numbers that JavaScript would round. */
export function mergePatchText(target: string, patch: unknown): string {
  const mark = randomUUID();
  const quoted = target.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    token[0] === '"' ? token : `"${mark}${token}"`,
  );
  return JSON.stringify(mergePatch(JSON.parse(quoted), patch)).replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1');
}

/** JSON to be stored as it is spelt. */
export class JsonText {
  constructor(readonly text: string) {}
}
