import type { Values } from './internals.js';

/** superjson throws on these keys in a plain object, but passes any other kind of object through. */
const UNSAFE_KEYS = ['__proto__', 'constructor', 'prototype'];
/** Below this depth superjson is kept out too, before its recursion can overflow the stack. */
const DEEPEST_WALK = 200;
/** PostgreSQL stores deeper JSON than `JSON.stringify` can write, so whatever lies below this depth is cut. */
const DEEPEST_SENT = 1000;
const passThrough: object = {};

export function isPlainObject(value: unknown): value is Values {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || prototype === passThrough;
}

/** The entries whose names pass a test. */
export function pick<T>(from: Record<string, T>, test: (name: string) => boolean): Record<string, T> {
  return Object.fromEntries(Object.entries(from).filter(([name]) => test(name)));
}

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

/** A value that shares no list, plain object, date or bytes with the original. */
export function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(copyOf);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]));
}
