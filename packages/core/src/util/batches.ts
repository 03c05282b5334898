import { isPlainObject } from './objects.js';

/** As objects, and with the copies that hooks get, this much JSON can take sixty times its size. */
const BATCH_BYTES = 1_000_000;

/** Splits a list, in order, so that what is held for one batch is bounded. An ordinary list is one batch. */
export function inBatches<T>(items: T[], bytesOf: (item: T) => number): T[][] {
  const batches: T[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const item of items) {
    if (bytes >= BATCH_BYTES) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(item);
    bytes += bytesOf(item);
  }
  return batches;
}

/** Gives a function for about how long a value is as JSON. It measures an object once, however many rows share it. */
export function byteCounter(): (value: unknown) => number {
  const known = new Map<object, number>();
  const bytesOf = (value: unknown): number => {
    if (typeof value === 'string') return value.length + 2;
    if (ArrayBuffer.isView(value)) return value.byteLength;
    if (!Array.isArray(value) && !isPlainObject(value)) return 4;
    let bytes = known.get(value);
    if (bytes !== undefined) return bytes;
    // An object that holds itself is for a later step to refuse.
    known.set(value, 0);
    bytes = Array.isArray(value) ? 2 : 2 + Object.keys(value).join('').length;
    for (const item of Object.values(value)) bytes += 1 + bytesOf(item);
    known.set(value, bytes);
    return bytes;
  };
  return bytesOf;
}
