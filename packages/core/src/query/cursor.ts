import { createHash } from 'node:crypto';
import { type CrudError, fieldsError } from '../errors/crud-error.js';
import type { OrderTerm } from '../model/entity.js';
import type { Table } from '../model/table.js';
import { textProblem } from '../model/values/text.js';

// Format 1, in base64url: the version byte, 8 bytes of checksum, a byte of flags, and the position as a JSON
// list. The checksum also covers the model and the order. It catches accidents; it is not a signature.
const VERSION = 1;
const CHECKSUM_BYTES = 8;
const BACKWARD = 1;
const INCLUSIVE = 2;

export interface Cursor {
  backward: boolean;
  /** Whether the row at the position belongs to the page. */
  inclusive: boolean;
  /** Each term's value, as PostgreSQL's text. */
  position: (string | null)[];
}

/** What a cursor is valid for. */
export function cursorSubject(table: Table, order: OrderTerm[]): string {
  const terms = order.map(({ path, descending, nullsFirst }) => [path.name, descending, nullsFirst]);
  return JSON.stringify([table.name, table.model.tableName, terms]);
}

function checksum(subject: string, body: Buffer): Buffer {
  return createHash('sha256').update(subject).update(body).digest().subarray(0, CHECKSUM_BYTES);
}

export function encodeCursor(subject: string, { backward, inclusive, position }: Cursor): string {
  const flags = (backward ? BACKWARD : 0) | (inclusive ? INCLUSIVE : 0);
  const body = Buffer.from(String.fromCharCode(flags) + JSON.stringify(position));
  return Buffer.concat([Buffer.of(VERSION), checksum(subject, body), body]).toString('base64url');
}

export function invalidCursor(cause?: unknown): CrudError {
  const message = 'The cursor is damaged, or comes from another model or order; start again without one';
  return fieldsError('INVALID_CURSOR', [{ path: 'cursor', message }], cause);
}

export function decodeCursor(subject: string, text: string, terms: number): Cursor {
  const bytes = Buffer.from(text, 'base64url');
  const body = bytes.subarray(1 + CHECKSUM_BYTES);
  // Node's decoder skips what it does not understand, so the text is checked by encoding it again.
  const isIntact =
    bytes.toString('base64url') === text && checksum(subject, body).equals(bytes.subarray(1, 1 + CHECKSUM_BYTES));
  const flags = body[0] ?? 0;
  if (bytes[0] !== VERSION || !isIntact || flags > (BACKWARD | INCLUSIVE)) throw invalidCursor();

  let position: unknown;
  try {
    position = JSON.parse(body.toString('utf8', 1));
  } catch (error) {
    throw invalidCursor(error);
  }
  const isValue = (value: unknown) => value === null || (typeof value === 'string' && !textProblem(value));
  if (!Array.isArray(position) || position.length !== terms || !position.every(isValue)) throw invalidCursor();
  return { backward: (flags & BACKWARD) > 0, inclusive: (flags & INCLUSIVE) > 0, position };
}
