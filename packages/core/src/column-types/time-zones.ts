// Days by the clock of a time zone. PostgreSQL would take `CET` for a fixed offset, and read `UTC+3` with the sign reversed.
import type { Sequelize } from 'sequelize';
import { BoundedCache } from '../util/bounded-cache.js';

const DAY_MS = 86_400_000;
const OFFSET = /([+-])(\d\d):?(\d\d)?:?(\d\d)?$/;
/** A format is slow to make. There is room for every IANA name, so that a client cannot make the cache churn. */
const formats = new BoundedCache<Intl.DateTimeFormat>({ maxEntries: 1000, maxBytes: 100_000 });

/** An IANA name, or a fixed offset such as `+05:30`. */
export const zoneOf = (sequelize: Sequelize): string =>
  (sequelize as { options?: { timezone?: string } }).options?.timezone ?? '+00:00';

const isFixed = (zone: string) => /^[+-]/.test(zone);

function formatOf(timeZone: string): Intl.DateTimeFormat {
  const key = timeZone.toLowerCase();
  return (
    formats.get(key) ?? formats.set(key, new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }))
  );
}

export function isZoneName(name: string): boolean {
  try {
    return /^[a-z][\w+/-]*$/i.test(name) && Boolean(formatOf(name));
  } catch {
    return false;
  }
}

/** The zones that `Intl` calls by a former name. Many servers have only the current ones. */
const RENAMED: Record<string, string> = {
  'Africa/Asmera': 'Africa/Asmara',
  'America/Buenos_Aires': 'America/Argentina/Buenos_Aires',
  'America/Catamarca': 'America/Argentina/Catamarca',
  'America/Coral_Harbour': 'America/Atikokan',
  'America/Cordoba': 'America/Argentina/Cordoba',
  'America/Godthab': 'America/Nuuk',
  'America/Indianapolis': 'America/Indiana/Indianapolis',
  'America/Jujuy': 'America/Argentina/Jujuy',
  'America/Louisville': 'America/Kentucky/Louisville',
  'America/Mendoza': 'America/Argentina/Mendoza',
  'Asia/Calcutta': 'Asia/Kolkata',
  'Asia/Katmandu': 'Asia/Kathmandu',
  'Asia/Rangoon': 'Asia/Yangon',
  'Asia/Saigon': 'Asia/Ho_Chi_Minh',
  'Atlantic/Faeroe': 'Atlantic/Faroe',
  'Europe/Kiev': 'Europe/Kyiv',
  'Pacific/Enderbury': 'Pacific/Kanton',
  'Pacific/Ponape': 'Pacific/Pohnpei',
  'Pacific/Truk': 'Pacific/Chuuk',
};

/** The zone as PostgreSQL must be told of it: by its current name, and not by an alias. */
export function postgresZone(zone: string): string {
  if (isFixed(zone)) return `UTC${zone[0] === '+' ? '-' : '+'}${zone.slice(1)}`;
  if (!isZoneName(zone)) return zone;
  const { timeZone } = formatOf(zone).resolvedOptions();
  return RENAMED[timeZone] ?? timeZone;
}

function offsetAt(time: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    OFFSET.exec(isFixed(zone) ? zone : formatOf(zone).format(time)) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** The first instant of a day, or of one `later` days after it. Its midnight may come twice, or not at all. */
export function startOfDay(day: string, zone: string, later = 0): Date {
  const midnight = Date.parse(day) + later * DAY_MS;
  const candidates = [-DAY_MS, DAY_MS].map((shift) => midnight - offsetAt(midnight + shift, zone));
  const hasBegun = (time: number) => time + offsetAt(time, zone) >= midnight;
  let [before, after] = [Math.min(...candidates), Math.max(...candidates)];
  if (hasBegun(before)) return new Date(before);
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (hasBegun(middle)) after = middle;
    else before = middle;
  }
  return new Date(after);
}
