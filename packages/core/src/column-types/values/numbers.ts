import { z } from 'zod/v4';
import { converted, Refusal } from '../../util/zod.js';

export function integerValue(bits: 16 | 32): z.ZodType {
  const [least, most] = [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1];
  const range = `Out of range: from ${least} to ${most}`;
  const error = ({ input }: { input: unknown }) =>
    typeof input === 'number' ? 'Expected a whole number' : 'Not valid: expected number';
  return z.int({ error }).min(least, range).max(most, range);
}

const exactNumber = z.union([z.string(), z.number(), z.bigint()], 'Expected a number, or one written as a string');
const unsafe = new Refusal('This number is too large to be exact: send it as a string');
const isUnsafe = (value: unknown) => typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;

export const bigintValue = converted(exactNumber, (value) => {
  if (isUnsafe(value)) return unsafe;
  const text = String(value);
  if (!/^[+-]?\d+$/.test(text)) return new Refusal('Expected a whole number');
  const number = text.length <= 40 ? BigInt(text) : undefined;
  const fits = number !== undefined && BigInt.asIntN(64, number) === number;
  return fits ? String(number) : new Refusal('Out of range for a 64-bit integer');
});

/** The most digits that PostgreSQL's `numeric` has on each side of the point. */
const WHOLE_DIGITS = 131_072;
const FRACTION_DIGITS = 16_383;

/** Refuses extra decimal places, which PostgreSQL would round away in silence. */
export function decimalValue(precision?: number, scale = 0): z.ZodType {
  const [wholeDigits, fractionDigits] = precision ? [precision - scale, scale] : [WHOLE_DIGITS, FRACTION_DIGITS];
  return converted(exactNumber, (value) => {
    if (isUnsafe(value)) return unsafe;
    const text = String(value);
    if (text === 'NaN' || (!precision && /^-?Infinity$/.test(text))) return text;
    return fittingDecimal(text, wholeDigits, fractionDigits);
  });
}

function fittingDecimal(text: string, wholeDigits: number, fractionDigits: number): string | Refusal {
  const [, whole = '', fraction = '', exponent = '0'] =
    /^[+-]?(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  const digits = whole + fraction;
  if (!digits) return new Refusal('Expected a decimal number');
  if (digits.length > WHOLE_DIGITS + FRACTION_DIGITS) return new Refusal('Too many digits');
  const first = digits.search(/[1-9]/);
  if (first < 0) return '0';
  const point = whole.length + Number(exponent);
  const last = [...digits].findLastIndex((digit) => digit !== '0');
  if (point - first > wholeDigits) return new Refusal(`Too large: at most ${wholeDigits} digits before the point`);
  if (last + 1 - point > fractionDigits) return new Refusal(`Too precise: at most ${fractionDigits} decimal places`);
  return text;
}

/** Unlike `z.number()`, this takes NaN and the infinities, as a float column does. */
export const doubleValue = z.union(
  [z.number(), z.nan(), z.literal([Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY])],
  'Expected a number',
);

export const realValue = doubleValue.refine((value) => {
  const stored = Math.fround(value);
  return !Number.isFinite(value) || (Number.isFinite(stored) && (stored !== 0 || value === 0));
}, 'Out of range for a 32-bit float');
