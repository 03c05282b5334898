import { DataTypes } from 'sequelize';
import { beforeEach, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { sequelize } = await openDatabase();
const Node: any = sequelize.define('Node', { name: DataTypes.STRING }, { timestamps: false });
Node.hasMany(Node, { as: 'kids', foreignKey: 'parentId', onDelete: 'CASCADE' });
await sequelize.sync();
beforeEach(() => sequelize.truncate({ cascade: true, restartIdentity: true }));

const over = (crud: any, options = {}) =>
  crudOf(Node, { ...options, relations: { kids: { crud, write: ['create', 'update', 'delete'] } } });
const nodes = over(over(crudOf(Node)));
/** The nodes 1, 2 and so on, with these parents. */
const withParents = (...ids: (number | null)[]) => Node.bulkCreate(ids.map((parentId) => ({ parentId })));
const none = { kids: { set: [] } };

test.each<[string, (number | null)[], () => Promise<unknown>, string]>([
  ['itself by set', [1], () => nodes.update({ id: 1, data: none }), 'data.kids.set'],
  ['itself by id', [1], () => nodes.update({ id: 1, data: { kids: { delete: [1] } } }), 'data.kids.delete.0'],
  ['a match', [null, 1], () => nodes.updateMany({ where: { id: { in: [1, 2] } }, data: none }), 'data.kids.set'],
  [
    'a match by a cascade',
    [null, 1, 2],
    () => nodes.updateMany({ where: { id: { in: [1, 3] } }, data: none }),
    'data.kids.set',
  ],
  [
    'an upserted row',
    [null, 1],
    () =>
      nodes.upsertMany({
        data: [
          { id: 1, ...none },
          { id: 2, name: 'x' },
        ],
      }),
    'data.0.kids.set',
  ],
  [
    'an ancestor',
    [2, 1],
    () => nodes.update({ id: 1, data: { kids: { set: [{ id: 2, ...none }] } } }),
    'data.kids.set.0.kids.set',
  ],
])('a call does not delete a row that it writes: %s', async (_, parents, write, path) => {
  await withParents(...parents);
  expect(await refusal(write())).toEqual(['VALIDATION', path]);
  expect(await Node.count()).toBe(parents.length);
});

test("a child may repeat its parent's id, and no other", async () => {
  await withParents(null, null, 1, 2);
  const send = (kids: unknown) => nodes.update({ id: 1, data: { kids } });
  await send({ set: [{ id: 3, parentId: 1 }] });
  for (const parentId of [2, null]) {
    const row = { id: 3, parentId };
    expect(await refusal(send({ set: [row] }))).toEqual(['VALIDATION', 'data.kids.set.0.parentId']);
    expect(await refusal(send({ update: [{ id: 3, data: row }] }))).toEqual([
      'VALIDATION',
      'data.kids.update.0.data.parentId',
    ]);
  }
  expect((await refusal(send({ set: [{ parentId: 2 }] })))[0]).toBe('VALIDATION');
  expect((await refusal(send({ update: [{ id: 3, data: { parentId: 2 } }] })))[0]).toBe('VALIDATION');
  expect(await refusal(send({ set: [{ id: 4, parentId: 1 }] }))).toEqual(['NOT_FOUND', 'data.kids.set.0.id']);
});

const three = { limits: { maxBulkRows: 3 } };

test("the rows that updateMany repeats count towards their crud's limit", async () => {
  await withParents(null, null);
  const write = over(crudOf(Node, three)).updateMany({
    where: { parentId: null },
    data: { kids: { create: [{}, {}] } },
  });
  expect(await refusal(write)).toEqual(['LIMIT_EXCEEDED', 'data.kids.create']);
});

test("the rows that a deep set deletes count towards the router's limit", async () => {
  await withParents(null, 1, 2, 2, 1, 1);
  const write = over(over(crudOf(Node)), three).update({ id: 1, data: { kids: { set: [{ id: 2, ...none }] } } });
  expect(await refusal(write)).toEqual(['LIMIT_EXCEEDED', 'data.kids.set.0.kids.set']);
});
