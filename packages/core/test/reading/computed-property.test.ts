import fc from 'fast-check';
import { literal } from 'sequelize';
import { expect, test } from 'vitest';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { call, defineFeed } from './app.js';
import {
  idUpTo,
  matches,
  maybe,
  number,
  numberFilter,
  scalar,
  someOf,
  table,
  text,
  textFilter,
  toMany,
  tree,
} from './filter-trees.js';

const { sequelize } = await openDatabase({ logging: false });
const { Post, Comment, options } = await defineFeed(sequelize);
const comments = crudOf(Comment, {
  scope: sameOrg,
  relations: { author: { fields: ['name'] } },
  computed: { twice: { sql: literal('votes * 2'), type: 'integer' }, signed: { exists: 'author' } },
});
const posts = crudOf(Post, {
  ...options,
  relations: { ...options.relations, comments: { crud: comments } },
  computed: { ...options.computed, least: { min: 'comments.twice' }, label: { path: 'meta.a.0', type: 'text' } },
});

/** On this night the clocks of Havana went back to midnight, those of São Paulo skipped it, and New York's changed. */
const NIGHT = Date.parse('2018-11-04Z');
const timeZone = fc.constantFrom(undefined, 'America/Havana', 'America/Sao_Paulo', 'America/New_York', 'Asia/Kolkata');
const moment = fc
  .tuple(fc.constantFrom(-5.5, 0, 2, 3, 4, 5), fc.constantFrom(0, 24), fc.constantFrom(0, -1))
  .map(([hours, later, ms]) => new Date(NIGHT + (hours + later) * 3_600_000 + ms));
const day = fc.constantFrom('2018-11-03', '2018-11-04', '2018-11-05');
const dayFilter = fc
  .tuple(someOf({ day, fromDay: day, toDay: day }), timeZone)
  .map(([days, timeZone]) => ({ ...days, ...(timeZone && { timeZone }) }));

// Only texts that every collation puts in one order.
const word = fc.constantFrom('', '1', '2', 'a', 'ab', 'true');
const leaf = fc.oneof(number, fc.constant(1.5), word, fc.boolean());
const json = fc.oneof(leaf, fc.array(maybe(leaf), { maxLength: 2 }), fc.record({ 0: leaf }));
const meta = fc.oneof({ arbitrary: fc.record({ size: maybe(leaf), a: json }), weight: 5 }, json);
const pathFilter = fc
  .tuple(
    fc.constantFrom<unknown[]>(['size'], ['size'], ['a'], ['a', 0], ['a', '0'], ['a', -1], ['b'], []),
    fc.oneof(
      scalar(leaf, { contains: word, startsWith: word, endsWith: word, caseInsensitive: fc.boolean() }),
      someOf(Object.fromEntries(['lt', 'lte', 'gt', 'gte'].map((name) => [name, fc.oneof(number, word)]))),
    ),
  )
  .map(([path, test]) => ({ path, ...(test !== null && typeof test === 'object' ? test : { eq: test }) }));

const orgId = fc.constantFrom(1, 1, 1, 1, 2);
const world = fc.record({
  User: table(3, { name: maybe(text) }),
  Post: table(14, { orgId, title: maybe(text), meta: maybe(meta), at: maybe(moment) }),
  Tag: table(4, { name: maybe(text) }),
  Comment: table(45, {
    ...{
      orgId,
      postId: idUpTo(12),
      authorId: maybe(idUpTo(3)),
      deletedAt: fc.constantFrom(null, null, null, new Date(0)),
    },
    ...{ approved: maybe(fc.boolean()), votes: maybe(number), tip: maybe(number), at: maybe(moment) },
  }),
  Like: table(12, { postId: idUpTo(14), userId: idUpTo(2) }),
  PostTags: fc.uniqueArray(fc.record({ PostId: idUpTo(12), TagId: idUpTo(4) }), {
    minLength: 16,
    maxLength: 24,
    selector: JSON.stringify,
  }),
});

const flagFilter = scalar(fc.boolean(), {});
const tagFilter = tree({ name: textFilter }, 1);
const commentFilter = tree({ twice: numberFilter, signed: flagFilter, at: dayFilter, author: maybe(tagFilter) }, 1);
const numbers = ['commentCount', 'tagCount', 'votes', 'meanVotes', 'tips', 'least', 'size'];
const postFilter = fc.oneof(
  tree(
    {
      ...Object.fromEntries(numbers.map((name) => [name, numberFilter])),
      ...{ liked: flagFilter, initial: textFilter, label: textFilter, lastComment: dayFilter },
      ...{ at: dayFilter, meta: pathFilter, comments: toMany(commentFilter) },
    },
    2,
  ),
  tree({ at: dayFilter, meta: pathFilter }, 1),
);

/** Stores the tables, and returns the caller's posts as a graph of objects, with their computed fields. */
async function install(tables: any): Promise<any[]> {
  await cleanupTables(sequelize);
  for (const [name, rows] of Object.entries<any>(tables)) await sequelize.model(name).bulkCreate(rows);
  const { User, Post, Tag, Comment, Like, PostTags } = tables;
  const sum = (values: any[]) => values.reduce((a, b) => a + b);
  return Post.filter((post) => post.orgId === 1).map((post) => {
    const comments = Comment.filter((row) => row.postId === post.id && row.orgId === 1 && !row.deletedAt).map(
      (row) => ({
        ...row,
        ...{
          author: User[row.authorId - 1],
          signed: row.authorId !== null,
          twice: row.votes === null ? null : row.votes * 2,
        },
      }),
    );
    const over = (name: string, measure: (values: any[]) => unknown) => {
      const values = pluck(comments, name).filter((value) => value !== null);
      return values.length > 0 ? measure(values) : null;
    };
    const tags = Tag.filter(({ id }) => PostTags.some(({ PostId, TagId }) => PostId === post.id && TagId === id));
    const { size, a } = post.meta ?? {};
    return {
      ...{ ...post, comments, tags, tagCount: tags.length, initial: post.title?.slice(0, 1) ?? null },
      commentCount: comments.filter(({ approved }) => approved).length,
      ...{ votes: over('votes', sum), tips: over('tip', sum), least: over('twice', (values) => Math.min(...values)) },
      meanVotes: over('votes', (values) => sum(values) / values.length),
      lastComment: over('at', (values) => new Date(Math.max(...values))),
      liked: Like.some(({ postId, userId }) => postId === post.id && userId === 1),
      size: typeof size === 'number' ? size : null,
      label: typeof a === 'object' && typeof a[0] === 'string' ? a[0] : null,
    };
  });
}

test('filter trees over computed fields, days and paths return what an evaluation in memory does', async () => {
  let telling = 0;
  for (const [seed, tables] of fc.sample(world, { seed: 3, numRuns: 2 }).entries()) {
    const graph = await install(tables);
    const property = fc.asyncProperty(postFilter, async (where) => {
      const expected = pluck(graph.filter((post) => matches(post, where)));
      expect(pluck(await posts.list({ where, select: ['id'] }, call))).toEqual(expected);
      if (expected.length > 0 && expected.length < graph.length) telling++;
    });
    await fc.assert(property, { seed, numRuns: 150 });
  }
  expect(telling).toBeGreaterThan(100);
});

const shaped = (where: fc.Arbitrary<unknown>, ...fields: string[]) => {
  const entry = fc.record({
    field: fc.constantFrom(...fields),
    direction: fc.constantFrom('asc', 'desc'),
    nulls: fc.constantFrom('first', 'last'),
  });
  const orderBy = fc.uniqueArray(entry, { maxLength: 2, selector: ({ field }) => field });
  return fc.record({ where, orderBy, limit: number, select: fc.constant(['id']) }, { requiredKeys: ['select'] });
};

function shape(rows: any[], { where = {}, orderBy = [], limit }: any) {
  const terms = [...orderBy, { field: 'id', direction: orderBy.at(-1)?.direction }];
  const compare = (a: any, b: any) =>
    terms
      .map(({ field, direction, nulls }) =>
        a[field] === null || b[field] === null
          ? (Number(a[field] === null) - Number(b[field] === null)) * (nulls === 'first' ? -1 : 1)
          : (a[field] - b[field]) * (direction === 'desc' ? -1 : 1),
      )
      .find((difference) => difference !== 0) ?? 0;
  const kept = rows.filter((row) => matches(row, where));
  return kept
    .sort(compare)
    .slice(0, limit)
    .map(({ id }) => ({ id }));
}

test("so do each parent's included rows, under a filter, an order and a limit", async () => {
  let telling = 0;
  const graph = await install(fc.sample(world, { seed: 4, numRuns: 1 })[0]);
  const includes = fc.record({
    comments: shaped(commentFilter, 'twice', 'signed', 'at'),
    tags: shaped(tagFilter, 'id'),
  });
  const property = fc.asyncProperty(includes, async (include) => {
    const expected = graph.map(({ id, comments, tags }) => ({
      ...{ id, comments: shape(comments, include.comments), tags: shape(tags, include.tags) },
    }));
    expect(await posts.list({ include, select: ['id'] }, call)).toEqual(expected);
    if (expected.some(({ comments }, at) => comments.length > 0 && comments.length < graph[at].comments.length))
      telling++;
  });
  await fc.assert(property, { seed: 4, numRuns: 80 });
  expect(telling).toBeGreaterThan(25);
});
