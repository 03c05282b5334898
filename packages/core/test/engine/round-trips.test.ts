import { DataTypes, QueryTypes, Sequelize } from 'sequelize';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure } from '../support/loose.js';
import { rowsOf } from '../support/sql.js';
import { recordStatements } from './support/wire.js';

const { url, sequelize: observer } = await openDatabase();
const wire = await recordStatements(url);
const sequelize = new Sequelize(wire.url, { logging: false, pool: { max: 1 } });
afterAll(() => sequelize.close());

let onSave: (row: any, options: any) => unknown = () => {};
const define = (name: string, hooks = {}): any =>
  sequelize.define(name, { code: { type: DataTypes.TEXT, unique: true }, n: DataTypes.INTEGER }, { hooks });
const [Plain, Hooked] = [define('Plain'), define('Hooked', { beforeSave: (row, options) => onSave(row, options) })];
await sequelize.sync();

const call = { ctx: {} };
const pgSettings = () => ({ 'app.org': 7 });
const [plain, hooked] = [crudOf(Plain), crudOf(Hooked)];
const settled = crudOf(Plain, { pgSettings, scope: { n: () => 1 } });
for (const crud of [plain, hooked, settled]) await crud.get({ id: 0 }, call).catch(() => {});

beforeEach(async () => {
  onSave = () => {};
  await observer.query(`TRUNCATE "Plains", "Hookeds" RESTART IDENTITY`);
  for (const model of [Plain, Hooked]) await model.bulkCreate(['a', 'b', 'c'].map((code) => ({ code, n: 1 })));
  // The catalog is read again every few seconds.
  for (const crud of [plain, hooked, settled]) await crud.count({}, call);
});

const leftOpen = () =>
  rowsOf(observer, `SELECT state FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'`);
const setting = async () => (await rowsOf(sequelize, `SELECT current_setting('app.org', TRUE) AS org`))[0].org || null;

test.each<[string, number, () => Promise<unknown>, object]>([
  ['a get under pgSettings', 1, () => settled.get({ id: 1 }, call), { code: 'a' }],
  ['a create under pgSettings', 2, () => settled.create({ data: { n: 1 } }, call), { id: 4 }],
  ['an update under pgSettings', 2, () => settled.update({ id: 1, data: { code: 'z' } }, call), { code: 'z' }],
  ['an upsert under pgSettings', 2, () => settled.upsert({ data: { code: 'a', n: 1 } }, call), { created: false }],
  ['a delete under pgSettings', 2, () => settled.delete({ id: 2 }, call), { code: 'b' }],
  ['an offset page', 1, () => plain.offsetPaginate({ itemsPerPage: 1 }), { pagination: { totalCount: 3 } }],
  ['the last one', 1, () => plain.offsetPaginate({ itemsPerPage: 2, page: 2 }), { pagination: { totalCount: 3 } }],
  ['one past the end', 2, () => plain.offsetPaginate({ page: 9 }), { data: [], pagination: { totalCount: 3 } }],
  ['a create with a hook', 2, () => hooked.create({ data: { code: 'd' } }), { id: 4 }],
  ['an update with a hook', 3, () => hooked.update({ id: 1, data: { n: 2 } }), { n: 2 }],
  ['an upsert of a new row with a hook', 3, () => hooked.upsert({ data: { code: 'd' } }), { created: true }],
  ['an upsert of an old row with a hook', 3, () => hooked.upsert({ data: { code: 'a', n: 2 } }), { created: false }],
])('%s takes %i', async (_, expected, run, result) => {
  wire.roundTrips.count = 0;
  expect(await run()).toMatchObject(result);
  expect(wire.roundTrips.count).toBe(expected);
  expect([await leftOpen(), await setting()]).toEqual([[], null]);
});

const SEEN = `SELECT current_setting('app.org', TRUE) AS org`;
const selecting = { type: QueryTypes.SELECT } as const;
test.each<[string, (options: any) => Promise<any[]>]>([
  ['names no transaction', () => sequelize.query(SEEN, selecting)],
  ['names it', ({ transaction }) => sequelize.query(SEEN, { ...selecting, transaction })],
  ['takes its connection', async ({ transaction }) => (await transaction.connection.query(SEEN)).rows],
  [
    'begins its own',
    () => sequelize.transaction((transaction) => sequelize.query(SEEN, { ...selecting, transaction })),
  ],
])('a hook that %s comes after the statements that were waiting', async (_, query) => {
  let seen;
  onSave = async (_row, options) => {
    seen = await query(options);
  };
  await crudOf(Hooked, { pgSettings }).create({ data: {} }, call);
  expect(seen).toEqual([{ org: '7' }]);
});

test("a scope's own query is under the settings, and so is the read after it", async () => {
  const scope = async () => ({ n: Number((await rowsOf(sequelize, SEEN))[0].org) - 6 });
  const computed = { org: { sql: sequelize.fn('current_setting', 'app.org'), type: 'text' } };
  expect(await crudOf(Plain, { pgSettings, scope, computed }).get({ id: 1 }, call)).toMatchObject({ org: '7' });
  expect([await leftOpen(), await setting()]).toEqual([[], null]);
});

test("a hook's write is undone with the call, though no statement of the call came before it", async () => {
  onSave = async (_row, { transaction }) => {
    await transaction.connection.query('DELETE FROM "Plains"');
    throw new Error('no');
  };
  await failure(hooked.create({ data: {} }));
  expect(await Plain.count()).toBe(3);
});

test('a write that its hook refuses sends nothing', async () => {
  onSave = () => Promise.reject(new Error('no'));
  wire.roundTrips.count = 0;
  await failure(hooked.create({ data: {} }));
  expect(wire.roundTrips.count).toBe(0);
});

test.each([true, false])("a setting that fails ahead of a hook's query is the cause (named: %s)", async (isNamed) => {
  const beforeSave = async (_: unknown, { transaction }: any) => {
    await sequelize.query('SELECT 1', isNamed ? { transaction } : {});
  };
  const Audited = sequelize.define('Audited', {}, { tableName: Plain.tableName, hooks: { beforeSave } });
  let size = '1MB';
  const crud = crudOf(Audited, { pgSettings: () => ({ work_mem: size }) });
  await crud.count({}, call);
  size = 'large';
  const error = await failure(crud.create({ data: {} }, call));
  expect(error.errorCode).toBe('INTERNAL');
  expect(`${error.message} ${error.cause}`).toContain('PostgreSQL refuses the pgSettings of this call');
  expect(await leftOpen()).toEqual([]);
});

test.each(['get', 'update', 'create'])(
  'a setting that fails on its way with a %s is reported as itself',
  async (name) => {
    let size = '1MB';
    const crud = crudOf(Plain, { pgSettings: () => ({ work_mem: size }) });
    await crud.count({}, call);
    const backend = await rowsOf(sequelize, 'SELECT pg_backend_pid()');
    size = 'large';
    const input = { get: { id: 1 }, update: { id: 1, data: { n: 5 } }, create: { data: { n: 5 } } }[name];
    expect((await failure(crud[name](input, call))).message).toBe('PostgreSQL refuses the pgSettings of this call');
    expect([await Plain.count({ where: { n: 5 } }), await leftOpen()]).toEqual([0, []]);
    expect(await rowsOf(sequelize, 'SELECT pg_backend_pid()')).toEqual(backend);
  },
);
