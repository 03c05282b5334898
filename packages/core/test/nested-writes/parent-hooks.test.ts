import { DataTypes } from 'sequelize';
import { beforeEach, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';

const { sequelize } = await openDatabase();
const plain = { timestamps: false };
const seen: any[] = [];
const sum = (lines: any[]) => lines.reduce((total, { price }) => total + price, 0);
function hasLines(this: any) {
  if (this.isNewRecord && !this.lines?.length) throw new Error('No lines');
}
const columns = () => ({ code: { type: DataTypes.STRING, unique: true }, total: DataTypes.INTEGER });
const Order: any = sequelize.define('Order', columns(), { ...plain, validate: { hasLines } });
const Quote: any = sequelize.define('Quote', columns(), { ...plain, validate: { hasLines } });
const Cart: any = sequelize.define('Cart', columns(), { ...plain, version: true });
const Line: any = sequelize.define('Line', { price: DataTypes.INTEGER, note: DataTypes.STRING }, plain);
const [Part, Tag, Buyer, Label]: any[] = ['Part', 'Tag', 'Buyer', 'Label'].map((name) =>
  sequelize.define(name, { name: DataTypes.STRING }, plain),
);
for (const parent of [Order, Quote, Cart]) parent.hasMany(Line, { as: 'lines' });
Line.hasMany(Part, { as: 'parts' });
Order.belongsToMany(Tag, { as: 'tags', through: 'OrderTag' });
Order.belongsTo(Buyer, { as: 'buyer' });
Order.hasOne(Label, { as: 'label' });
Order.beforeCreate((order: any) => {
  seen.push(order.toJSON());
  for (const line of order.lines) line.note = order.code;
});
async function total(order: any, { transaction }: any) {
  seen.push(order.toJSON());
  await order.update({ total: sum(await order.getLines({ transaction })) }, { transaction, hooks: false });
}
for (const parent of [Order, Cart]) parent.afterSave(total);
Line.afterCreate(async ({ CartId }: any, { transaction }: any) => {
  if (CartId) await Cart.increment('total', { where: { id: CartId }, transaction });
});
await sequelize.sync();
beforeEach(async () => {
  await sequelize.truncate({ cascade: true, restartIdentity: true });
  seen.length = 0;
});

const creating = (model: any) => ({ crud: crudOf(model), write: ['create'] });
const lines = { crud: crudOf(Line, { relations: { parts: creating(Part) } }), write: ['create', 'update', 'delete'] };
const orders = crudOf(Order, {
  relations: { lines, tags: { ...creating(Tag), idsField: 'tagIds' }, buyer: creating(Buyer), label: creating(Label) },
});
const two = [{ price: 200 }, { price: 300 }];

test('the hooks of a create see every kind of related row, before and after', async () => {
  await Tag.create({ name: 'old' });
  const data = {
    code: 'a',
    lines: { create: [{ price: 200, parts: { create: [{ name: 'p' }] } }, { price: 300 }] },
    tagIds: [1],
    tags: { create: [{ name: 'new' }] },
    buyer: { create: { name: 'b' } },
    label: { create: { name: 'l' } },
  };
  expect((await orders.create({ data })).total).toBe(500);
  const shown = {
    lines: [{ price: 200, parts: [{ name: 'p' }] }, { price: 300 }],
    tags: [{ name: 'old' }, { name: 'new' }],
    buyer: { name: 'b' },
    label: { name: 'l' },
  };
  expect(seen).toMatchObject([shown, shown]);
  expect(pluck(seen[1].lines)).toEqual([1, 2]);
  expect(pluck(await Line.findAll(), 'note')).toEqual(['a', 'a']);
});

test('so do those of bulk and upserted rows', async () => {
  const rows = (...codes: string[]) => codes.map((code) => ({ code, lines: { set: two } }));
  expect(pluck(await orders.createMany({ data: rows('a', 'b') }), 'total')).toEqual([500, 500]);
  const upserted = await orders.upsertMany({ data: [{ code: 'a', lines: { set: [{ price: 7 }] } }, ...rows('c')] });
  expect(pluck(pluck(upserted, 'data'), 'total')).toEqual([7, 500]);
  expect(await Line.count()).toBe(5);
});

test.each([[{}], [{ code: 'z' }]])('the hooks after an update of %o see the children as they now are', async (data) => {
  await orders.create({ data: { lines: { create: two } } });
  seen.length = 0;
  const order = await orders.update({ id: 1, data: { ...data, lines: { create: [{ price: 1 }], delete: [1] } } });
  expect(order.total).toBe(301);
  expect(seen.map((shown) => sum(shown.lines))).toEqual([301]);
});

test('a validator reads the lines, in a model with no hook', async () => {
  const quotes = crudOf(Quote, { relations: { lines } });
  await quotes.create({ data: { lines: { create: two } } });
  expect((await refusal(quotes.create({ data: { lines: { set: [] } } })))[0]).toBe('VALIDATION');
  expect(await Line.count()).toBe(2);
});

test("a hook saves a parent whose version its children's hooks have moved", async () => {
  const carts = crudOf(Cart, { relations: { lines } });
  expect((await carts.create({ data: { lines: { create: two } } })).total).toBe(500);
  expect((await carts.update({ id: 1, data: { lines: { create: two } } })).total).toBe(1000);
});
