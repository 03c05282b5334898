import { Sequelize } from 'sequelize';
import superjson from 'superjson';
import type { CrudError } from '../../../src/index.js';
import { answer } from '../../support/child.js';
import { defineShelves, nest, type Request, sizedRequests, times } from './shelves.js';

export type Verdicts = Record<string, { errorCode: string; message: string; queried: boolean }>;

const HUGE = 200_000;
const megabyte = 'x'.repeat(1_000_000);

/** What superjson makes of a small body whose `meta` says that the value at `from` is also at each of `to`. */
const byReference = (json: object, from: string, to: string[]) =>
  superjson.parse(JSON.stringify({ json, meta: { referentialEqualities: { [from]: to } } }));
const rest = (first: unknown, length: number) => [first, ...times(length - 1, () => null)];

const others: Record<string, () => Request> = {
  'repeats a list within itself': () => ['create', { data: { meta: nest(60, (item) => [item, item], 1) } }],
  'repeats a filter within itself': () => ['count', { where: nest(7, (item) => ({ OR: times(100, () => item) }), {}) }],
  'repeats a text in a filter': () => [
    'count',
    byReference(
      { where: { name: { in: rest(megabyte, 1000) } } },
      'where.name.in.0',
      times(999, (n) => `where.name.in.${n}`),
    ),
  ],
  'repeats a text in a JSON value': () => [
    'create',
    byReference(
      { data: { meta: rest(megabyte, 1000) } },
      'data.meta.0',
      times(999, (n) => `data.meta.${n}`),
    ),
  ],
  'repeats a row': () => [
    'createMany',
    byReference(
      { data: rest({ name: megabyte }, 1000) },
      'data.0',
      times(999, (n) => `data.${n}`),
    ),
  ],
  'repeats an id': () => ['setRelated', { id: 1, relation: 'tags', ids: times(1000, () => megabyte) }],
  'repeats a condition': () => ['count', { where: { OR: times(200, () => ({ name: megabyte })) } }],
  'repeats a JSON key': () => ['create', { data: { meta: new Array(1000).fill({ [megabyte]: 1 }) } }],
  'repeats a circular value': () => [
    'create',
    byReference({ data: { meta: { self: null } } }, 'data.meta', ['data.meta.self']),
  ],
  'repeats a nested row': () => ['create', { data: { boxes: { create: new Array(1000).fill({ meta: megabyte }) } } }],
  'repeats a nested list': () => [
    'createMany',
    {
      data: new Array(900).fill({
        boxes: { create: new Array(900).fill({ items: { create: new Array(900).fill({}) } }) },
      }),
    },
  ],
  'repeats a nested merge': () => [
    'update',
    { id: 1, data: { boxes: { update: times(1000, (id) => ({ id, merge: { meta: { text: megabyte } } })) } } },
  ],
  "repeats a link's columns": () => [
    'create',
    { data: { markIds: times(1000, (id) => ({ id, through: { meta: megabyte } })) } },
  ],
  "repeats a new link's columns": () => [
    'create',
    { data: { marks: { create: times(1000, () => ({ through: { meta: megabyte } })) } } },
  ],
  'repeats a filter within an include': () => [
    'list',
    { include: { boxes: { where: nest(7, (item) => ({ OR: times(100, () => item) }), {}) } } },
  ],
  'repeats a relation within its rows': () => [
    'create',
    { data: nest(HUGE, (row) => ({ boxes: { create: [row] } }), {}) },
  ],

  'malformed operations': () => ['create', { data: { boxes: Object.fromEntries(times(HUGE, (n) => [`key${n}`, n])) } }],
  'malformed nested rows': () => ['create', { data: { boxes: { create: times(1000, () => ({ colour: 1 })) } } }],
  'malformed increment': () => ['update', { id: 1, increment: Object.fromEntries(times(HUGE, (n) => [`key${n}`, n])) }],
  'malformed order of an include': () => [
    'list',
    { include: { boxes: { orderBy: times(HUGE, (n) => ({ field: `${n}` })) } } },
  ],
  'malformed groups': () => ['aggregate', { groupBy: times(HUGE, (n) => ({ field: `${n}`, by: 'day' })) }],
  'malformed include': () => ['list', { include: nest(HUGE, (include) => ({ books: { include } }), {}) }],
  'malformed keys': () => ['create', { data: Object.fromEntries(times(HUGE, (n) => [`key${n}`, n])) }],
  'malformed name': () => ['list', { orderBy: [{ field: megabyte.repeat(20) }] }],
  'malformed list': () => ['list', { select: times(HUGE, String) }],
  'malformed cursor': () => ['cursorPaginate', { cursor: megabyte.repeat(20) }],

  'finds too many for maxListRows': () => ['list', {}],
  'finds too many groups for maxListRows': () => [
    'aggregate',
    { groupBy: ['id'], max: ['name'], where: { id: { lte: 5000 } } },
  ],
  'finds too many for maxIncludedRows': () => ['get', { id: 1, include: { books: true } }],
  'finds too many under a limit for maxIncludedRows': () => ['get', { id: 1, include: { books: { limit: HUGE } } }],
  'finds too many to replace for maxBulkRows': () => ['update', { id: 1, data: { boxes: { set: [] } } }],
  'finds too many for maxBulkRows': () => ['deleteMany', { where: { id: { gt: 0 } } }],
};

answer(async ({ url }: { url: string }) => {
  let queried = false;
  const logging = () => {
    queried = true;
  };
  const call = defineShelves(new Sequelize(url, { logging }));
  const sized = sizedRequests.map(([limit, where, request]) => [`${limit}, in ${where}`, () => request(HUGE)] as const);
  const verdicts: Verdicts = {};
  for (const [name, request] of [...sized, ...Object.entries(others)]) {
    // If the heap runs out, the last name shows where.
    console.error(name);
    queried = false;
    const { errorCode, message } = await call(request()).then(
      () => ({ errorCode: 'none', message: '' }),
      (error: CrudError) => error,
    );
    verdicts[name] = { errorCode, message, queried };
  }
  return verdicts;
});
