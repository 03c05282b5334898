import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { m2mAdd, m2mRemove, m2mSet, withTransaction } from '../../src/db/index.js';
import { cleanupTables } from '../../src/testing/index.js';
import { defineBlog, postRelations } from '../support/blog.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal } from '../support/loose.js';
import { sentBy } from '../support/sql.js';

const { sequelize, statements } = await openDatabase();
const { Post, Tag, PostTag } = await defineBlog(sequelize);
const posts = crudOf(Post, { relations: postRelations });
const tagsOf = async (postId = 1) => pluck(await PostTag.findAll({ where: { postId }, order: ['tagId'] }), 'tagId');

beforeEach(async () => {
  await cleanupTables(sequelize);
  await Tag.bulkCreate(Array.from({ length: 8 }, (_, index) => ({ name: `tag ${index + 1}` })));
  await posts.create({ data: { title: 'a', tagIds: [1, 2] } });
});

describe('an idsField', () => {
  test('replaces the set when sent, and leaves it when not', async () => {
    const include = { tags: true };
    expect(pluck((await posts.create({ data: { title: 'b', tagIds: [3, 3, 1] }, include })).tags)).toEqual([1, 3]);
    expect(pluck((await posts.update({ id: 1, data: { tagIds: [2, 3] }, include })).tags)).toEqual([2, 3]);
    expect(pluck((await posts.update({ id: 1, data: { title: 'c' }, include })).tags)).toEqual([2, 3]);
    expect(pluck((await posts.upsert({ data: { id: 1, title: 'c', tagIds: [4] }, include })).data.tags)).toEqual([4]);
    expect(
      pluck(
        (await posts.upsert({ data: { id: 1, title: 'c', tagIds: [5] }, updateFields: ['title'], include })).data.tags,
      ),
    ).toEqual([4]);
    expect((await posts.update({ id: 1, data: { tagIds: [] }, include })).tags).toEqual([]);
    expect(await tagsOf(2)).toEqual([1, 3]);
  });

  test('with an unknown id names it, and changes nothing', async () => {
    const error = await failure(posts.update({ id: 1, data: { title: 'b', tagIds: [3, 98, 99] } }));
    expect([error.errorCode, error.message]).toEqual(['NOT_FOUND', 'data.tagIds: Tag not found: 98, 99']);
    expect(await refusal(posts.create({ data: { title: 'b', tagIds: [99] } }))).toEqual(['NOT_FOUND', 'data.tagIds']);
    expect([pluck(await posts.list(), 'title'), await tagsOf()]).toEqual([['a'], [1, 2]]);
  });

  test('in a bulk write costs no more statements for more rows', async () => {
    const send = (length: number) =>
      sentBy(statements, () =>
        posts.createMany({ data: Array.from({ length }, (_, n) => ({ title: 'b', tagIds: [1 + (n % 8), 8] })) }),
      );
    expect((await send(40)).length).toBe((await send(2)).length);
    expect(await tagsOf(4)).toEqual([3, 8]);
  });
});

test('the procedures count what they add and remove', async () => {
  const input = (ids: number[], rest = {}) => ({ id: 1, relation: 'tags', ids, ...rest });
  expect(await posts.addRelated(input([3, 3]))).toEqual({ added: 1, removed: 0 });
  expect(await refusal(posts.addRelated(input([4, 3])))).toEqual(['UNIQUE_VIOLATION', 'ids']);
  expect(await posts.addRelated(input([4, 3], { ignoreConflicts: true }))).toEqual({ added: 1, removed: 0 });
  expect(await posts.removeRelated(input([1, 8]))).toEqual({ added: 0, removed: 1 });
  expect(await posts.removeRelated(input([]))).toEqual({ added: 0, removed: 0 });
  expect(await posts.setRelated(input([4, 5]))).toEqual({ added: 1, removed: 2 });
  expect(await refusal(posts.removeRelated(input([4, 99])))).toEqual(['NOT_FOUND', 'ids']);
  expect(await refusal(posts.setRelated(input([], { id: 9 })))).toEqual(['NOT_FOUND']);
  expect(await refusal(posts.setRelated(input([], { relation: 'comments' })))).toEqual(['VALIDATION', 'relation']);
  expect(await tagsOf()).toEqual([4, 5]);
});

test('the functions take ids and instances, and join the transaction in progress', async () => {
  const post = await Post.findByPk(1);
  expect(await m2mAdd(post, 'tags', [3, await Tag.findByPk(4)])).toEqual({ added: 2, removed: 0 });
  expect(await m2mAdd(post, 'tags', 3, { ignoreConflicts: true })).toEqual({ added: 0, removed: 0 });
  expect(await m2mRemove(post, 'tags', 1)).toEqual({ added: 0, removed: 1 });
  const undone = withTransaction(sequelize, async () => {
    await m2mSet(post, 'tags', []);
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow('undo');
  expect(await refusal(m2mSet(post, 'tags', [99]))).toEqual(['NOT_FOUND', 'related']);
  await expect(m2mSet(post, 'comments', [])).rejects.toThrow(
    new TypeError('Post.comments is a HasMany association, not a BelongsToMany'),
  );
  await expect(m2mSet(post, 'tags', [post])).rejects.toThrow(TypeError);
  expect(await tagsOf()).toEqual([2, 3, 4]);
});

test('concurrent replacements leave one of the sets, never a blend', async () => {
  const post = await Post.findByPk(1);
  const sets = [
    [3, 4],
    [5, 6],
    [7, 8],
  ];
  for (let round = 0; round < 15; round++) {
    await posts.setRelated({ id: 1, relation: 'tags', ids: [] });
    await Promise.all([
      posts.update({ id: 1, data: { tagIds: sets[0] } }),
      posts.setRelated({ id: 1, relation: 'tags', ids: sets[1] }),
      m2mSet(post, 'tags', sets[2]!),
    ]);
    expect(sets).toContainEqual(await tagsOf());
  }
});

test.each([false, true])('a join model keeps its columns, scope and soft deletes (hooks: %s)', async (hooked) => {
  const seen: string[] = [];
  const hooks = hooked
    ? Object.fromEntries(
        ['afterCreate', 'afterDestroy', 'afterRestore'].map((name) => [name, () => void seen.push(name)]),
      )
    : {};
  const Label: any = sequelize.define(
    `Label${hooked}`,
    {
      id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
      kind: DataTypes.STRING,
      weight: { type: DataTypes.INTEGER, defaultValue: 1 },
    },
    { paranoid: true, hooks },
  );
  const as = `topics${hooked}`;
  Post.belongsToMany(Tag, {
    as,
    through: { model: Label, unique: false, scope: { kind: 'post' } },
    foreignKey: 'ownerId',
    otherKey: 'tagId',
    constraints: false,
  });
  await Label.sync();
  await Label.bulkCreate([
    { ownerId: 1, tagId: 8, kind: 'video' },
    { ownerId: 1, tagId: 1, kind: 'post', weight: 5 },
  ]);
  const crud = crudOf(Post, {
    relations: { [as]: { fields: ['id'], idsField: 'topicIds' } },
    defaultInclude: { [as]: true },
  });
  const set = async (topicIds: number[]) => pluck((await crud.update({ id: 1, data: { topicIds } }))[as]);

  expect([await set([2]), await set([1, 2])]).toEqual([[2], [1, 2]]);
  const links = await Label.findAll({ order: ['tagId'], paranoid: false });
  expect(links.map(({ tagId, kind, weight, deletedAt }) => [tagId, kind, weight, deletedAt])).toEqual([
    [1, 'post', 5, null],
    [2, 'post', 1, null],
    [8, 'video', 1, null],
  ]);
  expect(seen).toEqual(hooked ? ['afterDestroy', 'afterCreate', 'afterRestore'] : []);
});
