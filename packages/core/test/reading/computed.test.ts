import { col, DataTypes, fn, literal } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { rowsOf, sentBy } from '../support/sql.js';
import { call, defineFeed } from './app.js';

const { sequelize, statements } = await openDatabase();
const { Post, Comment, User, options } = await defineFeed(sequelize);
const posts = crudOf(Post, options);
const names = Object.keys(options.computed);
const ids = async (input: object) => pluck(await posts.list(input, call));

test("values follow the relation's bounds and the viewer", async () => {
  const none = { commentCount: 0, tagCount: 0, votes: null, meanVotes: null, tips: null, lastComment: null };
  expect(await posts.list({ select: names }, call)).toStrictEqual([
    {
      ...{ commentCount: 2, tagCount: 2, votes: 7, meanVotes: 7 / 3, tips: '90071992547409.94' },
      ...{ lastComment: new Date('2030-01-03Z'), liked: true, size: 3, initial: 'b' },
    },
    { ...none, commentCount: 1, votes: 9, meanVotes: 9, liked: false, size: null, initial: 'C' },
    { ...none, liked: false, size: 7.5, initial: 'É' },
    { ...none, liked: false, size: null, initial: 'a' },
  ]);
  expect(pluck(await posts.list({}, { ctx: { orgId: 1, userId: 2 } }), 'liked')).toEqual([false, true, false, false]);
});

test('they are filtered, counted in facets and aggregated', async () => {
  expect(await ids({ where: { commentCount: { gte: 1 }, liked: false } })).toEqual([2]);
  expect(await ids({ where: { NOT: { votes: { gt: 7 } } } })).toEqual([1, 3, 4]);
  expect(await ids({ where: { initial: { in: ['a', 'b'] }, lastComment: { day: '2030-01-03' } } })).toEqual([1]);
  expect((await posts.paginate({ facets: true, where: { liked: true } }, call)).filterAttributes).toEqual({
    commentCount: [{ value: 2, count: 1 }],
    liked: [
      { value: false, count: 3 },
      { value: true, count: 1 },
    ],
  });
  expect(await posts.aggregate({ groupBy: ['liked'], sum: ['commentCount'], max: ['size'] }, call)).toMatchObject([
    { group: { liked: false }, count: 3, sum: { commentCount: 1 }, max: { size: 7.5 } },
    { group: { liked: true }, count: 1, sum: { commentCount: 2 }, max: { size: 3 } },
  ]);
});

test.each(names.flatMap((field) => ['asc', 'desc'].map((direction) => ({ field, direction }))))(
  'a cursor walk by $field $direction is the unpaged order, both ways',
  async (entry) => {
    const input = { orderBy: [entry], select: ['id'] };
    const fetch = (page: object) => posts.cursorPaginate({ ...page, itemsPerPage: 1 }, call);
    const all = await posts.list(input, call);
    expect([await walk(fetch, input), await walk(fetch, input, 'backward')]).toEqual([all, all]);
  },
);

test('the order is by value', async () => {
  expect(await ids({ orderBy: [{ field: 'votes', direction: 'desc', nulls: 'last' }] })).toEqual([2, 1, 4, 3]);
});

test('a field that a call does not use is neither asked for nor computed', async () => {
  let asked = 0;
  const where = () => ({ id: ++asked });
  const own = crudOf(Post, { ...options, facets: [], computed: { n: { count: 'comments', where } } });
  const sent = await sentBy(statements, async () => {
    await own.paginate({ select: ['id'], search: 'a', itemsPerPage: 1 }, call);
    await own.count({}, call);
  });
  expect([asked, sent.filter((text) => text.includes('comments'))]).toEqual([0, []]);
});

test("one that is only returned is computed for the page's rows alone", async () => {
  const Wide: any = sequelize.define('Wide', { rank: DataTypes.INTEGER }, { timestamps: false });
  await Wide.sync();
  await sequelize.query(
    'INSERT INTO "Wides" (rank) SELECT n % 7 FROM generate_series(1, 500) n; CREATE SEQUENCE tally',
  );
  const wide = crudOf(Wide, { computed: { tick: { sql: fn('nextval', 'tally'), type: 'integer' } } });
  const orderBy = [{ field: 'rank' }];
  await wide.offsetPaginate({ orderBy, page: 40, itemsPerPage: 5 });
  const { pagination } = await wide.cursorPaginate({ orderBy, itemsPerPage: 5 });
  await wide.cursorPaginate({ orderBy, itemsPerPage: 5, cursor: pagination.nextCursor });
  const [{ last_value }] = await rowsOf(sequelize, 'SELECT last_value FROM tally');
  // Each page also looks one row ahead, and a cursor at its own row.
  expect(Number(last_value)).toBe(6 + 6 + 7);
});

test('the results of writes have them, as they are after the write', async () => {
  const created = await posts.create({ data: { title: 'new', meta: { size: 1 } } }, call);
  expect(created).toMatchObject({ commentCount: 0, size: 1, initial: 'n', liked: false });
  const { id } = created;
  await Comment.create({ orgId: 1, postId: id, approved: true });
  const changed = { commentCount: 1, initial: 'z' };
  expect(await posts.update({ id, data: { ...created, title: 'z' } }, call)).toMatchObject(changed);
  expect((await posts.upsert({ data: { id, title: 'z' } }, call)).data).toMatchObject(changed);
  expect(await refusal(posts.update({ id, data: { commentCount: 5 } }, call))).toEqual([
    'VALIDATION',
    'data.commentCount',
  ]);
  expect(await posts.delete({ id }, call)).toMatchObject(changed);
});

test('two watchers each get their own value, and an event when it changes', async () => {
  const router = routerOf(Post, options);
  const watch = (userId: number) => router.createCaller({ orgId: 1, userId }).watch({ id: 2, fields: ['liked'] });
  const [first, second] = await Promise.all([watch(1), watch(2)]);
  expect(pluck(pluck(await Promise.all([first.next(), second.next()]), 'value'), 'liked')).toEqual([false, true]);
  const like = await sequelize.models.Like!.create({ postId: 2, userId: 1 });
  expect((await first.next()).value.liked).toBe(true);
  await Promise.all([first.return(), second.return(), like.destroy()]);
});

test("a relation's crud brings its computed fields", async () => {
  const users = crudOf(User, { computed: { loud: { sql: fn('upper', col('name')), type: 'text' } } });
  const comments = crudOf(Comment, {
    scope: sameOrg,
    relations: { author: { crud: users } },
    computed: { twice: { sql: literal('votes * 2'), type: 'integer' } },
  });
  const own = crudOf(Post, {
    relations: { comments: { crud: comments } },
    computed: { most: { max: 'comments.twice' } },
  });
  const where = { comments: { some: { twice: 8, author: { loud: 'ADA' } } } };
  const include = { comments: { select: ['twice'], orderBy: [{ field: 'author.loud' }], limit: 2 } };
  expect(await own.list({ where, include, select: ['most'] }, call)).toEqual([
    { most: 8, comments: [{ twice: 8 }, { twice: 2 }] },
  ]);
});

test('a model with a getter has them too, and describe lists them', async () => {
  const get = function (this: any) {
    return `${this.title}!`;
  };
  const attributes = { title: DataTypes.STRING, loud: { type: DataTypes.VIRTUAL, get } };
  const Loud = sequelize.define('Loud', attributes, { tableName: 'posts', timestamps: false });
  const loud = crudOf(Loud, { computed: { initial: options.computed.initial } });
  expect(await loud.get({ id: 1 })).toEqual({ id: 1, title: 'banana', loud: 'banana!', initial: 'b' });
  const { fields } = await posts.describe({}, call);
  expect(fields.find(({ name }) => name === 'commentCount')).toEqual({
    ...{ name: 'commentCount', type: 'integer', nullable: false },
    ...{ required: false, writable: false, filterable: true, sortable: true },
  });
});

test('one that is made of a field which a find hook excludes is kept back too', async () => {
  const hooks = { beforeFind: (find) => void Object.assign(find, { attributes: { exclude: ['title'] } }) };
  const Shy = sequelize.define('Shy', { title: DataTypes.STRING }, { tableName: 'posts', timestamps: false, hooks });
  const shy = crudOf(Shy, { computed: { initial: { sql: () => fn('left', col('title'), 1), type: 'text' } } });
  expect(await shy.get({ id: 1 }, call)).toEqual({ id: 1 });
  expect(await refusal(shy.list({ where: { initial: 'b' } }, call))).toEqual(['VALIDATION', 'where.initial']);
});

test('a count of linked rows leaves out a link that leads nowhere, or out of bounds', async () => {
  const count = async (tags: object) =>
    (await crudOf(Post, { relations: { tags }, computed: { n: { count: 'tags' } } }).get({ id: 1 }, call)).n;
  expect([await count({ fields: [] }), await count({ fields: [], scope: () => ({ name: 'x' }) })]).toEqual([2, 1]);
  await sequelize.query(`ALTER TABLE "PostTags" DROP CONSTRAINT "PostTags_tag_id_fkey"; DELETE FROM tags WHERE name = 'y';
    ALTER TABLE "PostTags" ADD FOREIGN KEY (tag_id) REFERENCES tags NOT VALID`);
  expect(await count({ fields: [] })).toBe(1);
});

test('an average of very large floats does not fail the page', async () => {
  await Comment.update({ weight: 1e200 }, { where: { id: 1 } });
  const own = crudOf(Post, { relations: options.relations, computed: { mean: { avg: 'comments.weight' } } });
  expect(pluck(await own.list({ limit: 2 }, call), 'mean')).toEqual([5e199, null]);
});

test('a policy function with a gap in it fails the call', async () => {
  expect((await failure(posts.list({}, { ctx: { orgId: 1 } }))).errorCode).toBe('INTERNAL');
  const bare = crudOf(Post, { computed: { x: { sql: () => '1; DROP TABLE posts', type: 'text' } } });
  expect((await failure(bare.list({}, call))).errorCode).toBe('INTERNAL');
});

describe.each(['JSON', 'JSONB'])('a path into %s', (type) => {
  test('is null wherever the value is missing or odd', async () => {
    const Doc = sequelize.define(
      `Doc${type}`,
      { doc: DataTypes[type] },
      { tableName: `docs_${type}`, timestamps: false },
    );
    await Doc.sync();
    const cases: [string, object][] = [
      ['"a"', { text: 'a' }],
      ['5', { integer: 5, number: 5, decimal: '5' }],
      ['5000000000', { integer: 5e9, number: 5e9, decimal: '5000000000' }],
      ['1.50', { number: 1.5, decimal: '1.50' }],
      ['1e400', { decimal: `1${'0'.repeat(400)}` }],
      ['1e-400', { decimal: `0.${'0'.repeat(399)}1` }],
      ['true', { boolean: true }],
      ['"2024-02-29"', { text: '2024-02-29', date: '2024-02-29', timestamp: new Date('2024-02-29Z') }],
      [
        '"2024-03-01T10:00:00.5+02:00"',
        { text: '2024-03-01T10:00:00.5+02:00', timestamp: new Date('2024-03-01T08:00:00.5Z') },
      ],
      ...[
        '2023-02-29',
        '1900-02-29',
        '0000-01-01',
        '2024-04-31',
        '2024-01-01T25:00Z',
        '2024-01-01T10:00+16:00',
        'now',
      ].map((text): [string, object] => [`"${text}"`, { text }]),
      ...['null', '[1]', '{"a": 1}'].map((json): [string, object] => [json, {}]),
    ];
    if (type === 'JSON')
      cases.push(['1e999999', {}], [String.raw`"a\u0000\ud83d\ude00\\u0000"`, { text: 'a😀\\u0000' }]);
    for (const [json] of cases)
      await sequelize.query(`INSERT INTO "docs_${type}" (doc) VALUES ($1)`, { bind: [`{"a": [${json}]}`] });
    await sequelize.query(`INSERT INTO "docs_${type}" (doc) VALUES (NULL), ('5'), ('[]')`);
    const select = ['text', 'integer', 'number', 'decimal', 'boolean', 'timestamp', 'date'];
    const docs = crudOf(Doc, {
      computed: Object.fromEntries(select.map((name) => [name, { path: 'doc.a.0', type: name }])),
    });
    const nulls = Object.fromEntries(select.map((name) => [name, null]));
    expect(await docs.list({ select })).toEqual([
      ...cases.map(([, values]) => ({ ...nulls, ...values })),
      nulls,
      nulls,
      nulls,
    ]);
  });
});

test.each<[object, RegExp]>([
  [{ title: { count: 'comments' } }, /"computed.title": A field or a relation has this name/],
  [{ n: { count: 'coments' } }, /"computed.n.count": Unknown relation "coments" \(the nearest is "comments"/],
  [{ n: { sum: 'comments.body' } }, /Unknown numeric field "body"/],
  [{ n: { sum: 'comments' } }, /Expected a relation and one of its fields/],
  [{ n: { count: 'comments', where: { aproved: true } } }, /"computed.n.where".*the nearest is "approved"/],
  [{ n: { count: 'comments', exists: 'likes' } }, /Expected one of/],
  [{ n: { path: 'title.x', type: 'text' } }, /Unknown JSON field "title"/],
  [{ n: { path: 'meta.x', type: 'string' } }, /Unknown type "string"/],
  [{ n: { sql: 'left(title, 1)', type: 'text' } }, /Expected an expression/],
])('a mistake in %j fails at start-up', (computed, message) => {
  expect(() => crudOf(Post, { relations: options.relations, computed })).toThrow(message);
});
