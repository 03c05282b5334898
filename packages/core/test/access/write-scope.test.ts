import { TRPCError } from '@trpc/server';
import { DataTypes, literal, Op } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { modelsOn } from '../support/models.js';
import { allWrites, sameOrg } from '../support/options.js';
import { outcomeOf } from '../support/outcome.js';
import { rowsOf, sentBy, untilBlocked } from '../support/sql.js';

const { INTEGER, STRING } = DataTypes;
const { sequelize, statements } = await openDatabase();
const define = modelsOn(sequelize);
const me = { ctx: { orgId: 1, userId: 1 } };
const mine = { ownerId: ({ ctx }: any) => ctx.userId };
const computed = { canEdit: { writable: true } };
const [MINE, THEIRS, OTHER_ORG, UNOWNED, THEIRS_DELETED] = [1, 2, 3, 4, 5];

const hookNames = 'beforeValidate beforeSave beforeDestroy beforeRestore beforeUpsert'.split(' ');
let ran: string[] = [];
const recording = (model: string) => Object.fromEntries(hookNames.map((name) => [name, () => void ran.push(model)]));

describe.each(['plain', 'hooked'])('%s', async (way) => {
  const hooks = (model: string) => (way === 'hooked' ? recording(model) : {});
  const columns = () => ({ orgId: INTEGER, ownerId: INTEGER, code: { type: STRING, unique: true }, title: STRING });
  const Post = define(`${way}_post`, columns(), {
    timestamps: true,
    paranoid: true,
    version: true,
    hooks: hooks('post'),
  });
  const Note = define(`${way}_note`, { ...columns(), editorId: INTEGER }, { version: true, hooks: hooks('note') });
  const Tag = define(`${way}_tag`, columns(), { hooks: hooks('tag') });
  const Link = define(`${way}_link`, {});
  Post.hasMany(Note, { as: 'notes', foreignKey: 'postId' });
  Post.hasOne(Note, { as: 'note', foreignKey: 'postId' });
  Note.belongsTo(Post, { as: 'post', foreignKey: 'postId' });
  Post.hasMany(Post, { as: 'kids', foreignKey: 'parentId' });
  Post.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'postId', otherKey: 'tagId' });
  for (const model of [Post, Note, Tag, Link]) await model.sync();
  const tables = [Post, Note, Tag, Link].map(({ tableName }) => tableName);
  const snapshot = () => Promise.all(tables.map((table) => rowsOf(sequelize, `SELECT * FROM ${table} ORDER BY 1, 2`)));

  beforeEach(async () => {
    await sequelize.query(`TRUNCATE ${tables} RESTART IDENTITY`);
    const owners = [1, 2, 1, null, 2];
    const rows = owners.map((ownerId, at) => ({ ownerId, orgId: at === 2 ? 2 : 1, code: `c${at + 1}`, title: 'old' }));
    await Post.bulkCreate(rows);
    await Post.update({ parentId: MINE }, { where: { id: THEIRS } });
    await Post.destroy({ where: { id: THEIRS_DELETED } });
    await Note.bulkCreate(rows.slice(0, 2).map((row) => ({ ...row, postId: MINE })));
    await Tag.bulkCreate(rows.slice(0, 2));
    ran = [];
  });

  const policy = { scope: sameOrg, assign: sameOrg, writeScope: mine, computed };
  const notes = crudOf(Note, { ...policy, assign: ({ ctx }: any) => ({ orgId: ctx.orgId, editorId: ctx.userId }) });
  const relations = {
    notes: { crud: notes, write: allWrites },
    tags: { crud: crudOf(Tag, policy), idsField: 'tagIds', write: ['create'] },
    kids: { crud: crudOf(Post, { computed }), write: allWrites },
  };
  const posts = crudOf(Post, { ...policy, relations });
  const bySubquery = { id: { [Op.in]: literal(`(SELECT id FROM ${Post.tableName} WHERE owner_id = 1)`) } };
  const forms = {
    declared: posts,
    subquery: crudOf(Post, { ...policy, relations, writeScope: async () => bySubquery }),
  };
  const title = { title: 'new' };

  const writesTo = (id: number): [string, object][] => [
    ['update', { id, data: title }],
    ['update', { where: { code: `c${id}` }, data: title }],
    ['update', { id, data: { title: 'old' } }],
    ['update', { id, data: {} }],
    ['update', { id, data: { ownerId: 1 } }],
    ['update', { id, data: { tagIds: [MINE] } }],
    ['update', { id, data: { notes: { create: [{ ownerId: 1 }] } } }],
    ['updateMany', { rows: [{ id, data: title }] }],
    ['upsert', { data: { id, ...title } }],
    ['upsert', { data: { code: `c${id}`, ownerId: 1 } }],
    ['upsert', { data: { code: `c${id}` }, updateFields: [] }],
    ['upsertMany', { data: ['fresh', `c${id}`].map((code) => ({ code, ownerId: 1 })) }],
    ['addRelated', { id, relation: 'tags', ids: [THEIRS] }],
    ['setRelated', { id, relation: 'tags', ids: [MINE] }],
    ['removeRelated', { id, relation: 'tags', ids: [MINE] }],
    ['delete', { id }],
    ['restore', { id }],
  ];

  test.each(Object.entries(forms))('%s: only a row in both scopes is written', async (_, crud) => {
    const before = await snapshot();
    const refused: [string, object][] = [
      ...writesTo(THEIRS),
      ...writesTo(UNOWNED),
      ['update', { id: THEIRS, version: 9, data: title }],
      ['delete', { id: THEIRS, version: 9 }],
      ['restore', { id: THEIRS_DELETED }],
      ['upsert', { data: { code: 'c5', ownerId: 1 } }],
      ['updateMany', { rows: [MINE, THEIRS].map((id) => ({ id, data: title })) }],
    ];
    for (const [name, input] of refused)
      expect([name, input, await outcomeOf(crud[name](input, me))]).toEqual([name, input, 'OUT_OF_SCOPE']);
    for (const [name, input] of writesTo(OTHER_ORG))
      expect(await outcomeOf(crud[name](input, me))).toMatch(/NOT_FOUND|UNIQUE_VIOLATION/);
    expect(ran).toEqual([]);
    expect(await snapshot()).toEqual(before);

    expect(await outcomeOf(crud.update({ id: MINE, version: 9, data: title }, me))).toBe('STALE_VERSION');
    for (const [name, input] of writesTo(MINE))
      expect([name, input, await outcomeOf(crud[name](input, me))]).toEqual([name, input, 'OK']);
  });

  test.each(Object.entries(forms))('%s: no row is created outside it, or moved out', async (_, crud) => {
    const before = await snapshot();
    const data = { ownerId: 2 };
    for (const [name, input] of Object.entries({
      create: { data },
      createMany: { data: [{ ownerId: 1 }, {}] },
      update: { id: MINE, data },
      updateMany: { where: { title: 'old' }, data },
      upsert: { data: { code: 'c1', ...data } },
      upsertMany: { data: [{ code: 'fresh', ...data }] },
    }))
      expect([name, await outcomeOf(crud[name](input, me))]).toEqual([name, 'OUT_OF_SCOPE']);
    expect(await snapshot()).toEqual(before);
    expect(await crud.create({ data: { ownerId: 1 } }, me)).toMatchObject({ canEdit: true });
  });

  test('a bulk filter passes over the other rows', async () => {
    expect(await posts.updateMany({ where: { title: 'old' }, data: title }, me)).toEqual({ count: 1 });
    expect(await posts.deleteMany({ where: { title: 'old' } }, me)).toEqual({ count: 0 });
    expect(await posts.deleteMany({ where: { id: { gt: 0 } } }, me)).toEqual({ count: 1 });
    expect(pluck(await posts.list({}, me))).toEqual([THEIRS, UNOWNED]);
  });

  test("a nested write is under its crud's, or under the one that it inherits", async () => {
    const before = await snapshot();
    for (const relation of ['notes', 'kids']) {
      const write = (nested: object) => refusal(posts.update({ id: MINE, data: { [relation]: nested } }, me));
      const at = (path: string) => ['OUT_OF_SCOPE', `data.${relation}.${path}`];
      expect(await write({ update: [{ id: THEIRS, data: title }] })).toEqual(at('update.0.id'));
      expect(await write({ delete: [THEIRS] })).toEqual(at('delete.0'));
      expect(await write({ create: [{ ownerId: 2 }] })).toEqual(at('create.0'));
      expect(await write({ set: [] })).toEqual(at('set'));
      expect(await write({ set: [{ id: THEIRS, ...title }] })).toEqual(at('set.0.id'));
    }
    expect(await snapshot()).toEqual(before);

    const withKids = (options: object) =>
      crudOf(Post, { ...policy, relations: { kids: { crud: crudOf(Post, options), write: allWrites } } });
    const input = { id: MINE, data: { kids: { delete: [THEIRS] } } };
    expect(await outcomeOf(withKids({ scope: {} }).update(input, me))).toBe('OUT_OF_SCOPE');
    expect(await outcomeOf(withKids({ writeScope: {} }).update(input, me))).toBe('OK');
  });

  test('a child that is sent back unchanged is left alone', async () => {
    const [first, second] = await notes.list({}, me);
    const setNotes = (set: object[]) => posts.update({ id: MINE, data: { notes: { set } } }, me);
    await setNotes([{ ...first, ...title }, second]);
    expect(await notes.list({}, me)).toMatchObject([{ title: 'new', editorId: 1 }, second]);
    await setNotes([second]);
    expect(await notes.list({}, me)).toEqual([second]);
    expect(await outcomeOf(notes.update({ id: THEIRS, data: second }, me))).toBe('OUT_OF_SCOPE');
  });

  test('so is one that is sent back with its own related rows and links, unless they differ', async () => {
    const tree = crudOf(Post, {
      ...policy,
      relations: { ...relations, kids: { crud: 'self', depth: 2, write: allWrites } },
    });
    await Post.update({ parentId: THEIRS }, { where: { id: UNOWNED } });
    await Note.update({ postId: THEIRS }, { where: {} });
    await Link.create({ postId: THEIRS, tagId: MINE });
    const { notes: read, kids, ...kid } = await tree.get({ id: THEIRS, include: { notes: true, kids: true } }, me);
    const [first, second] = read;
    const asRead = { ...kid, notes: { set: [second, first] }, kids: { set: [{ ...kids[0], notes: { set: [] } }] } };
    const send = (change: object) =>
      tree.update({ id: MINE, data: { ...title, kids: { set: [{ ...asRead, tagIds: [MINE], ...change }] } } }, me);
    const before = await snapshot();

    const changes = [
      { tagIds: [] },
      { tagIds: [THEIRS] },
      { notes: { set: [first] } },
      { notes: { set: [first, first] } },
      { notes: { set: [{ ...first, ...title }, second] } },
      { notes: { set: [{ ...first, unknown: 1 }, second] } },
      { notes: { create: [{ ownerId: 1 }] } },
      { kids: { set: [{ ...kids[0], notes: { set: [{ ownerId: 1 }] } }] } },
    ];
    for (const change of changes) expect(await refusal(send(change))).toEqual(['OUT_OF_SCOPE', 'data.kids.set.0.id']);
    expect(await send({})).toMatchObject(title);
    const [[, ...otherPosts] = [], ...otherTables] = await snapshot();
    expect([otherPosts, ...otherTables]).toEqual([before[0]?.slice(1), ...before.slice(1)]);
  });

  test('the refusal of a hasOne that is set without its key names the row', async () => {
    await Note.destroy({ where: { id: MINE } });
    const withNote = crudOf(Post, { relations: { note: { crud: notes, write: allWrites } } });
    const data = { note: { set: title } };
    expect(await refusal(withNote.update({ id: MINE, data }, me))).toEqual(['OUT_OF_SCOPE', 'data.note.set']);
  });

  test('a set does not restore a child outside it', async () => {
    await Post.update({ parentId: MINE }, { where: { id: THEIRS_DELETED }, paranoid: false });
    const data = { kids: { set: [{ id: THEIRS }, { id: THEIRS_DELETED }] } };
    expect(await refusal(posts.update({ id: MINE, data }, me))).toEqual(['OUT_OF_SCOPE', 'data.kids.set.1.id']);
  });

  test('a key, a link and findOrCreate may point at a row outside it', async () => {
    const withPost = crudOf(Note, { ...policy, relations: { post: { crud: posts } } });
    expect(await withPost.update({ id: MINE, data: { postId: THEIRS } }, me)).toMatchObject({ postId: THEIRS });
    const find = (row: object) =>
      posts.update({ id: MINE, data: { tags: { findOrCreate: [row] } }, include: { tags: true } }, me);
    expect((await find({ code: 'c2' })).tags).toMatchObject([{ id: THEIRS, canEdit: false }]);
    expect(await outcomeOf(find({ code: 'fresh', ownerId: 2 }))).toBe('OUT_OF_SCOPE');
  });

  test.each(Object.entries(forms))('%s: a row that changes hands during the wait is refused', async (_, crud) => {
    const racing = [...writesTo(MINE), ['updateMany', { where: { code: 'c1' }, data: title }] as const];
    for (const [name, input] of racing) {
      await Post.update({ ownerId: 1 }, { where: { id: MINE } });
      const transaction = await sequelize.transaction();
      await Post.update({ ownerId: 2 }, { where: { id: MINE }, transaction });
      const outcome = crud[name](input, me).catch(({ errorCode }: any) => errorCode);
      await untilBlocked(sequelize).finally(() => transaction.commit());
      const isBulkFilter = name === 'updateMany' && 'where' in input;
      expect([name, input, await outcome]).toEqual([name, input, isBulkFilter ? { count: 0 } : 'OUT_OF_SCOPE']);
    }
  });

  test.runIf(way === 'plain')('a plain write is one statement, with { writable: true } too', async () => {
    await posts.count({}, me);
    for (const [name, input] of Object.entries({
      create: { data: { ownerId: 1 } },
      update: { id: MINE, data: title },
      upsert: { data: { code: 'c1', ...title } },
      delete: { id: MINE },
    }))
      expect([name, (await sentBy(statements, () => posts[name](input, me))).length]).toEqual([name, 1]);
  });

  test.each(Object.entries(forms))('%s: { writable: true } is a field like any other', async (_, crud) => {
    expect(pluck(await crud.list({}, me), 'canEdit')).toEqual([true, false, false]);
    expect(pluck(await crud.list({ where: { canEdit: false } }, me))).toEqual([THEIRS, UNOWNED]);
    const orderBy = [{ field: 'canEdit' }];
    const rows = await walk((input) => crud.cursorPaginate(input, me), { orderBy, itemsPerPage: 1 });
    expect(pluck(rows)).toEqual([THEIRS, UNOWNED, MINE]);
    expect(await crud.get({ id: MINE, include: { notes: true, kids: true } }, me)).toMatchObject({
      notes: [{ canEdit: true }, { canEdit: false }],
      kids: [{ canEdit: false }],
    });
    expect(pluck(await crud.list({ where: { notes: { some: { canEdit: false } } } }, me))).toEqual([MINE]);
    expect(await crud.aggregate({ groupBy: ['canEdit'] }, me)).toHaveLength(2);
    expect(await refusal(crud.update({ id: MINE, data: { canEdit: true } }, me))).toEqual([
      'VALIDATION',
      'data.canEdit',
    ]);
  });

  test('{ writable: true } is described, and each watcher has its own', async () => {
    const router = routerOf(Post, { ...policy, procedures: ['watch', 'describe'] });
    const { fields } = await router.createCaller(me.ctx).describe();
    expect(fields.at(-1)).toMatchObject({ name: 'canEdit', type: 'boolean', nullable: false, writable: false });
    const firstEvent = async (userId: number) => {
      for await (const row of await router.createCaller({ orgId: 1, userId }).watch({ id: MINE })) return row.canEdit;
    };
    expect(await Promise.all([1, 2].map(firstEvent))).toEqual([true, false]);
  });

  test('it is told the procedure, and by { writable: true } an update', async () => {
    const writeScope = ({ operation }: any) => (operation === 'delete' ? {} : { ownerId: 1 });
    const crud = crudOf(Post, { writeScope, computed });
    expect(await crud.delete({ id: THEIRS }, me)).toMatchObject({ canEdit: false });
    const open = crudOf(Post, { writeScope: {}, computed });
    expect(pluck(await open.list({ orderBy: [{ field: 'canEdit' }] }, me), 'canEdit')).toEqual([true, true, true]);
  });

  test('it fails closed, but only in the calls that need it', async () => {
    const anonymous = { ctx: { orgId: 1 } };
    const error = await failure(posts.update({ id: UNOWNED, data: title }, anonymous));
    expect([error.errorCode, String(error.cause)]).toEqual(['INTERNAL', expect.stringContaining('writeScope holds')]);
    expect(await outcomeOf(posts.list({}, anonymous))).toBe('INTERNAL');
    expect(await posts.list({ select: ['id'] }, anonymous)).toHaveLength(3);

    const refusing = () => Promise.reject(new TRPCError({ code: 'UNAUTHORIZED' }));
    const guest = crudOf(Post, { writeScope: refusing, computed });
    expect(await guest.get({ id: MINE }, me)).toMatchObject({ canEdit: false });
    await expect(guest.delete({ id: MINE }, me)).rejects.toMatchObject({ code: 'UNAUTHORIZED' });
  });
});

test('a row that afterFind takes out stays unknown', async () => {
  const afterFind = (rows: any) => {
    if (Array.isArray(rows)) rows.splice(0, rows.length, ...rows.filter(({ ownerId }) => ownerId === 1));
  };
  const Box = define('box', {});
  const Item = define('item', { ownerId: INTEGER }, { hooks: { afterFind } });
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  for (const model of [Box, Item]) await model.sync();
  await Box.create();
  await Item.bulkCreate([1, 2].map((ownerId) => ({ ownerId, boxId: 1 })));
  const items = crudOf(Item, { writeScope: mine });
  for (const name of ['update', 'upsert', 'delete']) {
    const input = { update: { id: 2, data: {} }, upsert: { data: { id: 2, ownerId: 1 } }, delete: { id: 2 } }[name];
    expect(await outcomeOf(items[name](input, me))).toBe('NOT_FOUND');
  }
  const boxes = crudOf(Box, { relations: { items: { crud: items, write: allWrites } } });
  await boxes.update({ id: 1, data: { items: { set: [] } } }, me);
  expect(await rowsOf(sequelize, 'SELECT id FROM items')).toEqual([{ id: 2 }]);
});

test('mistakes in the options fail at start-up', () => {
  const Memo = define('memo', { ownerId: INTEGER });
  expect(() => crudOf(Memo, { writeScope: { owner: () => 1 } })).toThrow(/"writeScope".*owner/);
  expect(() => crudOf(Memo, { writeScope: { ownerId: 1 } })).toThrow(/Expected a function for "ownerId"/);
  expect(() => crudOf(Memo, { computed: { can: { writable: false } } })).toThrow(
    /"computed.can.writable": Expected true/,
  );
  expect(() => crudOf(Memo, { computed: { can: { writable: true, type: 'text' } } })).toThrow(/"computed.can".*type/);
});
