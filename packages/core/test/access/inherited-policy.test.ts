import { col, DataTypes, fn, literal, Op } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal } from '../support/loose.js';
import { allWrites, sameOrg } from '../support/options.js';

// What holds where a relation leads back to the table of the router, or of a crud above it.

const { sequelize } = await openDatabase();
const { INTEGER, STRING, BOOLEAN } = DataTypes;
const plain = { timestamps: false };
const User: any = sequelize.define('User', { orgId: INTEGER }, plain);
const Post: any = sequelize.define(
  'Post',
  { orgId: { type: INTEGER, field: 'org_id' }, title: STRING, rank: INTEGER },
  plain,
);
const Comment: any = sequelize.define('Comment', { fraud: BOOLEAN, score: INTEGER }, plain);
const Member: any = sequelize.define('Member', { role: STRING, note: STRING }, plain);
const Team: any = sequelize.define('Team', {}, plain);
const Draft: any = sequelize.define(
  'Draft',
  { tenant: { type: INTEGER, field: 'org_id' }, place: { type: INTEGER, field: 'rank' } },
  { ...plain, tableName: 'Posts' },
);
Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' });
Post.belongsTo(Post, { as: 'link', foreignKey: 'linkId' });
Post.belongsTo(Draft, { as: 'draft', foreignKey: 'linkId', constraints: false });
Post.hasMany(Post, { as: 'kids', foreignKey: 'parentId' });
Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
Comment.belongsTo(Post, { as: 'post', foreignKey: 'postId' });
Comment.belongsTo(Post, { as: 'quoted', foreignKey: 'quotedId' });
User.hasMany(Post, { as: 'posts', foreignKey: 'authorId' });
Team.belongsToMany(User, { as: 'users', through: Member, foreignKey: 'teamId', otherKey: 'userId' });
Member.belongsTo(Team, { as: 'team', foreignKey: 'teamId' });
for (const model of [User, Post, Comment, Team, Member]) await model.sync();

beforeEach(async () => {
  await sequelize.query('TRUNCATE "Users", "Posts", "Teams" RESTART IDENTITY CASCADE');
  await User.bulkCreate([{ orgId: 1 }, { orgId: 1 }, { orgId: 2 }]);
  await Post.bulkCreate([
    { orgId: 2, title: 'theirs', authorId: 3 },
    { orgId: 1, title: 'mine', authorId: 1, rank: 7 },
    { orgId: 1, title: 'kid', authorId: 2, parentId: 2, linkId: 1, rank: 2 },
    { orgId: 1, title: 'my kid', authorId: 1, parentId: 2, linkId: 2, rank: 1 },
  ]);
  await Comment.bulkCreate([
    { postId: 2, fraud: false, score: 1 },
    { postId: 3, fraud: true, score: 5 },
    { postId: 3, fraud: false, score: 2 },
  ]);
});

const call = { ctx: { orgId: 1, userId: 1 } };
const never = { read: () => false };
const forms: [string, any, any][] = [
  ['functions', sameOrg, ({ ctx }) => ({ authorId: ctx.userId })],
  ['declared', { orgId: ({ ctx }) => ctx.orgId }, { authorId: async ({ ctx }) => ctx.userId }],
];

describe.each(forms)('with %s', (_, sameOrg, mine) => {
  const kids = { crud: crudOf(Post, { relations: { link: { fields: ['id'] } } }), write: allWrites };
  const back = { quoted: { crud: crudOf(Post), write: ['create'] }, post: { fields: [] } };
  const comments = { crud: crudOf(Comment, { relations: back }), write: allWrites };
  const postsWith = (options = {}) => crudOf(Post, { scope: sameOrg, relations: { kids, comments }, ...options });
  const edit = (posts: any, data: object) => posts.update({ id: 2, data }, call);

  test('a scope passes through a crud that has none', async () => {
    const include = { kids: { select: [], include: { link: true } } };
    expect((await postsWith().get({ id: 2, include }, call)).kids).toEqual([{ link: null }, { link: { id: 2 } }]);
    expect(await postsWith().count({ where: { kids: { some: { link: { id: 1 } } } } }, call)).toBe(0);
  });

  test.each([{}, { assign: sameOrg }])('a nested write at any depth is within it %#', async (options) => {
    const comment = (data: object) => edit(postsWith(options), { comments: { create: [data] } });
    expect(await refusal(comment({ quoted: { create: { orgId: 2 } } }))).toEqual([
      'OUT_OF_SCOPE',
      'data.comments.create.0.quoted.create',
    ]);
    expect(await refusal(comment({ quotedId: 1 }))).toEqual(['NOT_FOUND', 'data.comments.create.0.quotedId']);
    await comment({ quoted: { create: { orgId: 1 } } });
    expect([await Post.count(), await Comment.count()]).toEqual([5, 4]);
  });

  test('a new parent outside the scope is reported as that, whatever its children refer to', async () => {
    const data = { orgId: 2, comments: { create: [{}] } };
    expect(await refusal(postsWith().create({ data }, call))).toEqual(['OUT_OF_SCOPE', 'data']);
  });

  test('what the router assigns is assigned to a row that inherits its scope', async () => {
    const posts = postsWith({ assign: sameOrg, assignOnCreate: mine });
    await edit(posts, { kids: { create: [{ title: 'new' }, { title: 'new', orgId: '1', authorId: 1 }] } });
    expect(await Post.count({ where: { title: 'new', orgId: 1, authorId: 1 } })).toBe(2);
    expect(await refusal(edit(posts, { kids: { create: [{ authorId: 2 }] } }))).toEqual([
      'OUT_OF_SCOPE',
      'data.kids.create.0',
    ]);
    expect(await refusal(edit(posts, { kids: { update: [{ id: 3, data: { authorId: 1 } }] } }))).toEqual([
      'VALIDATION',
      'data.kids.update.0.data.authorId',
    ]);
  });

  test("and so are the router's checks of foreign keys", async () => {
    const posts = postsWith({ relations: { kids, author: { fields: [], scope: sameOrg } } });
    expect(await refusal(edit(posts, { kids: { create: [{ orgId: 1, authorId: 3 }] } }))).toEqual([
      'NOT_FOUND',
      'data.kids.create.0.authorId',
    ]);
    await edit(posts, { kids: { create: [{ orgId: 1, authorId: 2 }] } });
  });

  test.each(['assign', 'assignOnCreate'])('a child cannot get another parent than %s gives it', async (option) => {
    const users = crudOf(User, { relations: { posts: { crud: crudOf(Post, { [option]: mine }), write: allWrites } } });
    const post = (id: number) => users.update({ id, data: { posts: { create: [{ title: 'new' }] } } }, call);
    expect(await refusal(post(2))).toEqual(['OUT_OF_SCOPE', 'data.posts.create.0']);
    await post(1);
    expect(pluck(await Post.findAll({ where: { title: 'new' } }), 'authorId')).toEqual([1]);
  });

  test('a row that is created to be referred to cannot take the place of an assigned one', async () => {
    const author = { crud: crudOf(User), write: ['create'] };
    const posts = crudOf(Post, { assignOnCreate: mine, relations: { author } });
    expect(await refusal(posts.create({ data: { author: { create: {} } } }, call))).toEqual([
      'VALIDATION',
      'data.author',
    ]);
  });

  test('another model on the same table has the policy under its own names', async () => {
    const relations = { draft: { fields: ['id', 'place'] } };
    const posts = crudOf(Post, { scope: sameOrg, fieldAccess: { rank: never }, relations });
    const rows = await posts.list({ where: { parentId: 2 }, include: { draft: true } }, call);
    expect(pluck(rows, 'draft')).toEqual([null, { id: 2 }]);
  });
});

test("a child's own schema sees an inherited value that the client repeats", async () => {
  const create = z.object({ orgId: z.number() }).refine(({ orgId }) => orgId > 0);
  const kids = { crud: crudOf(Post, { schemas: { create } }), write: allWrites };
  const posts = crudOf(Post, { assign: { orgId: () => 1 }, relations: { kids } });
  await posts.update({ id: 2, data: { kids: { create: [{ orgId: 1 }] } } }, call);
  expect(await Post.count({ where: { parentId: 2, orgId: 1 } })).toBe(3);
});

test('a router that gives its own rows no parent can still nest children', async () => {
  const kids = { crud: crudOf(Post), write: allWrites };
  const posts = crudOf(Post, { assignOnCreate: { parentId: () => null }, relations: { kids } });
  const post = await posts.create({ data: { kids: { create: [{}] } }, include: { kids: true } }, call);
  expect([post.parentId, pluck(post.kids, 'parentId')]).toEqual([null, [post.id]]);
});

describe('a scope that depends on the operation', () => {
  const relations = { kids: { crud: crudOf(Post), write: allWrites }, link: { fields: ['id'] } };

  test('refuses a nested write that it would refuse directly', async () => {
    const scope = ({ ctx, operation }) => (operation === 'delete' ? { authorId: ctx.userId } : { orgId: ctx.orgId });
    const remove = (id: number) =>
      crudOf(Post, { scope, relations }).update({ id: 2, data: { kids: { delete: [id] } } }, call);
    expect(await refusal(remove(3))).toEqual(['NOT_FOUND', 'data.kids.delete.0']);
    await remove(4);
    expect(await Post.count()).toBe(3);
  });

  test('keeps from a write the rows that it would keep from a read', async () => {
    const scope = ({ ctx, operation }) => (operation === 'create' ? {} : { orgId: ctx.orgId });
    const input = { data: { orgId: 1, linkId: 1 }, include: { link: true } };
    expect(await refusal(crudOf(Post, { scope, relations }).create(input, call))).toEqual(['NOT_FOUND', 'data.linkId']);
  });
});

test('a nested write tells nothing of a field that the router conceals', async () => {
  const posts = crudOf(Post, { writeOnly: ['rank'], relations: { kids: { crud: crudOf(Post), write: allWrites } } });
  const data = { kids: { update: [{ id: 3, increment: { rank: 2 ** 31 - 2 } }] } };
  expect((await failure(posts.update({ id: 2, data }))).message).toContain('is no writable number');
});

test("a join table that is the router's own shows nothing that it conceals, and all its links", async () => {
  await Team.create();
  await Member.bulkCreate([1, 2].map((userId) => ({ teamId: 1, userId, role: 'chief', note: 'secret' })));
  const users = { fields: ['id'], throughFields: ['userId', 'role', 'note'] };
  const members = crudOf(Member, {
    scope: ({ ctx }) => ({ userId: ctx.userId }),
    hidden: ['note'],
    fieldAccess: { role: never },
    relations: { team: { fields: [], relations: { users } } },
  });
  const { team } = await members.first({ include: { team: { include: { users: true } } } }, call);
  expect(pluck(team.users, 'through')).toEqual([{ userId: 1 }, { userId: 2 }]);
});

describe('what is made of a withheld field is withheld', () => {
  const crud = crudOf(Comment, { fieldAccess: { fraud: { read: ({ ctx }) => ctx.isAdmin } } });
  const admin = { ctx: { isAdmin: true } };
  const subquery = 'EXISTS (SELECT FROM "Comments" WHERE "postId" = "Post".id AND fraud)';

  test.each<[string, object]>([
    ['a where', { exists: 'comments', where: { fraud: true } }],
    ['a where from a function', { exists: 'comments', where: () => ({ [Op.or]: [{ fraud: true }, { id: 0 }] }) }],
    ['a where in SQL', { exists: 'comments', where: literal('FRAUD') }],
    ['a whole row', { exists: 'comments', where: literal(`to_jsonb("Comment") @> '{"fraud": true}'`) }],
    ['a subquery', { sql: literal(subquery), type: 'boolean' }],
    ['a subquery from a function', { sql: () => literal(subquery), type: 'boolean' }],
  ])('%s', async (_, flagged) => {
    const posts = crudOf(Post, {
      relations: { comments: { crud } },
      computed: { flagged },
      defaultOrderBy: [{ field: 'flagged', direction: 'desc' }],
    });
    expect(await posts.first({}, admin)).toMatchObject({ id: 3, flagged: true });
    const { data } = await posts.cursorPaginate({}, call);
    expect([pluck(data), pluck(data, 'flagged')]).toEqual([[4, 3, 2, 1], Array(4).fill(undefined)]);
    expect(await refusal(posts.count({ where: { flagged: true } }, call))).toEqual(['VALIDATION', 'where.flagged']);
  });

  test('but not what is made of others', async () => {
    const computed = {
      good: { count: 'comments', where: { score: { [Op.gt]: 1 } } },
      initial: { sql: fn('left', col('title'), 1), type: 'text' },
    };
    const posts = crudOf(Post, { relations: { comments: { crud } }, computed });
    expect(await posts.get({ id: 3 }, call)).toMatchObject({ good: 2, initial: 'k' });
  });

  test("a relation's order", async () => {
    const posts = crudOf(Post, { relations: { comments: { crud, orderBy: [{ field: 'fraud' }] } } });
    const order = async (caller: object) =>
      pluck((await posts.get({ id: 3, include: { comments: true } }, caller)).comments);
    expect([await order(admin), await order(call)]).toEqual([
      [3, 2],
      [2, 3],
    ]);
  });
});

test("a set deletes no more rows than the relation's crud allows", async () => {
  const crud = crudOf(Comment, { limits: { maxBulkRows: 1 } });
  const posts = crudOf(Post, { relations: { comments: { crud, write: allWrites } } });
  const clear = (id: number) => posts.update({ id, data: { comments: { set: [] } } });
  expect(await refusal(clear(3))).toEqual(['LIMIT_EXCEEDED', 'data.comments.set']);
  await clear(2);
  expect(await Comment.count()).toBe(2);
});

describe('the declared form', () => {
  test.each<[object, RegExp]>([
    [{ scope: { orgID: () => 1 } }, /"scope": Unknown attribute "orgID" \(the nearest is "orgId"\)/],
    [{ scope: { orgId: 1 } }, /"scope": Expected a function for "orgId"/],
    [{ assign: { orgId: undefined } }, /"assign": Expected a function for "orgId"/],
    [{ assignOnCreate: [] }, /"assignOnCreate": Expected a function, or an object/],
    [{ scope: { [Op.or]: () => [] } }, /Expected attributes as keys/],
    [{ relations: { author: { fields: [], scope: { title: () => 1 } } } }, /author.scope": Unknown attribute "title"/],
  ])('mistake %# fails at start-up', (options, message) => {
    expect(() => crudOf(Post, options)).toThrow(message);
  });

  test.each([undefined, { [Op.or]: [] }, { [Op.eq]: undefined }])('fails closed for value %#', async (value) => {
    const scope = { orgId: () => value };
    expect((await failure(crudOf(Post, { scope }).count({}, call))).errorCode).toBe('INTERNAL');
  });

  test('takes what Sequelize takes for an attribute', async () => {
    const scope = { orgId: () => [1, 2], rank: () => ({ [Op.gt]: 1 }), linkId: () => null };
    expect(pluck(await crudOf(Post, { scope }).list({}, call))).toEqual([2]);
  });
});
