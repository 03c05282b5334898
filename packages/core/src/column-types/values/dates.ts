import { z } from 'zod/v4';
import { converted, Refusal } from '../../util/zod.js';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d{1,9}))?)?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const isDay = (text: string) => z.regexes.date.test(text) && !text.startsWith('0000');
const infinite = z.literal([Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY]);
const moment = z.union([z.date(), z.string(), infinite], 'Expected a Date or an ISO 8601 string');

function toDate(value: Date | string | number): Date | number | Refusal {
  if (typeof value === 'number') return value;
  const date = typeof value === 'string' ? parseIso(value) : value;
  if (date instanceof Refusal) return date;
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999 ? date : new Refusal('Expected a valid date in the years 1 to 9999');
}

function parseIso(text: string): Date | Refusal {
  const [, day, minute, second = ':00', fraction = '', zone] = ISO.exec(text) ?? [];
  if (!day || !isDay(day)) return new Refusal('Expected an ISO 8601 date, such as 2030-01-31T12:00:00Z');
  if (!minute) return new Date(day);
  if (!zone) return new Refusal('The time has no zone: end it with Z or an offset such as +02:00');
  const offset = zone.toUpperCase() === 'Z' ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return new Date(`${day}T${minute}${second}.${fraction.padEnd(3, '0').slice(0, 3)}${offset}`);
}

export const dateValue = converted(moment, toDate);

/** As `dateValue`, but a string keeps its microseconds, so that a filter can name any stored time. */
export const dateOperand = converted(moment, (value) => {
  const date = toDate(value);
  const microseconds = typeof value === 'string' && ISO.exec(value)?.[4]?.slice(3, 6);
  return microseconds && date instanceof Date ? date.toISOString().replace('Z', `${microseconds}Z`) : date;
});

export const dayValue = z
  .string('Expected a date as a YYYY-MM-DD string')
  .refine((text) => isDay(text) || /^-?infinity$/.test(text), 'Expected a date as YYYY-MM-DD');

export const calendarDay = z
  .string('Expected a day as a YYYY-MM-DD string')
  .refine(isDay, 'Expected a day as YYYY-MM-DD');

export const timeValue = z
  .string('Expected a time as HH:MM or HH:MM:SS')
  .regex(/^(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00(:00)?)$/, 'Expected a time as HH:MM or HH:MM:SS');
