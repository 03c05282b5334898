import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { createSchemas } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { serve, t } from '../support/http.js';
import { crudOf, pluck, refusal, routerOf } from '../support/loose.js';
import { ways } from '../support/models.js';
import { rowsOf } from '../support/sql.js';

const { sequelize } = await openDatabase();
await sequelize.query('CREATE EXTENSION citext');

const range = (lower: unknown, upper: unknown) => [
  { value: lower, inclusive: true },
  { value: upper, inclusive: false },
];
const date = new Date('2024-02-29T23:59:59.123Z');
const bytes = new Uint8Array([0, 39, 92, 255]);

/** For each column: values that come back as they went, pairs of what is sent and what comes back, and values refused. */
const columns: Record<string, { type: any; same: unknown[]; converted?: [unknown, unknown][]; refused: unknown[] }> = {
  string: {
    type: DataTypes.STRING(3),
    same: ['', "'\\%", '😀😀😀', '$5', '$x', '$$'],
    refused: ['abcd', '😀😀😀😀', 'a\0b', '\ud800', 5],
  },
  text: { type: DataTypes.TEXT, same: ['a $1 :b ? "c" \\n\n'], refused: [{}, ['a']] },
  citext: { type: DataTypes.CITEXT, same: ['MiXed'], refused: [1] },
  char: { type: DataTypes.CHAR(3), same: ['abc'], converted: [['a', 'a  ']], refused: ['abcd'] },
  uuid: {
    type: DataTypes.UUID,
    same: ['00000000-0000-0000-0000-000000000001'],
    converted: [['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
    refused: ['nope'],
  },
  choice: { type: DataTypes.ENUM('b', "a'"), same: ['b', "a'"], refused: ['c'] },
  flag: { type: DataTypes.BOOLEAN, same: [true, false], refused: ['true', 1] },
  small: { type: DataTypes.SMALLINT, same: [-32768, 32767], refused: [32768] },
  integer: {
    type: DataTypes.INTEGER,
    same: [0, -2147483648, 2147483647],
    refused: [2147483648, 1.5, '1.5', 'x', Number.NaN],
  },
  big: {
    type: DataTypes.BIGINT,
    same: ['9223372036854775807', '-9223372036854775808'],
    converted: [
      [5, '5'],
      [9007199254740993n, '9007199254740993'],
    ],
    refused: ['9223372036854775808', 2 ** 53, 1.5, '1e3', ' '],
  },
  exact: {
    type: DataTypes.DECIMAL(30, 10),
    same: ['12345678901234567890.0123456789', 'NaN'],
    converted: [[1e-7, '0.0000001000']],
    refused: ['1e20'],
  },
  price: {
    type: DataTypes.DECIMAL(4, 2),
    same: ['99.99', '-0.01'],
    converted: [
      [1.5, '1.50'],
      ['001.500', '1.50'],
      ['-0', '0.00'],
    ],
    refused: ['100', '0.001', 0.1 + 0.2, '1,5', '.', 'Infinity'],
  },
  real: { type: DataTypes.REAL, same: [0.1, Number.NaN, Number.POSITIVE_INFINITY], refused: [1e39, 1e-50, '1,5'] },
  double: {
    type: DataTypes.DOUBLE,
    same: [0.1 + 0.2, 5e-324, 1.7976931348623157e308, Number.NEGATIVE_INFINITY],
    refused: ['1,5'],
  },
  moment: {
    type: DataTypes.DATE,
    same: [date, new Date('0001-01-01T00:00:00Z'), Number.POSITIVE_INFINITY],
    converted: [
      ['2024-03-01T01:59:59.123+02:00', date],
      ['2024-02-29 18:29:59.123-0530', date],
      ['2024-02-29', new Date('2024-02-29Z')],
    ],
    refused: ['2023-02-29T00:00:00Z', '2024-01-01T10:00', '2024-01-01T25:00Z', 'yesterday', 0, new Date(8e15)],
  },
  day: {
    type: DataTypes.DATEONLY,
    same: ['2024-02-29', '0001-01-01', 'infinity'],
    refused: ['2023-02-29', '29/02/2024', date],
  },
  time: {
    type: DataTypes.TIME,
    same: ['23:59:59.999999', '24:00:00'],
    converted: [['09:30', '09:30:00']],
    refused: ['24:00:01', '9:30'],
  },
  inet: { type: DataTypes.INET, same: ['192.0.2.1', '192.0.2.1/24', '2001:db8::1'], refused: ['192.0.2.256'] },
  cidr: { type: DataTypes.CIDR, same: ['192.0.2.0/24'], refused: ['192.0.2.1/24'] },
  mac: { type: DataTypes.MACADDR, same: ['08:00:2b:01:02:03'], refused: ['08:00'] },
  blob: {
    type: DataTypes.BLOB,
    same: [bytes, new Uint8Array()],
    converted: [
      [[...bytes], bytes],
      [{ ...bytes }, bytes],
    ],
    refused: ['ab', [256]],
  },
  json: {
    type: DataTypes.JSON,
    same: [{ a: [1, null] }, 'text', 0, false],
    refused: [{ a: 'a\0' }, 1n, [new Date(Number.NaN)]],
  },
  jsonb: {
    type: DataTypes.JSONB,
    same: [{ 'a.b': { $x: "'$1\\" } }, [], [1, 'a'], ''],
    refused: [{ 'a\0': 1 }, { a: Number.NaN }],
  },
  texts: {
    type: DataTypes.ARRAY(DataTypes.STRING(4)),
    same: [[], ['a,b', '"', '\\', 'NULL', null, '']],
    refused: [['abcde'], 'a'],
  },
  bigs: { type: DataTypes.ARRAY(DataTypes.DECIMAL), same: [['12345678901234567890.1', null]], refused: [['x']] },
  choices: { type: DataTypes.ARRAY(DataTypes.ENUM('x', 'y')), same: [['y', 'x']], refused: [['z']] },
  moments: { type: DataTypes.ARRAY(DataTypes.DATE), same: [[date], [date, null]], refused: [['x']] },
  days: { type: DataTypes.ARRAY(DataTypes.DATEONLY), same: [['2024-02-29', null]], refused: [[1]] },
  blobs: { type: DataTypes.ARRAY(DataTypes.BLOB), same: [[bytes]], refused: [[1]] },
  documents: { type: DataTypes.ARRAY(DataTypes.JSONB), same: [[{ a: '"' }, [1]]], refused: [[{ a: '\0' }]] },
  span: {
    type: DataTypes.RANGE(DataTypes.INTEGER),
    same: [range(1, 5), []],
    converted: [
      [[1, 5], range(1, 5)],
      [[1, null], range(1, null)],
    ],
    refused: [[1], [1, 'x']],
  },
  period: { type: DataTypes.RANGE(DataTypes.DATE), same: [range(new Date(0), date)], refused: [['a', 'b']] },
  point: { type: 'INT4MULTIRANGE', same: ['{[1,3)}'], refused: ['a\0'] },
};
const attributes = Object.fromEntries(Object.entries(columns).map(([name, { type }]) => [name, type]));
const Plain = sequelize.define('Plain', attributes, { timestamps: false });
await sequelize.sync();
const { plain }: any = await serve(t.router({ plain: routerOf(Plain) }));
const crud = crudOf(Plain);
const { row: rowSchema }: any = createSchemas(Plain);

describe.each(Object.entries(columns))('%s', (name, { same, converted = [], refused }) => {
  const pairs = [...same.map((value) => [value, value]), ...converted, [null, null]];

  test('comes back over HTTP as the column holds it, from create, update and upsert', async () => {
    // The pairs go side by side, so that the link batches their requests.
    const checks = pairs.map(async ([sent, stored]) => {
      const data = { [name]: sent };
      const [created, first, second] = await Promise.all([data, {}, {}].map((data) => plain.create.mutate({ data })));
      expect(created[name]).toStrictEqual(stored);
      expect((await plain.get.query({ id: created.id }))[name]).toStrictEqual(stored);
      expect((await plain.update.mutate({ id: first.id, data }))[name]).toStrictEqual(stored);
      expect((await plain.upsert.mutate({ data: { ...data, id: second.id } })).data[name]).toStrictEqual(stored);
      if (stored !== Number.POSITIVE_INFINITY) expect(rowSchema.safeParse(created).error).toBeUndefined();
    });
    await Promise.all(checks);
  });

  test('is stored the same in bulk, whether it varies down its column or repeats', async () => {
    for (const chosen of [pairs, ...pairs.map((pair) => [pair, pair])]) {
      const expected = chosen.map(([, stored]) => stored);
      const other = name === 'small' ? 'integer' : 'small';
      const data = chosen.map(([sent], index) => ({ [name]: sent, [other]: index }));
      expect(pluck(await crud.createMany({ data }), name)).toStrictEqual(expected);
      const ids = pluck(await crud.createMany({ data: data.map(() => ({})) }));
      const upserted = await crud.upsertMany({ data: data.map((row, index) => ({ ...row, id: ids[index] })) });
      expect(pluck(pluck(upserted, 'data'), name)).toStrictEqual(expected);
    }
  });

  test('refuses by name what the column cannot hold', async () => {
    for (const value of refused) {
      const [code, path] = await refusal(crud.create({ data: { [name]: value } }));
      expect([code, path?.split('.').slice(0, 2)]).toEqual(['VALIDATION', ['data', name]]);
    }
  });

  test('is found by an equality filter, if its type has one', async () => {
    for (const [sent] of pairs) {
      const { id } = await crud.create({ data: { [name]: sent } });
      const found = crud.exists({ where: { id, [name]: { eq: sent } } });
      if (name === 'json' || name === 'point') expect(await refusal(found)).toEqual(['VALIDATION', `where.${name}`]);
      else expect(await found).toBe(true);
    }
  });
});

test('stored JSON with keys that superjson refuses does not break a page', async () => {
  const text = '{"a": [{"constructor": 1}], "b": {"prototype": {"x": 2}}, "__proto__": 3}';
  const [{ id }] = await rowsOf(sequelize, `INSERT INTO "Plains" (jsonb) VALUES ('${text}') RETURNING id`);
  const { data } = await plain.paginate.query({ where: { id } });
  // The server sends `__proto__` too; superjson drops that key on the client.
  expect(JSON.stringify(data[0].jsonb)).toBe('{"a":[{"constructor":1}],"b":{"prototype":{"x":2}}}');

  const copy = await crud.create({ data: { jsonb: (await crud.get({ id })).jsonb } });
  expect(await rowsOf(sequelize, `SELECT jsonb = '${text}' AS same FROM "Plains" WHERE id = ${copy.id}`)).toEqual([
    { same: true },
  ]);
});

describe.each<[string, any, unknown]>([
  ['text with dollars', DataTypes.STRING, "$5 $x $$ 'a' \\"],
  ['a UUID', DataTypes.UUID, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['a big integer', DataTypes.BIGINT, '9007199254740993'],
  ['zero', DataTypes.INTEGER, 0],
  ['a time', DataTypes.DATE, date],
  ['a day', DataTypes.DATEONLY, '2024-02-29'],
  ['bytes', DataTypes.BLOB, bytes],
  ['an unknown type', 'VARCHAR(9)', 'abc'],
])('a key that is %s', (label, type, code) => {
  test.each(ways)('works in every procedure, %s', async (way, hooks) => {
    const model = sequelize.define(
      `${label} ${way}`,
      { code: { type, primaryKey: true }, note: DataTypes.TEXT },
      { hooks, paranoid: true },
    );
    await model.sync();
    const keyed = crudOf(model, { key: 'code', scope: () => ({ note: ['$1', '$y'] }) });
    const call = { ctx: {} };
    expect(await keyed.upsert({ data: { code, note: '$1' } }, call)).toMatchObject({ created: true, data: { code } });
    expect(await keyed.upsert({ data: { code, note: '$y' } }, call)).toMatchObject({
      created: false,
      data: { note: '$y' },
    });
    expect(await keyed.update({ id: code, data: { note: '$1' } }, call)).toMatchObject({ code, note: '$1' });
    expect(await keyed.delete({ id: code }, call)).toMatchObject({ code, deletedAt: expect.any(Date) });
    expect(await keyed.restore({ id: code }, call)).toMatchObject({ code, deletedAt: null });
    expect(await keyed.get({ id: code }, call)).toMatchObject({ code, note: '$1' });
  });
});

test('a key with microseconds is still the row that a bulk write changes', async () => {
  const Event = sequelize.define(
    'Event',
    { at: { type: DataTypes.DATE, primaryKey: true }, seen: DataTypes.BOOLEAN },
    { timestamps: false },
  );
  await Event.sync();
  await sequelize.query(`INSERT INTO "Events" VALUES ('2024-01-01 00:00:00.000100Z', false)`);
  const events = crudOf(Event);
  await events.updateMany({ where: { seen: false }, data: { seen: true } });
  expect(await events.get({ id: '2024-01-01T00:00:00.000100Z' })).toMatchObject({ seen: true });
});
