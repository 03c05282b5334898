// The check of `optimisticLock: 'updatedAt'`. A getter, a parser or an output schema may shape the time that a client
// gets, so the one sent back is compared with a read. The write then requires the time that was stored at that read.

import { dateValue } from '../../../column-types/values/dates.js';
import { CrudError, fieldError } from '../../../errors/crud-error.js';
import { staleVersion } from '../../../errors/translate.js';
import type { Table } from '../../../model/table.js';
import { lockTimeOf } from '../../../query/lock-time.js';
import type { DbRow } from '../../../query/selection.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import { parse } from '../../../schema/parsing.js';
import type { Values } from '../../../util/objects.js';

/** No row has this time. */
const OUTDATED = 'outdated';

interface SentAndRead {
  data: Values;
  path: string;
  /** The row as `get` gives it, and as it was selected. Absent if it was not found. */
  read?: { result: Values; stored: DbRow };
}

/** The `lockTime` that a row must have for some data to be written to it, unless the data names none. */
export function expectedLockTime({ table, fields }: ResourceInfo, { data, path, read }: SentAndRead) {
  const name = table.lockTime?.name;
  if (!name || !fields.has(name) || data[name] === undefined) return undefined;
  if (!read) return OUTDATED;
  return isSameTime(data[name], read.result[name], `${path}.${name}`) ? lockTimeOf(read.stored) : OUTDATED;
}

function isSameTime(sent: unknown, read: unknown, path: string): boolean {
  if (read instanceof Date && sent !== null) return Number(parse(dateValue, sent, path)) === read.getTime();
  const asJson = (value: unknown) => JSON.stringify(typeof value === 'bigint' ? String(value) : value);
  return asJson(sent) === asJson(read);
}

/** `row` has been locked, and selected `withLockTime`. */
export function checkLockTime(table: Table, row: DbRow, { lockTime, path }: ParsedRow): void {
  if (lockTime === undefined || lockTime === lockTimeOf(row)) return;
  // As with a version, only a row among several needs pointing at.
  if (path === 'data') throw new CrudError('STALE_VERSION', staleVersion);
  throw fieldError('STALE_VERSION', `${path}.${table.lockTime?.name}`, staleVersion);
}
