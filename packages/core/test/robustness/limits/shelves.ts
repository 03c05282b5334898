import { DataTypes, type Sequelize } from 'sequelize';
import { createCrud } from '../../../src/index.js';

type Methods = Record<string, (input?: unknown) => Promise<unknown>>;

/** A procedure and its input. */
export type Request = [procedure: string, input: unknown];

/** Shelves with books and tags, under the default limits. */
export function defineShelves(sequelize: Sequelize) {
  const options = { timestamps: false };
  const columns = { name: DataTypes.TEXT, meta: DataTypes.JSONB, words: DataTypes.ARRAY(DataTypes.TEXT) };
  const Shelf = sequelize.define('shelf', columns, options);
  Shelf.hasMany(sequelize.define('book', { name: DataTypes.TEXT }, options), { as: 'books' });
  Shelf.belongsToMany(sequelize.define('tag', {}, options), { as: 'tags', through: 'shelfTags' });
  const methods = (createCrud as (model: unknown, options: object) => unknown)(Shelf, {
    facets: ['id'],
    relations: { books: { fields: ['name'] }, tags: { fields: ['id'], idsField: 'tagIds' } },
  }) as Methods;
  return ([procedure, input]: Request) => (methods[procedure] as Methods[string])(input);
}

export const times = <T>(length: number, make: (n: number) => T): T[] =>
  Array.from({ length }, (_, index) => make(index + 1));

export function nest(depth: number, wrap: (inner: unknown) => unknown, core: unknown): unknown {
  let value = core;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

type Sized = [limit: string, where: string, request: (size: number) => Request];

/** For each limit on the input, every place that it guards, with a request of any size. */
export const sizedRequests: Sized[] = [
  ['maxItemsPerPage', 'an offset page', (size) => ['offsetPaginate', { itemsPerPage: size }]],
  ['maxItemsPerPage', 'a cursor page', (size) => ['paginate', { paginationType: 'cursor', itemsPerPage: size }]],
  ['maxListRows', 'limit', (size) => ['list', { limit: size }]],
  ['maxFilterDepth', 'NOT', (size) => ['count', { where: nest(size, (NOT) => ({ NOT }), { id: 1 }) }]],
  [
    'maxFilterDepth',
    'a relation',
    (size) => ['count', { where: { books: { some: nest(size - 1, (item) => ({ OR: [item] }), { name: 'a' }) } } }],
  ],
  ['maxFilterConditions', 'OR', (size) => ['count', { where: { OR: times(size, (id) => ({ id })) } }]],
  ['maxFilterConditions', 'empty filters', (size) => ['count', { where: { AND: times(size, () => ({})) } }]],
  ['maxInValues', 'in', (size) => ['count', { where: { id: { in: times(size, (id) => id) } } }]],
  ['maxInValues', 'hasSome', (size) => ['count', { where: { words: { hasSome: times(size, String) } } }]],
  ['maxSearchLength', 'search', (size) => ['count', { search: '😀'.repeat(size) }]],
  ['maxSearchLength', 'search.query', (size) => ['count', { search: { query: 'a'.repeat(size), matchMode: 'words' } }]],
  ['maxJsonDepth', 'data', (size) => ['update', { id: 1, data: { meta: nest(size, (item) => [item], 1) } }]],
  ['maxJsonDepth', 'a filter', (size) => ['count', { where: { meta: { contains: nest(size, (a) => ({ a }), 1) } } }]],
  ['maxBulkRows', 'createMany', (size) => ['createMany', { data: times(size, () => ({})) }]],
  ['maxBulkRows', 'upsertMany', (size) => ['upsertMany', { data: times(size, (id) => ({ id })) }]],
  ['maxBulkRows', 'updateMany', (size) => ['updateMany', { rows: times(size, (id) => ({ id, data: {} })) }]],
  ['maxBulkRows', 'ids', (size) => ['setRelated', { id: 1, relation: 'tags', ids: times(size, (id) => id) }]],
  ['maxBulkRows', 'an idsField', (size) => ['update', { id: 2, data: { tagIds: times(size, (id) => id) } }]],
];
