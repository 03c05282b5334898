import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';

const { sequelize } = await openDatabase({ define: { timestamps: false } });
const { STRING, VIRTUAL } = DataTypes;
const App: any = sequelize.define('app', {});
const Key: any = sequelize.define(
  'key',
  { name: { type: STRING, unique: true }, code: VIRTUAL },
  { hooks: { beforeSave: (key: any) => void key.set('code', key.code ?? `for ${key.name}`) } },
);
App.hasMany(Key, { as: 'keys', foreignKey: 'appId' });
await sequelize.sync();
const keys = crudOf(Key, { exposed: ['code'] });

test("each write's result has the value that a hook gave, and a read does not", async () => {
  const { id, code } = await keys.create({ data: { name: 'a' } });
  expect(code).toBe('for a');
  expect((await keys.get({ id })).code).toBeUndefined();
  expect(pluck(await keys.createMany({ data: [{ name: 'b' }, { name: 'c' }] }), 'code')).toEqual(['for b', 'for c']);
  expect((await keys.update({ id, data: { name: 'd' } })).code).toBe('for d');
  const upserted = await keys.upsertMany({ data: [{ name: 'd' }, { name: 'e' }] });
  expect(pluck(pluck(upserted, 'data'), 'code')).toEqual(['for d', 'for e']);
});

test('a value that the client sent, that is not listed, or that the caller may not read is not returned', async () => {
  expect((await keys.create({ data: { code: 'mine' } })).code).toBeUndefined();
  expect((await crudOf(Key).create({ data: {} })).code).toBeUndefined();
  const guarded = crudOf(Key, { exposed: ['code'], fieldAccess: { code: { read: () => false } } });
  expect((await guarded.create({ data: {} }, { ctx: {} })).code).toBeUndefined();
});

test.each([
  ['its crud', keys, []],
  ['the parent', crudOf(Key), ['keys.code']],
])('a nested row has it if %s lists it', async (name, crud, exposed) => {
  const apps = crudOf(App, { exposed, relations: { keys: { crud, write: ['create'] } } });
  const app = await apps.create({ data: { keys: { create: [{ name }] } }, include: { keys: true } });
  expect(pluck(app.keys, 'code')).toEqual([`for ${name}`]);
});
