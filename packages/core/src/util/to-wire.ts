// Stored values, made safe for a tRPC transformer such as superjson.
import { isPlainObject, passThrough, type Values } from './objects.js';

/** superjson throws on these keys in a plain object, but passes any other kind of object through. */
const UNSAFE_KEYS = ['__proto__', 'constructor', 'prototype'];
/** Below this depth superjson is kept out too, before its recursion can overflow the stack. */
const DEEPEST_WALK = 200;
/** PostgreSQL stores deeper JSON than `JSON.stringify` can write, so whatever lies below this depth is cut. */
const DEEPEST_SENT = 1000;

/** Makes a stored value fit for a transformer. It never changes its argument, and copies only what must change. */
export function toWire(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return new Uint8Array(value);
  if (Array.isArray(value)) {
    if (depth > DEEPEST_WALK) return Object.assign(Object.create(passThrough), { toJSON: () => cut(value, depth) });
    const items = value.map((item) => toWire(item, depth + 1));
    return items.every((item, index) => item === value[index]) ? value : items;
  }
  if (!isPlainObject(value)) return value;
  if (depth > DEEPEST_WALK || UNSAFE_KEYS.some((key) => Object.hasOwn(value, key))) {
    return Object.setPrototypeOf(cut(value, depth), passThrough);
  }
  let copy: Values | undefined;
  for (const key of Object.keys(value)) {
    const item = toWire(value[key], depth + 1);
    if (item === value[key]) continue;
    copy ??= { ...value };
    copy[key] = item;
  }
  return copy ?? value;
}

/** A copy of a value that lies at `depth`, with a note in place of whatever is too deep to send. */
function cut(value: unknown, depth: number): unknown {
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  if (depth >= DEEPEST_SENT) return '[nested too deeply]';
  if (Array.isArray(value)) return value.map((item) => cut(item, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, cut(item, depth + 1)]));
}
