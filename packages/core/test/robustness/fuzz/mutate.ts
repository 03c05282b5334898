import { inputKeys } from '../../../src/schema/inputs.js';
import { isPlainObject } from '../../../src/util/objects.js';
import type { Random } from '../../support/random.js';
import { kinds, texts } from './columns.js';

const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);
const circular: Record<string, unknown> = {};
circular.AND = circular;

export const oddTexts = [
  ...[...texts, '\0', '\ud800', '\uffff', '-', '.', '1e', '0x10', '1e-99999', '9'.repeat(400), ' 1', 'true', 'null'],
  ...['infinity', '-infinity', 'now', '2023-02-29', '0000-01-01', '2030-01-01T25:00Z', '2030-01-01T00:00+99:99'],
  ...['10000-01-01', '24:00:01', '192.0.2.1/8', '::/129', '\\x0', '[1,0)', '{', '(', '1 fortnight', 'é'.repeat(3000)],
];

/** Whatever JSON or superjson can deliver. */
export const oddValues: unknown[] = [
  ...[undefined, null, true, false, 0, -0, -1, 0.5, 2 ** 31, 2 ** 53, 1e21, 1e308, Number.NaN, Infinity, -Infinity],
  ...[0n, 2n ** 64n, new Date(Number.NaN), new Date(8.64e15), new Date(-1e14), new Map([[1, 2]]), new Set([1]), /a/],
  ...[
    new Error('odd'),
    new URL('http://localhost'),
    new Float64Array(1),
    Uint8Array.of(255),
    [],
    {},
    [[]],
    [{}],
    [undefined],
    [null],
  ],
  ...[[2, 1], [[1], [1, 2]], [1, [2]], nested(8), nested(70), circular, Object.create(null), { length: 2 ** 32 }],
  ...[{ toString: 1, valueOf: 1 }, { toJSON: 1 }, { constructor: null }, { val: 'x' }, { value: 1 }, { 'a\0': 1 }],
  ...oddTexts,
];
const otherValues = Object.values(kinds).flatMap(({ values }) => values);

const oddKeys = [
  ...['__proto__', 'constructor', 'prototype', 'toString', 'hasOwnProperty', '', '0', '$id$', 'jsonb.a', 'owner.name'],
  ...['AND', 'OR', 'NOT', 'some', 'none', 'every', 'eq', 'in', 'gt', 'contains', 'has', 'hasKey', 'caseInsensitive'],
  ...['owner', 'tags', 'tagIds', 'secret', 'orgId', 'label', 'deletedAt', 'value', 'inclusive', 'field', 'query'],
  ...['path', 'day', 'fromDay', 'toDay', 'timeZone', 'by', 'ignoreAccents', '_relevance', 'sum.integer', 'partCount'],
  ...['parts', 'cover', 'create', 'update', 'delete', 'set', 'findOrCreate', 'through', 'parentId'],
  ...Object.keys(inputKeys),
  ...Object.keys(kinds),
];

/** A copy of the value with one thing wrong, most often deep inside, where the outer checks let it pass. */
export function mutate(random: Random, value: unknown, depth = 0): unknown {
  const odd = () => random.pick(random.chance(0.6) ? oddValues : otherValues);
  const descends = depth < 12 && random.chance(0.85);

  if (Array.isArray(value) && value.length > 0) {
    const at = random.below(value.length);
    if (descends) return value.with(at, mutate(random, value[at], depth + 1));
    return random.pick([
      () => [...value, value[at]],
      () => [...value, odd()],
      () => value.toReversed(),
      () => value[at],
      odd,
    ])();
  }
  if (isPlainObject(value) && Object.keys(value).length > 0) {
    const key = random.pick(Object.keys(value));
    if (descends) return { ...value, [key]: mutate(random, value[key], depth + 1) };
    const { [key]: taken, ...rest } = value;
    const other = random.pick(oddKeys);
    return random.pick([() => rest, () => ({ ...rest, [other]: taken }), () => ({ ...value, [other]: odd() }), odd])();
  }
  if (typeof value === 'string' && random.chance(0.5)) {
    const at = random.below(value.length + 1);
    return random.chance(0.3)
      ? random.pick(oddKeys)
      : value.slice(0, at) + random.pick([...oddTexts, '9', '0']) + value.slice(at + 1);
  }
  if (typeof value === 'number' && random.chance(0.5))
    return random.pick([value + 1, -value, value * 1000, String(value)]);
  return random.chance(0.1) ? [value] : odd();
}
