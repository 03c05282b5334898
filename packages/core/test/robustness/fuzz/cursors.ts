import { crc32 } from 'node:zlib';
import type { CursorChecksums } from '../../../src/query/cursor.js';
import type { Random } from '../../support/random.js';
import { mutate, oddTexts } from './mutate.js';

const HEAD_BYTES = 5;

/** A cursor after an accident on its way: cut, lengthened, or with one character or bit changed. */
export function damage(random: Random, cursor: string): string {
  const at = random.below(cursor.length);
  const flip = () => {
    const bytes = Buffer.from(cursor, 'base64url');
    const index = random.below(bytes.length);
    bytes.writeUInt8(bytes.readUInt8(index) ^ (1 << random.below(8)), index);
    return bytes.toString('base64url');
  };
  return random.pick([
    flip,
    () => cursor.slice(0, at),
    () => cursor.slice(at + 1),
    () => cursor + random.pick(['=', 'A', ' ', cursor]),
    () => `${cursor.slice(0, at)}${random.pick(oddTexts)}!${cursor.slice(at + 1)}`,
    () => Buffer.from(random.list(0, 40, () => random.below(256))).toString('base64url'),
  ])();
}

/** A cursor with odd contents under a right checksum, which anyone can compute. It gets past the first check. */
export function forge(random: Random, cursor: string, checksums: CursorChecksums): string {
  const position: unknown[] = JSON.parse(Buffer.from(cursor, 'base64url').toString('utf8', HEAD_BYTES + 3));
  const at = random.below(position.length);
  const json = random.pick([
    () => JSON.stringify(position.with(at, random.pick([null, ...oddTexts]))),
    () => JSON.stringify(position.with(at, random.pick(position))),
    () => JSON.stringify(position.map(() => null)),
    () => asJson(mutate(random, position)),
    () => JSON.stringify(position).slice(0, -1 - random.below(3)),
  ])();
  const body = Buffer.from(String.fromCharCode(random.below(5), 0, 0) + json);
  const head = Buffer.alloc(HEAD_BYTES, 2);
  head.writeUInt32BE(crc32(body, checksums.checksum), 1);
  return Buffer.concat([head, body]).toString('base64url');
}

function asJson(value: unknown): string {
  try {
    return JSON.stringify(value) ?? '';
  } catch {
    return '';
  }
}
