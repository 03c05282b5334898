import { DataTypes, type Options } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';
import { ways } from '../support/models.js';
import { installParsers, type Parsers } from '../support/parsers.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: admin, connect } = await openDatabase();

beforeEach(async () => {
  await admin.query('DROP TABLE IF EXISTS invoices, lines');
});

/** An app with the given parsers and settings, and one model. */
async function invoicesOf(attributes: any, { parsers = {}, settings, hooks }: Setup = {}) {
  onTestFinished(installParsers(parsers));
  const Invoice: any = connect(settings).define(
    'Invoice',
    { note: DataTypes.TEXT, ...attributes },
    { tableName: 'invoices', timestamps: false, hooks },
  );
  await Invoice.sync();
  return Invoice;
}
interface Setup {
  parsers?: Parsers;
  settings?: Options;
  hooks?: object;
}
const stored = async (column: string) =>
  pluck(await rowsOf(admin, `SELECT ${column}::text AS value FROM invoices ORDER BY id`), 'value');

describe.each([
  { name: 'BIGINT', type: DataTypes.BIGINT, parsers: { int8: Number }, long: '9007199254740993' },
  { name: 'DECIMAL', type: DataTypes.DECIMAL, parsers: { numeric: Number }, long: '0.12345678901234567890123' },
])('a $name', ({ type, parsers, long }) => {
  const amounts = { net: type, tax: type, total: type };
  const hooks = { beforeSave: (row) => void row.set('total', row.net + row.tax) };

  test('that is sent as a number is added as a number, by every write', async () => {
    const Invoice = await invoicesOf(amounts, { hooks });
    const invoices = crudOf(Invoice);
    const data = { net: 100, tax: 20 };
    await Invoice.create(data);
    expect(await invoices.create({ data })).toMatchObject({ net: '100', tax: '20', total: '120' });
    await invoices.createMany({ data: [data, data, data, data] });
    expect(await stored('total')).toEqual(Array(6).fill('120'));
    const change = { net: 200, tax: 40 };
    await invoices.update({ id: 3, data: change });
    await invoices.updateMany({ where: { id: 4 }, data: change });
    await invoices.updateMany({ rows: [{ id: 5, data: change }] });
    await invoices.upsert({ data: { id: 6, ...change } });
    expect(await stored('total')).toEqual(['120', '120', '240', '240', '240', '240']);
  });

  test("is added as a number under the app's parser, whether it is stored or sent as text", async () => {
    const invoices = crudOf(await invoicesOf(amounts, { hooks, parsers }));
    expect(await invoices.create({ data: { net: '100', tax: '20' } })).toMatchObject({ total: '120' });
    expect(await invoices.update({ id: 1, data: { note: 'x' } })).toMatchObject({ net: '100', total: '120' });
    expect(await invoices.update({ id: 1, data: { tax: '30' } })).toMatchObject({ total: '130' });
    expect(await stored('total')).toEqual(['130']);
  });

  test("reaches getters and afterFind as the parser's value, and clients as a string", async () => {
    const seen: unknown[] = [];
    function get(this: any) {
      return this.net.toFixed(2);
    }
    const Invoice = await invoicesOf(
      { net: type, label: { type: DataTypes.VIRTUAL, get } },
      { parsers, hooks: { afterFind: (rows) => void seen.push(...pluck(rows, 'net')) } },
    );
    const invoices = crudOf(Invoice);
    const row = { id: 1, note: null, net: '100', label: '100.00' };
    expect(await invoices.create({ data: { net: '100' } })).toEqual(row);
    expect(await invoices.list()).toEqual([row]);
    expect(await invoices.delete({ id: 1 })).toEqual(row);
    expect(new Set(seen)).toEqual(new Set([100]));
  });

  test('keeps the digits that the parser loses, if the hook leaves it alone', async () => {
    const seen: unknown[] = [];
    const Invoice = await invoicesOf(amounts, { parsers, hooks: { beforeSave: (row) => void seen.push(row.net) } });
    const invoices = crudOf(Invoice);
    expect(await invoices.create({ data: { net: long } })).toMatchObject({ net: long });
    expect(await invoices.update({ id: 1, data: { note: 'x', tax: long } })).toMatchObject({ net: long, tax: long });
    expect([await stored('net'), await stored('tax')]).toEqual([[long], [long]]);
    expect(seen).toEqual([Number(long), Number(long)]);
  });

  test('is updated to a value that the parser cannot tell from the stored one', async () => {
    const invoices = crudOf(await invoicesOf(amounts, { parsers, hooks: { beforeSave() {} } }));
    const neighbour = `${long.slice(0, -1)}2`;
    expect(Number(neighbour)).toBe(Number(long));
    await invoices.create({ data: { net: neighbour } });
    await invoices.update({ id: 1, data: { net: long } });
    expect(await stored('net')).toEqual([long]);
  });
});

test('a key that the parser rounds still names its own row', async () => {
  const Invoice = await invoicesOf(
    { id: { type: DataTypes.BIGINT, primaryKey: true } },
    { parsers: { int8: Number }, hooks: { beforeSave() {}, beforeDestroy() {} } },
  );
  const invoices = crudOf(Invoice);
  const [rounded, id] = ['9007199254740992', '9007199254740993'];
  await invoices.create({ data: { id: rounded, note: 'other' } });
  expect(await invoices.create({ data: { id } })).toEqual({ id, note: null });
  await invoices.update({ id, data: { note: 'mine' } });
  expect(await stored('note')).toEqual(['other', 'mine']);
  await invoices.delete({ id });
  expect(await stored('id')).toEqual([rounded]);
});

test.each<[string, unknown, unknown]>([
  ['a BIGINT as a number', DataTypes.BIGINT, 100],
  ['a BIGINT as text', DataTypes.BIGINT, '100'],
  ['a BIGINT as a bigint', DataTypes.BIGINT, 100n],
  ['a DECIMAL as a number', DataTypes.DECIMAL(10, 2), 1.5],
  ['a DECIMAL as text', DataTypes.DECIMAL(10, 2), '1.5'],
  ['a list of BIGINT', DataTypes.ARRAY(DataTypes.BIGINT), [1, '2']],
  ['a UUID in upper case', DataTypes.UUID, 'ABCDEF00-0000-4000-8000-000000000001'],
  ['a range as a pair', DataTypes.RANGE(DataTypes.INTEGER), [1, 5]],
])('with no parser, a hook sees %s as it was sent', async (_, type, value) => {
  const seen: unknown[] = [];
  const invoices = crudOf(
    await invoicesOf({ value: type }, { hooks: { beforeSave: (row) => void seen.push(row.value) } }),
  );
  await invoices.create({ data: { value } });
  await invoices.update({ id: 1, data: { value: null } });
  await invoices.update({ id: 1, data: { value } });
  expect(seen).toEqual([value, null, value]);
});

describe.each(ways)('settings of the instance, %s', (_, hooks) => {
  test('with query: { raw, nest }, writes succeed and say so', async () => {
    const invoices = crudOf(await invoicesOf({}, { hooks, settings: { query: { raw: true, nest: true } } }));
    expect(await invoices.create({ data: { note: 'a' } })).toEqual({ id: 1, note: 'a' });
    expect(pluck(await invoices.createMany({ data: [{ note: 'b' }, { note: 'c' }] }))).toEqual([2, 3]);
    expect(await invoices.update({ id: 1, data: { note: 'd' } })).toEqual({ id: 1, note: 'd' });
    expect(await invoices.upsert({ data: { id: 2, note: 'e' } })).toEqual({
      data: { id: 2, note: 'e' },
      created: false,
    });
    expect(await invoices.delete({ id: 3 })).toEqual({ id: 3, note: 'c' });
    expect(await stored('note')).toEqual(['d', 'e']);
  });

  test("with omitNull, an update's null still clears", async () => {
    const invoices = crudOf(await invoicesOf({}, { hooks, settings: { omitNull: true } }));
    await invoices.createMany({ data: [{ note: 'a' }, { note: 'b' }] });
    await invoices.update({ id: 1, data: { note: null } });
    await invoices.updateMany({ where: { id: 2 }, data: { note: null } });
    expect(await stored('note')).toEqual([null, null]);
  });
});

describe('a getter that sums a relation', () => {
  async function setUp() {
    function get(this: any) {
      return (this.lines ?? []).reduce((sum, line) => sum + line.get('amount'), 0);
    }
    const Invoice = await invoicesOf({ total: { type: DataTypes.VIRTUAL, get } });
    const Line = Invoice.sequelize.define(
      'Line',
      { amount: DataTypes.INTEGER },
      { tableName: 'lines', paranoid: true },
    );
    Invoice.hasMany(Line, { as: 'lines', foreignKey: 'invoiceId' });
    Line.belongsTo(Invoice, { as: 'invoice', foreignKey: 'invoiceId' });
    await Line.sync();
    await Invoice.bulkCreate([{}, {}, {}]);
    await Line.bulkCreate([
      { invoiceId: 1, amount: 5 },
      { invoiceId: 1, amount: 7 },
      { invoiceId: 1, amount: 100, deletedAt: new Date() },
      { invoiceId: 2, amount: 1 },
    ]);
    return { Invoice, Line, relations: { lines: { fields: ['id', 'amount'] } }, include: { lines: true } };
  }

  test('sees the rows that a read or a write includes, as under findAll', async () => {
    const { Invoice, relations, include } = await setUp();
    const invoices = crudOf(Invoice, { relations });
    expect(pluck(await Invoice.findAll({ include: 'lines', order: ['id'] }), 'total')).toEqual([12, 1, 0]);
    expect(pluck(await invoices.list({ include }), 'total')).toEqual([12, 1, 0]);
    expect(pluck((await invoices.cursorPaginate({ include })).data, 'total')).toEqual([12, 1, 0]);
    expect(await invoices.update({ id: 1, data: { note: 'x' }, include })).toMatchObject({ total: 12 });
    expect(pluck(await invoices.list(), 'total')).toEqual([0, 0, 0]);
  });

  test('sees them on a related row too', async () => {
    const { Line, relations, include } = await setUp();
    const lines = crudOf(Line, { relations: { invoice: { fields: ['id', 'total'], relations } } });
    expect((await lines.get({ id: 1, include: { invoice: { include } } })).invoice.total).toBe(12);
  });

  test("sees no row outside the relation's scope", async () => {
    const { Invoice, relations, include } = await setUp();
    const invoices = crudOf(Invoice, { relations: { lines: { ...relations.lines, scope: () => ({ amount: 7 }) } } });
    expect(await invoices.get({ id: 1, include }, { ctx: {} })).toEqual({
      id: 1,
      note: null,
      total: 7,
      lines: [{ id: 2, amount: 7 }],
    });
  });
});
