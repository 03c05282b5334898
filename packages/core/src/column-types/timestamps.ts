import pg from 'pg';
import type { Sequelize } from 'sequelize';

// `pg`'s parser for times is the largest cost of reading a page, and reads a time with no zone in the process's.

const DAY_MS = 86_400_000;
const TIMESTAMPTZ = 1184;
const [SPACE, MINUS, POINT, ZERO, NINE] = [32, 45, 46, 48, 57];
const pair = (text: string, at: number) => (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;
const pairOrZero = (text: string, at: number) => (at + 1 < text.length ? pair(text, at) : 0);

/** Reads PostgreSQL's text for a time, such as `2030-01-31 12:00:00.123456+05:30`. */
export function parseTimestamp(text: string, sequelize: Sequelize): unknown {
  const year = pair(text, 0) * 100 + pair(text, 2);
  const isUsual =
    text.charCodeAt(4) === MINUS &&
    text.charCodeAt(10) === SPACE &&
    year >= 100 &&
    text.charCodeAt(text.length - 1) <= NINE;
  if (!isUsual) return parseUnusual(text, sequelize);
  let at = 19;
  let milliseconds = 0;
  if (text.charCodeAt(at) === POINT) {
    for (let weight = 100; ++at < text.length && text.charCodeAt(at) >= ZERO; weight = Math.trunc(weight / 10)) {
      milliseconds += (text.charCodeAt(at) - ZERO) * weight;
    }
  }
  const seconds = pair(text, 11) * 3600 + pair(text, 14) * 60 + pair(text, 17);
  const clock = daysSince1970(year, pair(text, 5), pair(text, 8)) * DAY_MS + seconds * 1000 + milliseconds;
  return new Date(at < text.length ? clock - offsetAt(text, at) : fromZone(clock, sequelize));
}

/** As `Date.UTC`, which takes several times as long. The year is counted from March, so that a leap day ends it. */
function daysSince1970(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  const daysBefore = ((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0;
  return 365 * years + leapDays + daysBefore + day - 719_469;
}

/** The offset that starts at a position, in milliseconds: `+05`, `-03:30` or `+00:53:28`. */
function offsetAt(text: string, at: number): number {
  const seconds = pairOrZero(text, at + 1) * 3600 + pairOrZero(text, at + 4) * 60 + pairOrZero(text, at + 7);
  return (text.charCodeAt(at) === MINUS ? -seconds : seconds) * 1000;
}

/** A `timestamp` column has no zone. Sequelize writes one in its `timezone`, so it is read in that zone too. */
function fromZone(clock: number, sequelize: Sequelize): number {
  const offset = (time: number) => offsetAt(offsetText(time, sequelize), 0) || 0;
  return clock - offset(clock - offset(clock));
}

/** The infinities, years before 100 or after 9999, and a `date` column that the model calls a time. */
function parseUnusual(text: string, sequelize: Sequelize): unknown {
  const parse: (text: string) => unknown = pg.types.getTypeParser(TIMESTAMPTZ);
  const [, day, time = ' 00:00:00', era = ''] = /^(\d+-\d\d-\d\d)( [\d:.]+)?( BC)?$/.exec(text) ?? [];
  const value = day ? new Date(fromZone(Number(parse(`${day}${time}+00${era}`)), sequelize)) : parse(text);
  if (value === null) throw new Error("A time cannot be read unless PostgreSQL's DateStyle is ISO, as pg needs too");
  return value;
}

const FIXED_OFFSET = /^[+-]\d\d:\d\d$/;

/** The offset of Sequelize's `timezone` at a time, such as `+05:30`. */
function offsetText(time: number, sequelize: Sequelize): string {
  const { timezone = '' } = (sequelize as { options?: { timezone?: string } }).options ?? {};
  return FIXED_OFFSET.test(timezone) ? timezone : sequelize.escape(new Date(time)).slice(-7, -1);
}

/**
 * A time in the form that Sequelize writes: by the clock of its `timezone`, with the offset. That suits a column with a
 * zone and one without. Unlike Sequelize's, it is the exact instant where the true offset has seconds, as in 1880.
 */
export const formatTimestamp = (date: Date, sequelize: Sequelize, microseconds = ''): string =>
  formatAt(date, offsetText(date.getTime(), sequelize), microseconds);

/** The same by the process's clock, as `pg` writes a time. */
export function formatLocalTimestamp(date: Date): string {
  const minutes = Math.trunc(-date.getTimezoneOffset());
  const clock = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return formatAt(date, (minutes < 0 ? '-' : '+') + clock);
}

const digits = (number: number, length = 2) => String(number).padStart(length, '0');

function formatAt(date: Date, offset: string, microseconds = ''): string {
  const shifted = new Date(date.getTime() + offsetAt(offset, 0));
  const isUsual = shifted.getUTCFullYear() >= 1 && shifted.getUTCFullYear() <= 9999;
  const clock = isUsual ? shifted : date;
  const year = clock.getUTCFullYear();
  const day = `${digits(year < 1 ? 1 - year : year, 4)}-${digits(clock.getUTCMonth() + 1)}-${digits(clock.getUTCDate())}`;
  const time = `${digits(clock.getUTCHours())}:${digits(clock.getUTCMinutes())}:${digits(clock.getUTCSeconds())}`;
  const fraction = digits(clock.getUTCMilliseconds(), 3) + microseconds;
  return `${day} ${time}.${fraction} ${isUsual ? offset : '+00:00'}${year < 1 ? ' BC' : ''}`;
}

/** A `Date` stands for every time within its millisecond. This is the last of them; any other text is exact. */
export const endOfMillisecond = (text: string): string => text.replace(/(?<=\.\d{3})(?= [+-]\d\d:\d\d$)/, '999');
