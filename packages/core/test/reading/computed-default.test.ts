import { col, DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, walk } from '../support/loose.js';

const { sequelize } = await openDatabase();
const plain = { timestamps: false };
const Order = sequelize.define('order', { note: DataTypes.TEXT, meta: DataTypes.JSONB }, plain);
const Line = sequelize.define(
  'line',
  { qty: DataTypes.INTEGER, amount: DataTypes.DECIMAL(8, 2), at: DataTypes.DATE, size: DataTypes.ENUM('s', 'm', 'l') },
  plain,
);
Order.hasMany(Line, { as: 'lines' });
Line.belongsTo(Order, { as: 'order' });
await sequelize.sync();
await Order.bulkCreate([{ note: 'a', meta: { rank: 1, gift: true, due: '2030-01-01' } }, {}, { note: 'z' }, {}]);
await Line.bulkCreate([
  { orderId: 1, qty: 2, amount: '1.50', at: '2030-01-01Z', size: 'l' },
  { orderId: 3, qty: -1, amount: '-2.00', at: '2010-01-01Z', size: 's' },
  { orderId: 4 },
  {},
]);

const relations = { lines: { fields: ['qty', 'amount', 'at', 'size'] } };
const computed = {
  qty: { sum: 'lines.qty', default: 0 },
  total: { sum: 'lines.amount', default: 0 },
  mean: { avg: 'lines.qty', default: 0.5 },
  least: { min: 'lines.size', default: 'm' },
  last: { max: 'lines.at', default: new Date('2020-01-01Z') },
  rank: { path: 'meta.rank', type: 'integer', default: -5 },
  gift: { path: 'meta.gift', type: 'boolean', default: false },
  due: { path: 'meta.due', type: 'date', default: '2031-01-01' },
  label: { sql: col('note'), type: 'text', default: "it's $1" },
};
const orders = crudOf(Order, { relations, computed, facets: ['qty', 'gift'] });
const defaults = {
  ...Object.fromEntries(Object.entries(computed).map(([name, entry]) => [name, entry.default])),
  total: '0',
};
const withTotal = (entry: object) => crudOf(Order, { relations, computed: { total: entry } });

test('it stands for NULL in reads and in the results of writes', async () => {
  expect(await orders.get({ id: 2 })).toMatchObject(defaults);
  expect(await orders.update({ id: 4, data: { meta: {} } })).toMatchObject(defaults);
  expect(await orders.get({ id: 1 })).toMatchObject({ qty: 2, total: '1.50', least: 'l', gift: true, label: 'a' });
  const byPath = crudOf(Order, { computed: { rank: computed.rank } });
  expect(await byPath.update({ id: 4, data: { meta: {} } })).toMatchObject({ rank: -5 });
});

test.each(Object.entries(defaults))('filters, orders and cursors see the default of %s', async (field, value) => {
  expect(pluck(await orders.list({ where: { [field]: value } }))).toEqual(expect.arrayContaining([2, 4]));
  expect(await orders.count({ where: { [field]: null } })).toBe(0);
  const input = { orderBy: [{ field, nulls: 'first' }], select: ['id'] };
  const fetch = (page: object) => orders.cursorPaginate({ ...page, itemsPerPage: 1 });
  const all = await orders.list(input);
  expect([await walk(fetch, input), await walk(fetch, input, 'backward')]).toEqual([all, all]);
});

test('it sorts among the values, and counts in facets and aggregates', async () => {
  for (const field of ['qty', 'total', 'mean', 'least', 'last'])
    expect(pluck(await orders.list({ orderBy: [{ field }] }))).toEqual([3, 2, 4, 1]);
  const { filterAttributes } = await orders.paginate({ facets: true });
  expect([filterAttributes.qty[0], filterAttributes.gift[0]]).toEqual([
    { value: 0, count: 2 },
    { value: false, count: 3 },
  ]);
  expect(await orders.aggregate({ groupBy: ['gift'], sum: ['rank'] })).toMatchObject([
    { group: { gift: false }, sum: { rank: -15 } },
    { group: { gift: true }, sum: { rank: 1 } },
  ]);
});

test('a relation has it, unless there is no related row', async () => {
  const lines = crudOf(Line, { relations: { order: { crud: orders } } });
  const rows = await lines.list({ include: { order: true }, orderBy: [{ field: 'order.qty' }] });
  expect(rows.map(({ order }) => order?.qty)).toEqual([-1, 0, 2, undefined]);
});

test('a cursor belongs to its default', async () => {
  const orderBy = [{ field: 'total' }];
  for (const before of [undefined, 1]) {
    const page = await withTotal({ sum: 'lines.qty', default: before }).cursorPaginate({ orderBy, itemsPerPage: 3 });
    const next = withTotal(computed.qty).cursorPaginate({ orderBy, cursor: page.pagination.nextCursor });
    expect(await refusal(next)).toEqual(['INVALID_CURSOR', 'cursor']);
  }
});

test('it is described as never null', async () => {
  const { fields, jsonSchema } = await orders.describe();
  expect(fields.find(({ name }) => name === 'qty')).toMatchObject({ nullable: false, writable: false });
  expect(jsonSchema.row.properties.label.type).toBe('string');
});

test.each([
  { count: 'lines', default: 0 },
  { exists: 'lines', default: false },
  { sum: 'lines.qty', default: 'none' },
  { sum: 'lines.qty', default: null },
  { sum: 'lines.amount', default: 'none' },
  { min: 'lines.qty', default: 0.5 },
  { min: 'lines.size', default: 'xl' },
  { max: 'lines.at', default: 'soon' },
  { path: 'meta.rank', type: 'integer', default: 0.5 },
  { path: 'meta.rank', type: 'text', default: 0 },
])('%j is refused at start-up', (entry) => {
  expect(() => withTotal(entry)).toThrow('option "computed.total.default"');
});
