// Which row of a statement failed, judged by the values that PostgreSQL repeats. No row is better than a wrong one.

import { inspect } from 'node:util';
import { SqlState } from '../../../errors/sqlstates.js';
import type { DriverError } from '../../../errors/translate.js';
import type { Column } from '../../../model/column.js';
import type { Table } from '../../../model/table.js';
import { isOver } from '../../../model/uniques.js';
import { inQuotes } from '../../../sql/arrays.js';
import { type PendingRow, storedValue } from '../rows/pending-row.js';

const PRINTED_TIME = /^[1-9]\d{3}-\d\d-\d\d [\d:.+-]+$/;

/** PostgreSQL's detail, in any language, has the form `(a, lower(b))=(1, x)`. */
export const keyDetail = (error: DriverError) =>
  /^[^(]*\((.*?)\)=\((.*)\)/s.exec(error.code === SqlState.checkViolation ? '' : (error.detail ?? ''));

const textOf = (pending: PendingRow, column: Column) => {
  const value = storedValue(pending, column);
  return value === null || value === undefined ? undefined : column.type.text(value);
};

/** Whether the error's message quotes the pending row's value for a column. */
export const isQuoted = (error: DriverError, pending: PendingRow, column: Column) =>
  (column.type.differs || typeof storedValue(pending, column) === 'string') &&
  error.message.includes(`"${textOf(pending, column)}"`);

interface Suspects {
  table: Table;
  /** The columns that the error is about. */
  columns: Column[];
  pendingRows: PendingRow[];
}

export function failedRow(error: DriverError, suspects: Suspects): PendingRow | undefined {
  const { columns, pendingRows } = suspects;
  if (error.column)
    return pendingRows.find((pending) => columns.some((column) => textOf(pending, column) === undefined));
  const key = keyDetail(error)?.[2];
  if (key !== undefined) return withKey(key, suspects);
  const giving = pendingRows.filter((pending) => columns.some((column) => textOf(pending, column) !== undefined));
  if (giving.length === 1 && (error.dataType || !error.constraint)) return giving[0];
  if (error.constraint) return inFailingRow(error, pendingRows);
  // The message names no column, and the same text may be fine in another.
  const firsts = new Set(columns.map((column) => pendingRows.find((pending) => isQuoted(error, pending, column))));
  return firsts.size === 1 ? [...firsts][0] : undefined;
}

function withKey(key: string, { table, columns, pendingRows }: Suspects): PendingRow | undefined {
  const spelt = (texts: string[]) =>
    texts.length === columns.length ? columns.map((column, at) => spelling(column, texts[at] as string)) : texts;
  const printed = spelt(key.split(', '));
  const sent = pendingRows.map((pending) => spelt(columns.map((column) => textOf(pending, column) ?? 'null')));
  const matching = (fold: (text: string) => string) => {
    const wanted = printed.map(fold).join(', ');
    return pendingRows.filter((_, index) => sent[index]?.map(fold).join(', ') === wanted);
  };
  const exact = matching((text) => text);
  const matches = exact.length > 0 ? exact : matching((text) => text.toLowerCase().trimEnd());

  // Of rows with one key, a partial index may hold only some.
  const deciding = table.uniques.filter((unique) => isOver(unique, columns)).flatMap((unique) => unique.deciding);
  const kinds = new Set(matches.map((pending) => deciding.map((column) => textOf(pending, column)).join()));
  return kinds.size === 1 ? matches.at(-1) : undefined;
}

/** One spelling for a value that JavaScript and PostgreSQL write differently. */
function spelling({ type }: Column, text: string): string {
  if (type.filter === 'text' || type.canonical) return text;
  if (type.total) return String(Number(text));
  if (type.fromText && type.filter === 'ordered')
    return String(
      Number(PRINTED_TIME.test(text) ? type.fromText(text) : new Date(text.replace(' ', 'T').replace(' ', ''))),
    );
  if (type.filter === 'equality' && (text === 'true' || text === 'false')) return text.charAt(0);
  return /^\d\d:\d\d$/.test(text) ? `${text}:00` : text;
}

/** A failed CHECK lists the whole row, with long values cut short. */
function inFailingRow(error: DriverError, pendingRows: PendingRow[]): PendingRow | undefined {
  const row = `, ${/\((.*)\)/s.exec(error.detail ?? '')?.[1]}, `;
  const isListed = (value: unknown) =>
    (typeof value !== 'string' && !Number.isInteger(value)) ||
    String(value).length > 16 ||
    row.includes(`, ${value}, `);
  const candidates = pendingRows.filter(({ instance }) => Object.values(instance.dataValues).every(isListed));
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** The value of the parameter that PostgreSQL could not read, if that is what has failed. */
export function refusedParameter({ where = '', parameters }: DriverError): unknown {
  const number = /^[^$"]* \$(\d+)(?: = .*)?$/m.exec(where)?.[1];
  return number === undefined ? undefined : parameters?.[Number(number) - 1];
}

/** Whether a parameter is the pending row's value for a column, alone or in a list for many rows. */
export function isSentAs(parameter: unknown, pending: PendingRow, column: Column): boolean {
  const text = textOf(pending, column);
  // `String` would call a client's own `toString` key.
  const sent = typeof parameter === 'object' && !Buffer.isBuffer(parameter) ? inspect(parameter) : String(parameter);
  return text !== undefined && (sent === text || sent.includes(inQuotes(text)));
}
