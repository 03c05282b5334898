import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { allWrites } from '../support/options.js';
import { rowsOf, sentBy } from '../support/sql.js';

const { BIGINT, DECIMAL, DOUBLE, INTEGER, JSONB, SMALLINT, STRING } = DataTypes;
const { sequelize, statements } = await openDatabase({ pool: { max: 10 } });
const attributes = {
  ...{ slug: STRING, stock: INTEGER, small: SMALLINT, big: BIGINT, price: DECIMAL(22, 2), weight: DOUBLE, meta: JSONB },
  ...{ rating: { type: INTEGER, validate: { max: 5 } }, owner: INTEGER, cost: INTEGER },
};
const define = (hooks: object): any =>
  sequelize.define('Item', attributes, { hooks, version: true, timestamps: false });
const Item = define({});
await Item.sync();
await sequelize.query('ALTER TABLE "Items" ADD CHECK (cost >= 0)');
beforeEach(async () => {
  await Item.truncate({ restartIdentity: true, cascade: true });
  const numbers = {
    stock: 5,
    small: 32767,
    big: '9007199254740993',
    price: '12345678901234567890.10',
    weight: 1e308,
    rating: 5,
  };
  await Item.bulkCreate([{ slug: 'a', ...numbers, meta: { a: 1, b: { c: 1, d: 2 } } }, { slug: 'b' }, { slug: 'b' }]);
});

describe.each(ways)('%s', (_, hooks) => {
  const items = crudOf(define(hooks), { assign: () => ({ owner: 1 }) });
  const call = { ctx: {} };
  const update = (input: object) => items.update({ id: 1, ...input }, call);

  test('an increment is exact, and NULL counts as 0', async () => {
    const increment = { stock: -2, big: '2', price: 0.2 };
    expect(await update({ increment, data: { slug: 'z' } })).toMatchObject({
      ...{ slug: 'z', stock: 3, big: '9007199254740995', price: '12345678901234567890.30', version: 1 },
    });
    expect(await update({ id: 2, increment: { ...increment, weight: '0.5' } })).toMatchObject({
      stock: -2,
      big: '2',
      price: '0.20',
      weight: 0.5,
    });
  });

  test('twenty calls that each take one from five leave none, and five succeed', async () => {
    const take = () =>
      update({ increment: { stock: -1 }, where: { stock: { gte: 1 } } }).then(
        () => 'taken',
        (error) => error.errorCode,
      );
    const outcomes = await Promise.all(Array.from({ length: 20 }, take));
    expect(outcomes.sort()).toEqual([...Array(15).fill('NOT_FOUND'), ...Array(5).fill('taken')]);
    expect((await items.get({ id: 1 }, call)).stock).toBe(0);
  });

  test.each<[object, string]>([
    [{ increment: { small: 1 } }, 'increment.small'],
    [{ increment: { stock: 2 ** 31 - 1 } }, 'increment.stock'],
    [{ increment: { big: '9223372036854775807' } }, 'increment.big'],
    [{ increment: { price: '99999999999999999999' } }, 'increment.price'],
    [{ increment: { weight: '1e308' } }, 'increment.weight'],
    [{ increment: { price: '0.001' } }, 'increment.price'],
    [{ increment: { stock: 0.5 } }, 'increment.stock'],
    [{ increment: { stock: 'NaN' } }, 'increment.stock'],
    [{ increment: { stock: null } }, 'increment.stock'],
    [{ increment: { rating: 1 } }, 'increment.rating'],
    [{ increment: { cost: -1 } }, 'increment.cost'],
    ...['id', 'slug', 'version', 'owner'].map((name): [object, string] => [
      { increment: { [name]: 1 } },
      `increment.${name}`,
    ]),
    [{ increment: { stock: 1 }, data: { stock: 1 } }, 'increment.stock'],
    [{ merge: { slug: {} } }, 'merge.slug'],
    [{ merge: { meta: { a: '\0' } } }, 'merge.meta'],
    [{}, 'data'],
    [{ data: {}, where: {} }, 'where'],
    [{ data: {}, id: undefined, where: { slug: undefined } }, 'where.slug'],
    [{ data: {}, id: undefined }, 'id'],
  ])('%j is refused at %s', async (input, path) => {
    const before = await items.list({}, call);
    expect([await refusal(update(input)), await items.list({}, call)]).toEqual([['VALIDATION', path], before]);
  });

  test('a merge is a JSON Merge Patch', async () => {
    const merged = async (meta: unknown, id = 1) => (await update({ id, merge: { meta } })).meta;
    expect(await merged({ a: null, b: { c: null, e: [null] }, f: { g: null } })).toEqual({
      b: { d: 2, e: [null] },
      f: {},
    });
    expect(await merged({ b: 1 })).toEqual({ b: 1, f: {} });
    expect(await merged(JSON.parse('{"__proto__": {"x": 1}}'), 2)).toEqual(JSON.parse('{"__proto__": {"x": 1}}'));
    expect([await merged([1]), await merged({ a: 1 }), await merged(null)]).toEqual([[1], { a: 1 }, null]);
  });

  test('a merge keeps every digit of what it leaves alone, and concurrent ones all count', async () => {
    await sequelize.query(`UPDATE "Items" SET meta = '{"n": 12345678901234567890123, "s": "1e5 \\" 2"}' WHERE id = 1`);
    await Promise.all(['a', 'b', 'c'].map((key) => update({ merge: { meta: { [key]: 1 } } })));
    expect(await rowsOf(sequelize, 'SELECT meta::text FROM "Items" WHERE id = 1')).toEqual([
      { meta: '{"a": 1, "b": 1, "c": 1, "n": 12345678901234567890123, "s": "1e5 \\" 2"}' },
    ]);
  });

  test('updateMany takes both, by a filter or for each row', async () => {
    await items.updateMany({ where: { id: { lt: 3 } }, increment: { stock: 1 }, merge: { meta: { b: null } } }, call);
    await items.updateMany(
      {
        rows: [
          { id: 1, increment: { stock: 10 } },
          { id: 3, data: { stock: 7 } },
        ],
      },
      call,
    );
    const rows = await items.list({}, call);
    expect([pluck(rows, 'stock'), pluck(rows, 'meta')]).toEqual([
      [16, 1, 7],
      [{ a: 1 }, {}, null],
    ]);
    const bad = [
      { id: 2, increment: { small: 1 } },
      { id: 1, increment: { small: 1 } },
    ];
    expect(await refusal(items.updateMany({ rows: bad }, call))).toEqual(['VALIDATION', 'rows.1.increment.small']);
  });

  test('where names the row of an update or a delete, if only one matches', async () => {
    const row = await items.get({ id: 1 }, call);
    expect(await items.update({ where: { slug: 'a' }, data: { ...row, stock: 9 } }, call)).toMatchObject({
      id: 1,
      stock: 9,
    });
    for (const name of ['update', 'delete']) {
      const attempt = (input: object) =>
        refusal(items[name]({ ...input, ...(name === 'update' && { data: { stock: 0 } }) }, call));
      expect(await attempt({ where: { slug: 'b' } })).toEqual(['MULTIPLE_RESULTS']);
      expect(await attempt({ where: { slug: 'c' } })).toEqual(['NOT_FOUND']);
      expect(await attempt({ where: { slug: 'b' }, id: 1 })).toEqual(['NOT_FOUND']);
      expect(await attempt({ where: { slug: 'a' }, version: 0 })).toEqual(['STALE_VERSION']);
    }
    expect(await refusal(items.update({ where: { slug: 'a' }, data: { id: 2 } }, call))).toEqual([
      'VALIDATION',
      'data.id',
    ]);
    await items.delete({ where: { slug: 'b' }, id: 2 }, call);
    await items.delete({ where: { slug: 'a' } }, call);
    expect(pluck(await items.list({}, call))).toEqual([3]);
  });
});

test('with no code of the app to see it, an increment is one statement', async () => {
  const items = crudOf(Item);
  expect(
    await sentBy(statements, () => items.update({ id: 1, increment: { stock: -1 }, where: { stock: { gte: 1 } } })),
  ).toHaveLength(1);
});

test("hooks and the user's schema see the result", async () => {
  const seen: unknown[] = [];
  const Hooked = define({ beforeUpdate: (item) => void seen.push([item.previous('stock'), item.stock, item.meta.a]) });
  const update = z.object({ stock: z.number().max(6), meta: z.looseObject({ a: z.number() }) }).partial();
  const items = crudOf(Hooked, { schemas: { update } });
  await items.update({ id: 1, increment: { stock: 1 }, merge: { meta: { a: 2 } } });
  expect(seen).toEqual([[5, 6, 2]]);
  expect(await refusal(items.update({ id: 1, increment: { stock: 1 } }))).toEqual(['VALIDATION', 'increment.stock']);
  expect(await refusal(items.update({ id: 1, merge: { meta: { a: null } } }))).toEqual(['VALIDATION', 'merge.meta.a']);
  expect(await refusal(items.update({ id: 1, increment: { big: 1 } }))).toEqual(['VALIDATION', 'increment.big']);
});

test("the user's schema may cap a sum, but not convert the stored value again", async () => {
  const increment = (change: (stock: number) => number) =>
    crudOf(Item, { schemas: { update: z.object({ stock: z.number().transform(change) }).partial() } }).update({
      id: 1,
      increment: { stock: 3 },
    });
  expect(await refusal(increment((stock) => stock * 100))).toEqual(['VALIDATION', 'increment.stock']);
  expect((await increment((stock) => Math.min(stock, 6))).stock).toBe(6);
});

test("a merge keeps the stored keys that the user's schema does not know, and adds none", async () => {
  await Item.update({ meta: { a: 1, b: { c: 1, d: 2 }, list: [{ e: 1, f: 2 }] } }, { where: { id: 1 } });
  const meta = z.object({ b: z.object({ c: z.number() }), list: z.array(z.object({ e: z.number() })) });
  const items = crudOf(Item, { schemas: { update: z.object({ meta }).partial() } });
  const item = await items.update({ id: 1, merge: { meta: { b: { c: 9 }, other: 1 } } });
  expect(item.meta).toEqual({ a: 1, b: { c: 9, d: 2 }, list: [{ e: 1, f: 2 }] });
});

test('an increment is in the units that a getter and a setter give the client', async () => {
  const stock = {
    type: INTEGER,
    get(this: any) {
      return this.getDataValue('stock') / 100;
    },
    set(this: any, value: number) {
      this.setDataValue('stock', Math.round(value * 100));
    },
  };
  const Cents = sequelize.define('Cents', { stock }, { tableName: 'Items', timestamps: false });
  expect((await crudOf(Cents).update({ id: 1, increment: { stock: 1.5 } })).stock).toBe(1.55);
});

test('a condition on related rows holds under concurrent calls', async () => {
  const Seat = sequelize.define('Seat', {}, { timestamps: false });
  Item.hasMany(Seat, { as: 'seats' });
  await Seat.sync();
  const items = crudOf(Item, {
    relations: { seats: { crud: crudOf(Seat), write: allWrites } },
    computed: { taken: { count: 'seats' } },
  });
  const book = () => items.update({ id: 1, where: { taken: { lt: 3 } }, data: { seats: { create: [{}] } } });
  await Promise.allSettled(Array.from({ length: 8 }, book));
  expect(await Seat.count()).toBe(3);
});
