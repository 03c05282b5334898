/** Values by the names of their attributes, or any other plain object. */
export type Values = Record<string, unknown>;

/** The prototype with which `toWire` hides an object from superjson. Such an object is still plain to us. */
export const passThrough: object = {};

export function isPlainObject(value: unknown): value is Values {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || prototype === passThrough;
}

/** The entries whose names pass a test. */
export function pick<T>(from: Record<string, T>, test: (name: string) => boolean): Record<string, T> {
  return Object.fromEntries(Object.entries(from).filter(([name]) => test(name)));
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
