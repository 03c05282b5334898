import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';

const { INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const by = (user: number) => ({ ctx: { user } });

describe.each(ways)('%s', async (way, hooks) => {
  const attributes = {
    code: { type: STRING, unique: true },
    title: STRING,
    state: STRING,
    serial: INTEGER,
    updatedBy: INTEGER,
  };
  const Doc: any = sequelize.define(way, { ...attributes, createdBy: { type: INTEGER, allowNull: false } }, { hooks });
  await Doc.sync();
  const options = {
    assign: ({ ctx }) => ({ updatedBy: ctx.user }),
    assignOnCreate: ({ ctx }) => ({ createdBy: ctx.user }),
  };
  const docs = crudOf(Doc, options);

  test('each inserted row gets the values, by whichever procedure, and no other row does', async () => {
    await docs.create({ data: { code: 'a' } }, by(1));
    await docs.createMany({ data: [{ code: 'b' }, { code: 'c' }] }, by(2));
    await docs.upsert({ data: { code: 'd' } }, by(3));
    await docs.upsert({ data: { code: 'a', title: 't' } }, by(4));
    await docs.upsertMany({ data: [{ code: 'b' }, { code: 'e' }] }, by(5));
    const c = await docs.get({ where: { code: 'c' } }, by(6));
    await docs.update({ id: c.id, data: { ...c, createdBy: 9, title: 't' } }, by(6));
    await docs.updateMany({ where: { code: 'd' }, data: {} }, by(7));
    const rows = await docs.list({ orderBy: [{ field: 'code' }] }, by(1));
    expect([pluck(rows, 'createdBy'), pluck(rows, 'updatedBy')]).toEqual([
      [1, 2, 2, 3, 5],
      [4, 5, 6, 7, 5],
    ]);
  });

  test('a client cannot send them', async () => {
    const data = { code: 'a', createdBy: 9 };
    for (const attempt of [
      () => docs.create({ data }, by(1)),
      () => docs.upsert({ data }, by(1)),
      () => docs.update({ id: 1, data }, by(1)),
    ])
      expect(await refusal(attempt())).toEqual(['VALIDATION', 'data.createdBy']);
    expect(await refusal(docs.update({ id: 1, increment: { createdBy: 1 } }, by(1)))).toEqual([
      'VALIDATION',
      'increment.createdBy',
    ]);
    expect(await refusal(docs.create({ data: {} }, { ctx: {} }))).toEqual(['INTERNAL']);
  });

  test('it is asked for each row, and on a new one it wins over assign', async () => {
    let serial = 0;
    const own = crudOf(Doc, {
      assign: () => ({ state: 'edited' }),
      assignOnCreate: () => ({ createdBy: 1, state: 'new', serial: ++serial }),
    });
    expect(pluck(await own.createMany({ data: [{ code: 'x' }, {}] }, by(1)), 'serial')).toEqual([1, 2]);
    const rows = pluck(await own.upsertMany({ data: [{ code: 'x' }, { code: 'y' }] }, by(1)), 'data');
    expect([pluck(rows, 'state'), pluck(rows, 'serial')]).toEqual([
      ['edited', 'new'],
      [1, 4],
    ]);
  });
});
