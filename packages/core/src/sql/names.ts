// PostgreSQL cuts every identifier to 63 bytes, and says nothing of it.
import { createHash } from 'node:crypto';
import type { Values } from '../util/objects.js';
import { processWide } from '../util/process-state.js';
import { label, type Sql, withShortenedLabel } from './sql.js';

const LONGEST_IDENTIFIER = 63;

/** The name that the catalog has for an identifier in SQL. */
export function catalogNameOf(identifier: string): string {
  const name = identifier.startsWith('"')
    ? identifier.slice(1, -1).replaceAll('""', '"')
    : identifier.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (Buffer.byteLength(name) <= LONGEST_IDENTIFIER) return name;
  // This writes whole characters only, as PostgreSQL does.
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(LONGEST_IDENTIFIER)).read);
}

/** By their short labels. Only a model's attributes get in, so no client can make it grow. */
const longNames = processWide('longNames', () => new Map<string, string>());

/** An attribute's name as a result column. One that is too long travels under a short one, for `withFullNames`. */
export function attributeLabel(name: string): Sql {
  if (Buffer.byteLength(name) <= LONGEST_IDENTIFIER) return label(name);
  const short = `~n${createHash('sha256').update(name).digest('hex').slice(0, 24)}`;
  longNames.set(short, name);
  return withShortenedLabel(label(short));
}

export const withFullNames = (row: Values): Values =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [longNames.get(name) ?? name, value]));

/** Whether a name is one that statements give a result column of their own, beside a row's. */
export const isReservedLabel = (name: string): boolean =>
  /^~([jptx]?\d*|i|key|live|allowed|kept|unwritable|state|target|updated|check|notNull|row|total|omitted)$/.test(name);
