import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cleanupTables } from '../../src/testing/index.js';
import { defineBlog, postRelations } from '../support/blog.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';
import {
  idUpTo,
  matches,
  maybe,
  number,
  numberFilter,
  someOf,
  table,
  text,
  textFilter,
  toMany,
  tree,
} from './filter-trees.js';

/** Declares the tests, with a share of their rounds: 1 for all. Call it at a file's top level. */
export async function testFilterProperties(share: number) {
  const { sequelize } = await openDatabase({ logging: false });
  const models = await defineBlog(sequelize);
  const posts = crudOf(models.Post, { relations: postRelations });

  const world = fc.record({
    User: table(4, { name: maybe(text), managerId: maybe(idUpTo(4)) }),
    Profile: table(2, { bio: maybe(text) }).map((rows) => rows.map((row) => ({ ...row, userId: row.id }))),
    Post: table(12, {
      title: text,
      score: maybe(number),
      labels: maybe(fc.array(text, { maxLength: 2 })),
      authorId: maybe(idUpTo(4)),
    }),
    Tag: table(4, { name: maybe(text) }),
    Comment: table(16, {
      votes: maybe(number),
      postId: idUpTo(12),
      authorId: maybe(idUpTo(4)),
      deletedAt: fc.constantFrom(null, null, new Date(0)),
    }),
    PostTag: fc.uniqueArray(fc.record({ postId: idUpTo(12), tagId: idUpTo(4) }), {
      minLength: 8,
      maxLength: 16,
      selector: JSON.stringify,
    }),
  });

  const labelsFilter = someOf({
    has: text,
    hasSome: fc.array(text, { maxLength: 2 }),
    hasEvery: fc.array(text, { maxLength: 2 }),
  });

  const named = tree({ name: textFilter }, 1);
  const filter = tree(
    {
      title: textFilter,
      score: numberFilter,
      labels: labelsFilter,
      author: maybe(tree({ name: textFilter, manager: maybe(named), profile: maybe(tree({ bio: textFilter }, 0)) }, 1)),
      tags: toMany(named),
      comments: toMany(tree({ votes: numberFilter, author: maybe(named) }, 1)),
    },
    2,
  );

  /** The posts as a graph of objects. */
  function link({ User, Profile, Post, Tag, Comment, PostTag }: any) {
    const user = (id: number | null) =>
      id && { ...User[id - 1], profile: Profile[id - 1], manager: User[User[id - 1].managerId - 1] };
    return Post.map((post) => ({
      ...post,
      author: user(post.authorId),
      tags: PostTag.filter(({ postId }) => postId === post.id).map(({ tagId }) => Tag[tagId - 1]),
      comments: Comment.filter(({ postId, deletedAt }) => postId === post.id && !deletedAt).map((row) => ({
        ...row,
        author: user(row.authorId),
      })),
    }));
  }

  test('random filter trees over related models return what an evaluation in memory does', async () => {
    let telling = 0;
    for (const [seed, tables] of fc.sample(world, { seed: 1, numRuns: 5 }).entries()) {
      await cleanupTables(sequelize);
      for (const [name, rows] of Object.entries(tables)) await models[name].bulkCreate(rows);
      const graph = link(tables);
      const property = fc.asyncProperty(filter, async (where) => {
        const expected = pluck(graph.filter((post) => matches(post, where)));
        const { data, pagination } = await posts.offsetPaginate({ where, itemsPerPage: 8 });
        expect([pluck(data), pagination.totalCount]).toEqual([expected.slice(0, 8), expected.length]);
        if (expected.length > 0 && expected.length < graph.length) telling++;
      });
      await fc.assert(property, { seed, numRuns: 300 * share });
    }
    // Filters that match all rows or none would prove little.
    expect(telling).toBeGreaterThan(500 * share);
  }, 120_000);

  test.each(['without', 'with'])(
    'so do filters with many relation conditions, %s indexes on the links',
    async (how) => {
      if (how === 'with') await sequelize.query('CREATE INDEX ON comments (post_id)');
      const crud = crudOf(models.Post, { relations: postRelations });
      // These hold for every row, and use up the subqueries that may become joins.
      const padding = Array.from({ length: 26 }, (_, id) => ({ comments: { none: { id: -id } } }));
      let telling = 0;
      for (const [seed, tables] of fc.sample(world, { seed: 2, numRuns: 2 }).entries()) {
        await cleanupTables(sequelize);
        for (const [name, rows] of Object.entries(tables)) await models[name].bulkCreate(rows);
        const graph = link(tables);
        const property = fc.asyncProperty(filter, fc.constantFrom(6, 26), async (where, count) => {
          const expected = pluck(graph.filter((post) => matches(post, where)));
          expect(pluck(await crud.list({ where: { AND: [...padding.slice(0, count), where] } }))).toEqual(expected);
          if (expected.length > 0 && expected.length < graph.length) telling++;
        });
        await fc.assert(property, { seed, numRuns: 60 * share });
      }
      expect(telling).toBeGreaterThan(30 * share);
    },
  );
}
