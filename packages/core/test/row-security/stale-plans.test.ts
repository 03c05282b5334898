import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, fn, literal } from 'sequelize';
import { expect, onTestFinished, test, vi } from 'vitest';
import { crudOf, pluck } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { oneConnection, preparedOn } from '../support/prepared.js';
import { openDatabaseWithRole } from '../support/role.js';
import { rowsOf } from '../support/sql.js';

// PostgreSQL calls an IMMUTABLE function while it plans, so a plan that is kept would keep the tenant that it read.

const { sequelize: owner, connect, role, asRole } = await openDatabaseWithRole();
const secure = (table: string) => `
  ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY; CREATE POLICY tenant ON ${table} USING (org = current_org());`;
const columns = '(id int PRIMARY KEY, org int, "openId" int, "otherId" int, note text)';
const tables = ['opens', 'others', 'secured', 'written', 'later', 'ruled', 'defaulted', 'stamped'];
await owner.query(`
  CREATE FUNCTION current_org() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT current_setting(''app.org'')::int';
  ${tables.map((table) => `CREATE TABLE ${table} ${columns};`).join('')}
  CREATE TABLE parted ${columns} PARTITION BY RANGE (id);
  CREATE TABLE part PARTITION OF parted DEFAULT;
  ${['opens', 'others', 'secured', 'written', 'later', 'parted'].map((table) => `INSERT INTO ${table} SELECT n, n, 1, n FROM generate_series(1, 2) n;`).join('')}
  ${['secured', 'written', 'parted', 'part'].map(secure).join('')}
  CREATE VIEW viewed AS SELECT * FROM others WHERE org = current_org();
  CREATE RULE stamps AS ON INSERT TO ruled DO ALSO INSERT INTO defaulted (id, org) VALUES (-NEW.id, current_org());
  ALTER TABLE defaulted ALTER org SET DEFAULT current_org();
  GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}`);

const tenant = new AsyncLocalStorage<number>();
function openApp() {
  // The setting makes PostgreSQL keep the first plan, as it otherwise may from the sixth run on.
  const options = `${asRole.dialectOptions.options} -c plan_cache_mode=force_generic_plan`;
  const sequelize = connect({ ...oneConnection, dialectOptions: { options } });
  onTestFinished(() => sequelize.close());
  sequelize.addHook('afterPoolAcquire', (client: any) => client.query(`SET app.org = '${tenant.getStore() ?? 0}'`));
  const define = (tableName: string, attributes: object = { org: DataTypes.INTEGER }): any =>
    sequelize.define(tableName, { note: DataTypes.TEXT, ...attributes }, { tableName, timestamps: false });
  return { sequelize, define, Open: define('opens') };
}
type App = ReturnType<typeof openApp>;

const asEachTenant = async <T>(work: (org: number) => Promise<T>) => [
  await tenant.run(1, work, 1),
  await tenant.run(2, work, 2),
];
const call = { ctx: {} };
const key = () => ({ id: { type: DataTypes.INTEGER, primaryKey: true } });
const idsIn = (model: unknown, options?: object) => {
  const crud = crudOf(model, options);
  return async () => pluck(await crud.list({}, call));
};
const idsUnder = (Open: unknown) => {
  const crud = crudOf(Open, { relations: { rows: { fields: ['id'] } } });
  return async () => pluck((await crud.get({ id: 1, include: { rows: true } })).rows);
};
const computedBy = (Open: unknown, id: object, options = {}) => {
  const crud = crudOf(Open, { ...options, computed: { found: id } });
  return async () => [(await crud.get({ id: 1, select: ['found'] })).found];
};

test.each<[string, (app: App) => () => Promise<unknown>]>([
  ['a table with a row policy', ({ define }) => idsIn(define('secured'))],
  ['a partitioned table', ({ define }) => idsIn(define('parted'))],
  ['a partition', ({ define }) => idsIn(define('part'))],
  ['a view', ({ define }) => idsIn(define('viewed'))],
  [
    'a relation',
    ({ define, Open }) => {
      Open.hasMany(define('secured'), { as: 'rows', foreignKey: 'openId' });
      return idsUnder(Open);
    },
  ],
  [
    'a join table',
    ({ define, Open }) => {
      const keys = { foreignKey: 'openId', otherKey: 'otherId' };
      Open.belongsToMany(define('others'), { as: 'rows', through: define('secured'), ...keys });
      return idsUnder(Open);
    },
  ],
  [
    'a computed field over a relation',
    ({ define, Open }) => {
      Open.hasMany(define('secured'), { as: 'rows', foreignKey: 'openId' });
      return computedBy(Open, { max: 'rows.id' }, { relations: { rows: { fields: ['id'] } } });
    },
  ],
  [
    "a join in the model's scope",
    ({ define, Open }) => {
      const association = Open.hasOne(define('secured'), { foreignKey: 'otherId' });
      Open.addScope('defaultScope', { include: [{ association, required: true }] }, { override: true });
      return idsIn(Open);
    },
  ],
  ['SQL in a scope', ({ Open }) => idsIn(Open, { scope: () => literal('id IN (SELECT id FROM secured)') })],
  ['a function in a scope', ({ Open }) => idsIn(Open, { scope: () => ({ org: fn('current_org') }) })],
  [
    'SQL in a computed field',
    ({ Open }) => computedBy(Open, { sql: literal('(SELECT id FROM viewed)'), type: 'integer' }),
  ],
])('each tenant reads its own rows through %s', async (_, reader) => {
  expect(await asEachTenant(reader(openApp()))).toEqual([[1], [2]]);
});

test('each tenant writes its own rows, and no others', async () => {
  const rows = crudOf(openApp().define('written', { ...key(), org: DataTypes.INTEGER }));
  for (const write of [
    (id: number) => rows.update({ id, data: { note: 'new' } }),
    (id: number) => rows.upsert({ data: { id, org: id, note: 'again' } }),
    (id: number) => rows.delete({ id }),
    (org: number) => rows.create({ data: { id: org, org } }),
  ]) {
    expect(await asEachTenant((org) => outcomeOf(write(org)))).toEqual(['OK', 'OK']);
  }
  expect(await tenant.run(2, () => outcomeOf(rows.delete({ id: 1 })))).toBe('NOT_FOUND');
});

const orgByDefault = () => ({ org: { type: DataTypes.INTEGER, defaultValue: fn('current_org') } });
test.each([
  ["the column's default", 'defaulted', {}, 'defaulted'],
  ['a rule', 'ruled', {}, 'defaulted'],
  ["the model's default", 'stamped', orgByDefault(), 'stamped'],
])('each tenant is stamped on its own row by %s', async (_, table, attributes, stamped) => {
  await owner.query('TRUNCATE defaulted');
  const rows = crudOf(openApp().define(table, { ...key(), ...attributes }));
  await asEachTenant((id) => rows.create({ data: { id } }));
  expect(pluck(await rowsOf(owner, `SELECT org FROM ${stamped} ORDER BY abs(id)`), 'org')).toEqual([1, 2]);
});

test('a policy that is added later holds once the catalog has been read again', async () => {
  const read = idsIn(openApp().define('later'));
  await read();
  await owner.query(secure('later'));
  await tenant.run(1, read);
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 11_000);
  onTestFinished(() => clock.mockRestore());
  expect(await asEachTenant(read)).toEqual([[1], [2]]);
});

test('a related table that the catalog has not shown yet is not prepared', async () => {
  const { define, Open } = openApp();
  Open.hasMany(define('fresh'), { as: 'rows', foreignKey: 'openId' });
  const opens = crudOf(Open, { relations: { rows: { fields: ['id'] } } });
  await opens.get({ id: 1 });
  await owner.query(`CREATE TABLE fresh AS TABLE others; ${secure('fresh')} GRANT SELECT ON fresh TO ${role}`);
  const read = async () => pluck((await opens.get({ id: 1, include: { rows: true } })).rows);
  expect(await asEachTenant(read)).toEqual([[1], [2]]);
});

const preparedFor = async ({ sequelize }: App, table: string) =>
  pluck(await preparedOn(sequelize), 'statement').filter((text) => text.includes(`"${table}"`));

test('an ordinary table stays prepared, with its ordinary relations, though another relation has a policy', async () => {
  const app = openApp();
  const Open = app.define('opens', { ...key(), note: { type: DataTypes.TEXT, defaultValue: fn('now') } });
  Open.hasMany(app.define('secured'), { as: 'rows', foreignKey: 'openId' });
  Open.hasMany(app.define('others'), { as: 'others', foreignKey: 'openId' });
  const relations = { rows: { fields: ['id'] }, others: { fields: ['id'] } };
  const opens = crudOf(Open, { relations, computed: { total: { count: 'others' } } });
  await opens.get({ id: 1, include: { rows: true } });
  await crudOf(Open).create({ data: { id: 3 } });
  await owner.query('DELETE FROM opens WHERE id = 3');
  expect(await preparedFor(app, 'opens')).toHaveLength(2);
  expect(await preparedFor(app, 'secured')).toEqual([]);
});

test('preparedStatements: true prepares under a row policy too', async () => {
  const app = openApp();
  await idsIn(app.define('secured'), { preparedStatements: true })();
  expect(await preparedFor(app, 'secured')).toHaveLength(1);
});
