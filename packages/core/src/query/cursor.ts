import { crc32 } from 'node:zlib';
import { textProblem } from '../column-types/values/text.js';
import { type CrudError, fieldsError } from '../errors/crud-error.js';
import type { AnyModel } from '../model/internals.js';
import type { Table } from '../model/table.js';
import type { OrderTerm } from '../resource/entity.js';

// In base64url: the version byte, 4 bytes of CRC-32, a byte of flags, 2 unused bytes (not in format 1), and the
// position as a JSON list. The checksum also covers the table and the order. It catches accidents; it is not a
// signature. The unused bytes are written as 0, but stored cursors may have a hash of a model's name there.
const VERSION = 2;
const [CHECKSUM_AT, FLAGS_AT, POSITION_AT] = [1, 5, 8];
const BACKWARD = 1;
const INCLUSIVE = 2;

export interface Cursor {
  backward: boolean;
  /** Whether the row at the position belongs to the page. */
  inclusive: boolean;
  /** Each term's value, as PostgreSQL's text. */
  position: (string | null)[];
}

/** The checksums of the table and the order that a cursor is valid for. Each cursor's CRC-32 starts from one. */
export interface CursorChecksums {
  checksum: number;
  format1Checksum(): number;
}

/** Stored cursors of both formats depend on this: an order that works today must keep its list. */
function termOf({ path, descending, nullsFirst }: OrderTerm): unknown[] {
  // By the model alone, so that a cursor outlasts a migration.
  const mayBeNull = path.via.length > 0 || path.column.nullable;
  const term = [path.name, descending, mayBeNull ? nullsFirst : descending];
  // A default moves rows, so a position from before it was given or changed would skip some.
  const { expression } = path.column;
  const { whenNull } = expression?.kind === 'lower' ? expression.field : path.column;
  return whenNull ? [...term, whenNull.text] : term;
}

/** The schema that sets a model apart from the others. One from `schema()` or the connection is a tenant's. */
function declaredSchema({ options: { schema }, sequelize }: AnyModel): string | null {
  const shared = (sequelize as unknown as { options: { schema?: string; define?: { schema?: string } } }).options;
  return !schema || [shared.schema, shared.define?.schema, 'public'].includes(schema) ? null : schema;
}

export function cursorChecksums({ model }: Table, order: OrderTerm[]): CursorChecksums {
  const terms = order.map(termOf);
  return {
    checksum: crc32(JSON.stringify([declaredSchema(model), model.tableName, terms])),
    format1Checksum: () => crc32(JSON.stringify([model.name, model.tableName, terms])),
  };
}

export function encodeCursor({ checksum }: CursorChecksums, { backward, inclusive, position }: Cursor): string {
  const bytes = Buffer.from('\0'.repeat(POSITION_AT) + JSON.stringify(position));
  bytes[0] = VERSION;
  bytes[FLAGS_AT] = (backward ? BACKWARD : 0) | (inclusive ? INCLUSIVE : 0);
  bytes.writeUInt32BE(crc32(bytes.subarray(FLAGS_AT), checksum), CHECKSUM_AT);
  return bytes.toString('base64url');
}

export function invalidCursor(cause?: unknown): CrudError {
  const message = 'The cursor is damaged, or comes from another model or order; start again without one';
  return fieldsError('INVALID_CURSOR', [{ path: 'cursor', message }], cause);
}

/** The JSON of a cursor's position, if the cursor is whole, and is for this table and order. */
function positionJson(checksums: CursorChecksums, bytes: Buffer): string | undefined {
  const fits = (checksum: number) => bytes.readUInt32BE(CHECKSUM_AT) === crc32(bytes.subarray(FLAGS_AT), checksum);
  if (bytes.length <= POSITION_AT) return undefined;
  if (bytes[0] === 1) return fits(checksums.format1Checksum()) ? bytes.toString('utf8', FLAGS_AT + 1) : undefined;
  return bytes[0] === VERSION && fits(checksums.checksum) ? bytes.toString('utf8', POSITION_AT) : undefined;
}

export function decodeCursor(checksums: CursorChecksums, text: string, terms: number): Cursor {
  const bytes = Buffer.from(text, 'base64url');
  const json = positionJson(checksums, bytes);
  const flags = bytes[FLAGS_AT] ?? 0;
  // Node's decoder skips what it does not understand, so the text is checked by encoding it again.
  if (!json || flags > (BACKWARD | INCLUSIVE) || bytes.toString('base64url') !== text) throw invalidCursor();

  let position: unknown;
  try {
    position = JSON.parse(json);
  } catch (error) {
    throw invalidCursor(error);
  }
  const isValue = (value: unknown) => value === null || (typeof value === 'string' && !textProblem(value));
  if (!Array.isArray(position) || position.length !== terms || !position.every(isValue)) throw invalidCursor();
  return { backward: (flags & BACKWARD) > 0, inclusive: (flags & INCLUSIVE) > 0, position };
}
