import { TRPCError } from '@trpc/server';
import { DataTypes } from 'sequelize';
import { beforeEach, expect, test } from 'vitest';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, routerOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { rowsOf } from '../support/sql.js';

const { sequelize } = await openDatabase({ define: { underscored: true } });
const Post: any = sequelize.define(
  'Post',
  { title: { type: DataTypes.STRING, validate: { notEmpty: true } }, body: DataTypes.STRING },
  { paranoid: true },
);
const Tag: any = sequelize.define('Tag', { name: DataTypes.STRING });
const Link: any = sequelize.define('Link', {});
Post.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'postId', otherKey: 'tagId' });
await sequelize.sync();

const ran: { hook: string; options: any }[] = [];
const hooks = ['Find', 'Validate', 'Create', 'Update', 'Destroy', 'Restore', 'Upsert']
  .flatMap((name) => [`before${name}`, `after${name}`])
  .concat('beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'beforeCount', 'validationFailed');
for (const model of [Post, Tag, Link]) {
  for (const hook of hooks) {
    model.addHook(hook, (first, second) => void ran.push({ hook: `${model.name}.${hook}`, options: second ?? first }));
  }
}

beforeEach(async () => {
  await cleanupTables(sequelize);
  await Post.bulkCreate([{ title: 'one' }, { title: 'two' }, { title: 'binned', deletedAt: new Date() }]);
  await Tag.bulkCreate([{ name: 'a' }, { name: 'b' }]);
  await Link.bulkCreate([{ postId: 1, tagId: 1 }]);
  ran.length = 0;
});

const relations = { tags: { fields: ['id', 'name'], idsField: 'tagIds' } };
const hookOptions = async ({ ctx, operation }) => ({ actor: `${ctx.user} in ${operation}` });
const ctx = { user: 'ann' };
const data = { title: 'new' };
const stored = () => rowsOf(sequelize, 'SELECT title, body, deleted_at IS NOT NULL AS binned FROM posts ORDER BY id');

test.each<[string, object, string[]]>([
  ['list', { include: { tags: true } }, ['Post.beforeFind', 'Post.afterFind', 'Tag.beforeFind', 'Tag.afterFind']],
  ['count', {}, ['Post.beforeCount']],
  ['create', { data: { ...data, tagIds: [1] } }, ['Post.beforeValidate', 'Post.afterCreate', 'Link.afterCreate']],
  ['create', { data: { title: '' } }, ['Post.validationFailed']],
  ['createMany', { data: [data, data] }, ['Post.beforeCreate']],
  [
    'update',
    { id: 1, data: { ...data, tagIds: [2] } },
    ['Post.afterUpdate', 'Link.beforeDestroy', 'Link.beforeCreate'],
  ],
  ['updateMany', { where: { id: 1 }, data }, ['Post.beforeUpdate']],
  ['upsert', { data: { id: 3, ...data } }, ['Post.beforeUpsert', 'Post.afterRestore', 'Post.afterUpsert']],
  ['delete', { id: 1 }, ['Post.beforeDestroy', 'Post.afterDestroy']],
  ['deleteMany', { where: { id: 1 } }, ['Post.afterDestroy']],
  ['restore', { id: 3 }, ['Post.beforeRestore']],
  ['setRelated', { id: 1, relation: 'tags', ids: [2] }, ['Link.afterDestroy', 'Link.afterCreate']],
])('every hook of %s(%j) gets the options', async (operation, input, expected) => {
  await outcomeOf(crudOf(Post, { relations, hookOptions })[operation](input, { ctx }));
  expect(pluck(ran, 'hook')).toEqual(expect.arrayContaining(expected));
  expect(ran.filter(({ options }) => options.actor !== `ann in ${operation}`).map(({ hook }) => hook)).toEqual([]);
});

test("the find hooks of a watch get each watcher's options", async () => {
  const router = routerOf(Post, { procedures: ['watch'], hookOptions });
  await Promise.all(
    ['ann', 'bob'].map(async (user) => {
      for await (const _ of await router.createCaller({ user }).watch({ id: 1 })) break;
    }),
  );
  const actors = ran.filter(({ hook }) => hook === 'Post.afterFind').map(({ options }) => options.actor);
  expect(new Set(actors)).toEqual(new Set(['ann in watch', 'bob in watch']));
});

test('concurrent calls keep their own options, and a frozen result will do', async () => {
  const posts = crudOf(Post, { hookOptions: ({ ctx }) => Object.freeze({ actor: ctx.user }) });
  const users = ['ann', 'bob', 'cy'];
  const pairs: string[][] = [];
  Post.afterCreate('pair', (post, { actor }) => void pairs.push([post.title, actor]));
  await Promise.all(users.map((user) => posts.create({ data: { title: user } }, { ctx: { user } })));
  Post.removeHook('afterCreate', 'pair');
  expect(pairs.sort()).toEqual(users.map((user) => [user, user]));
});

test('keys that the library sets are ignored', async () => {
  const reserved = {
    transaction: null,
    hooks: false,
    validate: false,
    fields: ['body'],
    where: { id: 2 },
    force: true,
  };
  const posts = crudOf(Post, { hookOptions: () => ({ ...reserved, paranoid: false, actor: 'ann' }) });
  expect(pluck(await posts.list({}, { ctx }))).toEqual([1, 2]);
  expect(await outcomeOf(posts.create({ data: { title: '' } }, { ctx }))).toBe('VALIDATION');
  await posts.update({ id: 1, data }, { ctx });
  await posts.delete({ id: 1 }, { ctx });
  expect(await stored()).toMatchObject([{ title: 'new', binned: true }, { title: 'two', binned: false }, {}]);
  const after = ran.filter(({ hook }) => /afterUpdate|afterDestroy/.test(hook));
  expect(after.map(({ options }) => [options.actor, Boolean(options.transaction)])).toEqual(
    Array(2).fill(['ann', true]),
  );
});

test('if it throws, the call fails and nothing is written', async () => {
  const before = await stored();
  const posts = crudOf(Post, { hookOptions: () => Promise.reject(new TRPCError({ code: 'UNAUTHORIZED' })) });
  await expect(posts.update({ id: 1, data }, { ctx })).rejects.toMatchObject({ code: 'UNAUTHORIZED' });
  expect(await stored()).toEqual(before);
});

test('it must be a function', () => {
  expect(() => crudOf(Post, { hookOptions: { actor: 'ann' } })).toThrow(/hookOptions.*function/);
});
