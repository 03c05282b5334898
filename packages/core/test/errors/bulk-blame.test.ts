import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { sequelize, connect } = await openDatabase({ timezone: '-03:30' });
const { BOOLEAN, DATE, DECIMAL, INTEGER, STRING } = DataTypes;
let tables = 0;
const crudFor = async (attributes: any, options = {}, on = sequelize) =>
  crudOf(await on.define(`t${tables++}`, attributes, { timestamps: false, ...options }).sync());

test.each<[string, unknown, unknown, unknown]>([
  ['DATE', DATE, new Date(1e12 + 120), new Date(0)],
  ['DATE with no zone', Object.assign(new DATE(), { toSql: () => 'timestamp' }), new Date(1e12), new Date(0)],
  ['BOOLEAN', BOOLEAN, true, false],
  ['DECIMAL', DECIMAL(6, 2), 1.5, 15],
  ['DOUBLE', DataTypes.DOUBLE, 1e-7, 1],
  ['TIME', DataTypes.TIME, '09:30', '09:31'],
  ['CHAR', DataTypes.CHAR(4), 'a', 'b'],
])('a unique index over a %s names the row that repeats it', async (_, type, value, other) => {
  const crud = await crudFor({
    value: { type, unique: `pair${tables}` },
    room: { type: STRING, unique: `pair${tables}` },
  });
  await crud.create({ data: { value, room: 'x' } });
  const data = [
    { value: other, room: 'x' },
    { value, room: 'x' },
    { value, room: 'y' },
  ];
  expect(await refusal(crud.createMany({ data }))).toEqual(['UNIQUE_VIOLATION', 'data.1.value', 'data.1.room']);
});

test('a row that a partial index leaves out is not blamed', async () => {
  const crud = await crudFor(
    { code: STRING, live: BOOLEAN },
    { indexes: [{ unique: true, fields: ['code'], where: { live: true } }] },
  );
  const rows = (...flags: boolean[]) => ({ data: flags.map((live) => ({ code: 'a', live })) });
  expect(await refusal(crud.createMany(rows(true, true)))).toEqual(['UNIQUE_VIOLATION', 'data.1.code']);
  expect(await refusal(crud.createMany(rows(true, true, false)))).toEqual(['UNIQUE_VIOLATION', 'data.code']);
  expect(await refusal(crud.upsertMany(rows(true, true, false)))).toEqual(['VALIDATION', 'data.1']);
  expect(await crud.count()).toBe(0);
});

test('conflict keys that are equal only to the database name the second row', async () => {
  const crud = await crudFor({ price: { type: DECIMAL, unique: true }, stock: INTEGER });
  const data = ['2', '1', '1.0'].map((price) => ({ price, stock: 1 }));
  expect(await refusal(crud.upsertMany({ data }))).toEqual(['VALIDATION', 'data.2']);
  expect(await crud.count()).toBe(0);
});

test('text that its column refuses names its row, and none that has it in another column', async () => {
  await sequelize.query('CREATE TABLE tokens (id serial PRIMARY KEY, title text, token uuid UNIQUE)');
  const attributes = { title: STRING, token: { type: STRING, unique: true } };
  const crud = crudOf(sequelize.define('token', attributes, { timestamps: false }));
  const good = { token: '00000000-0000-0000-0000-000000000001', title: 'fine' };
  const bad = { token: 'nope', title: 'fine' };
  for (const data of [
    [good, bad],
    [good, { token: 'nope' }],
  ]) {
    expect(await refusal(crud.upsertMany({ data }))).toEqual(['VALIDATION', 'data.1.token']);
  }
  const data = [{ ...good, title: 'nope' }, bad];
  expect(await refusal(crud.createMany({ data }))).toEqual(['VALIDATION', 'data.title', 'data.token']);
});

test("a value that Sequelize's typeValidation refuses names its row", async () => {
  const crud = await crudFor({ price: DECIMAL }, {}, connect({ typeValidation: true }));
  const data = ['1', '2', 'NaN'].map((price) => ({ price }));
  expect(await refusal(crud.createMany({ data }))).toEqual(['VALIDATION', 'data.2.price']);
});
