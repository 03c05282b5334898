import { randomUUID } from 'node:crypto';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { modelsOn, required, ways } from '../support/models.js';
import { allWrites } from '../support/options.js';
import { outcomeOf } from '../support/outcome.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const key = (type: unknown) => ({ type, primaryKey: true });
let count = 0;

describe.for(ways)('%s', ([, hooks]) => {
  /** Two parents, whose relation is named `child`. */
  async function family(kind: string, attributes: object, { model = {}, crud = {}, write = allWrites } = {}) {
    const Parent = define(`parent${count}`, { code: { type: DataTypes.TEXT, unique: true } }, { hooks });
    const columns = { title: required(DataTypes.TEXT), note: DataTypes.TEXT, ...attributes };
    const Child = define(`kid${count++}`, columns, { hooks, timestamps: true, ...model });
    Parent[kind](Child, { as: 'child', foreignKey: 'parentId' });
    await Parent.sync();
    await Child.sync();
    await Parent.bulkCreate([{ code: 'a' }, { code: 'b' }]);
    const relations = { child: { crud: crudOf(Child, crud), write } };
    const parents = crudOf(Parent, { relations, defaultInclude: { child: true } });
    const set = async (value: unknown, id = 1) =>
      (await parents.update({ id, data: { child: { set: value } } }, { ctx: {} })).child;
    return { Child, parents, set };
  }

  test('a hasOne is created, updated and deleted, in any kind of write', async () => {
    const { parents, set } = await family('hasOne', {});
    const row = await set({ title: 'a', note: 'kept' });
    expect(await set({ title: 'b' })).toMatchObject({ id: row.id, title: 'b', note: 'kept' });
    expect(await set({ ...row, title: 'c' })).toMatchObject({ id: row.id, title: 'c' });
    expect(await refusal(set({ ...row, title: 'd' }, 2))).toEqual(['NOT_FOUND', 'data.child.set.id']);
    expect([await set(null), await set(null)]).toEqual([null, null]);
    expect(await refusal(set({}))).toEqual(['VALIDATION', 'data.child.set.title']);
    expect(await refusal(set([]))).toEqual(['VALIDATION', 'data.child.set']);
    expect((await parents.create({ data: { child: { set: { title: 'e' } } } })).child.title).toBe('e');
    expect((await parents.create({ data: { child: { set: null } } })).child).toBeNull();
    const upsert = async (title: string) =>
      (await parents.upsert({ data: { code: 'z', child: { set: { title } } } })).data.child;
    const { id } = await upsert('f');
    expect(await upsert('g')).toMatchObject({ id, title: 'g' });
  });

  test('concurrent sets of a hasOne make one row', async () => {
    const { Child, set } = await family('hasOne', {});
    await Promise.all(['a', 'b', 'c'].map((title) => set({ title })));
    expect(await Child.count()).toBe(1);
  });

  test('a row needs create and update, and null needs delete', async () => {
    const refused = ['VALIDATION', 'data.child.set'];
    const keeping = await family('hasOne', {}, { write: ['create', 'update'] });
    expect((await keeping.set({ title: 'a' })).title).toBe('a');
    expect(await refusal(keeping.set(null))).toEqual(refused);
    const clearing = await family('hasOne', {}, { write: ['create', 'delete'] });
    expect(await clearing.set(null)).toBeNull();
    expect(await refusal(clearing.set({ title: 'a' }))).toEqual(refused);
  });

  test.for([key(DataTypes.INTEGER), { type: DataTypes.INTEGER, unique: true }])(
    'a soft-deleted hasOne that a new row would conflict with is restored',
    async (parentId) => {
      const { set } = await family('hasOne', { parentId }, { model: { paranoid: true } });
      await set({ title: 'a' });
      await set(null);
      expect(await set({ title: 'b' })).toMatchObject({ title: 'b', deletedAt: null });
    },
  );

  test.for([
    [DataTypes.UUID, randomUUID()],
    [DataTypes.TEXT, 'natural'],
  ])('a key that the client chooses is created, unless another row has it', async ([type, id]) => {
    const { Child, parents, set } = await family(
      'hasMany',
      { id: key(type) },
      { crud: { scope: () => ({ note: null }) } },
    );
    const [row] = await set([{ id, title: 'a' }]);
    expect(await set([{ id, title: 'b' }])).toMatchObject([{ id, title: 'b', createdAt: row.createdAt }]);
    const missing = ['NOT_FOUND', 'data.child.set.0.id'];
    expect(await refusal(set([{ id, title: 'c' }], 2))).toEqual(missing);
    await Child.update({ note: 'outside the scope' }, { where: {} });
    expect(await refusal(set([{ id, title: 'c' }]))).toEqual(missing);
    await Child.destroy({ where: {} });
    expect(await refusal(set([row, row]))).toEqual(['VALIDATION', 'data.child.set.1.id']);
    expect(await refusal(set([row], 2))).toEqual(['VALIDATION', 'data.child.set.0.parentId']);
    const created = await parents.create({ data: { child: { set: [{ id, title: 'd' }] } } }, { ctx: {} });
    expect(pluck(created.child)).toEqual([id]);
  });

  test('a key may hold the foreign key, sent or not', async () => {
    const { set } = await family('hasMany', { parentId: key(DataTypes.INTEGER), position: key(DataTypes.INTEGER) });
    await set([{ position: 1, title: 'a', note: 'kept' }]);
    expect(
      await set([
        { position: 1, title: 'b' },
        { parentId: 1, position: 2, title: 'c' },
      ]),
    ).toMatchObject([
      { position: 1, title: 'b', note: 'kept' },
      { position: 2, title: 'c' },
    ]);
    expect((await refusal(set([{ parentId: 2, position: 3, title: 'd' }])))[0]).toBe('NOT_FOUND');
  });

  test("a key that is the server's to give is never created", async () => {
    const missing = ['NOT_FOUND', 'data.child.set.0.id'];
    const serial = await family('hasMany', {});
    expect(await refusal(serial.set([{ id: 5, title: 'a' }]))).toEqual(missing);
    const id = { ...key(DataTypes.UUID), defaultValue: DataTypes.UUIDV4 };
    const readOnly = await family('hasMany', { id }, { crud: { readOnly: ['id'] } });
    expect(await refusal(readOnly.set([{ id: randomUUID(), title: 'a' }]))).toEqual(missing);
    const attributes = { orgId: key(DataTypes.INTEGER), code: key(DataTypes.TEXT) };
    const assigned = await family('hasMany', attributes, { crud: { assign: () => ({ orgId: 1 }) } });
    expect((await refusal(assigned.set([{ orgId: 2, code: 'a', title: 'a' }])))[0]).toBe('NOT_FOUND');
    expect(await assigned.set([{ orgId: 1, code: 'a', title: 'a' }])).toHaveLength(1);
  });

  test('of two parents that race for a key, one gets NOT_FOUND', async () => {
    const { set } = await family('hasMany', { id: key(DataTypes.TEXT) });
    for (const id of 'abcdef') {
      const rows = (parent: number) => [
        { id: `${id}${parent}`, title: 'a' },
        { id, title: 'a' },
      ];
      const outcomes = await Promise.all([1, 2].map((parent) => outcomeOf(set(rows(parent), parent))));
      expect(outcomes.sort()).toEqual(['NOT_FOUND', 'OK']);
    }
  });

  test.for([false, true])("only this parent's soft-deleted child is restored (restore hook: %s)", async (isHooked) => {
    const { Child, set } = await family('hasMany', {}, { model: { paranoid: true, version: true } });
    const restored: number[] = [];
    if (isHooked) Child.addHook('afterRestore', ({ id }: any) => void restored.push(id));
    const [row] = await set([{ title: 'a', note: 'kept' }]);
    await set([]);
    expect(await refusal(set([{ id: row.id }], 2))).toEqual(['NOT_FOUND', 'data.child.set.0.id']);
    expect(await refusal(set([row]))).toEqual(['STALE_VERSION', 'data.child.set.0.version']);
    expect(await set([{ id: row.id, version: 1, title: 'b' }])).toMatchObject([
      { id: row.id, title: 'b', note: 'kept' },
    ]);
    expect(restored).toEqual(isHooked ? [row.id] : []);
  });
});
