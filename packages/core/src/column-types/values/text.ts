import { z } from 'zod/v4';
import { converted, Refusal } from '../../util/zod.js';

/** Why PostgreSQL could not store this text unchanged, if it could not. */
export function textProblem(text: string): string | undefined {
  if (text.includes('\0')) return 'Text cannot hold the character U+0000';
  return /\p{Surrogate}/u.test(text) ? 'Text cannot hold half of a surrogate pair' : undefined;
}

/** Whether the text has more than `limit` characters as PostgreSQL counts them: an emoji is one, not two. */
export function longerThan(text: string, limit: number): boolean {
  return text.length > limit && (text.length > 2 * limit || [...text].length > limit);
}

export function textValue(length = Number.POSITIVE_INFINITY): z.ZodType<string> {
  return z.string('Expected text').check(({ value, issues }) => {
    const message = longerThan(value, length) ? `Too long: at most ${length} characters` : textProblem(value);
    if (message) issues.push({ code: 'custom', message, input: value });
  });
}

export const uuidValue = z.guid('Expected a UUID').toLowerCase();

export const addressValue = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], 'Expected an IP address or network');

export const macValue = z
  .string('Expected a MAC address')
  .regex(/^[\da-f]{2}([:-]?[\da-f]{2}){5}$/i, 'Expected a MAC address');

const isByte = (value: unknown) => Number.isInteger(value) && (value as number) >= 0 && (value as number) < 256;

/** Bytes, also in the forms that plain JSON gives a `Uint8Array`: a list, or an object keyed by index. */
export const bytesValue = converted(z.unknown(), (value) => {
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (typeof value === 'object' && value !== null && (Array.isArray(value) || value.constructor === Object)) {
    const bytes = Object.values(value);
    if (bytes.every((byte, index) => isByte(byte) && index in value)) return Buffer.from(bytes);
  }
  return new Refusal('Expected a Uint8Array');
});
