import { inputKeys } from '../schema/inputs.js';
import { isPlainObject, pick } from '../util/objects.js';

// The operations parse their own input, since tRPC would wrap a parser's errors in one of its own.

const RAW = Symbol('raw input');

/** tRPC merges this with whatever the app's base procedure has parsed with an `.input()` of its own. */
export type RawInput = { [RAW]: unknown };

export const keepRaw = (raw: unknown): RawInput => ({ [RAW]: raw });

/** The raw input, without the keys that are the base procedure's alone. */
export function crudInput(input: RawInput): unknown {
  const raw = input[RAW];
  const foreign = Object.keys(input).filter((key) => !Object.hasOwn(inputKeys, key));
  if (foreign.length === 0 || !isPlainObject(raw)) return raw;
  return pick(raw, (key) => !foreign.includes(key));
}
