/** Values by the names of their attributes, or any other plain object. */
export type Values = Record<string, unknown>;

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

const isContainer = (value: unknown): value is Values => Array.isArray(value) || isPlainObject(value);

function shallowCopyOf(value: unknown): unknown {
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value)) return [...value];
  return isPlainObject(value) ? { ...value } : value;
}

/** A value that shares no list, plain object, date or bytes with the original. */
export function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const copy = shallowCopyOf(value);
  // Not by recursion: PostgreSQL stores JSON that is deeper than the stack.
  const unfinished = isContainer(copy) ? [copy] : [];
  for (let container = unfinished.pop(); container; container = unfinished.pop()) {
    for (const key of Object.keys(container)) {
      if (typeof container[key] !== 'object') continue;
      const item = shallowCopyOf(container[key]);
      container[key] = item;
      if (isContainer(item)) unfinished.push(item);
    }
  }
  return copy;
}

/** Whether `copyOf` copies all of a value. It cannot copy an object of a class that the app's type parser has chosen. */
export function isCopyable(value: unknown): boolean {
  const unchecked = [value];
  while (unchecked.length > 0) {
    const item = unchecked.pop();
    if (typeof item !== 'object' || item === null || Buffer.isBuffer(item)) continue;
    if (isContainer(item)) for (const inner of Object.values(item)) unchecked.push(inner);
    else if (Object.getPrototypeOf(item) !== Date.prototype) return false;
  }
  return true;
}
