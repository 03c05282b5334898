import { setTimeout as sleep } from 'node:timers/promises';
import { DataTypes, QueryTypes, type Sequelize } from 'sequelize';
import { expect, onTestFinished, test } from 'vitest';
import { transactionMiddleware, withTransaction } from '../../src/db/index.js';
import { t } from '../support/http.js';
import { crudOf, pluck, routerOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { openDatabaseWithRole } from '../support/role.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: owner, connect, role } = await openDatabaseWithRole();
await owner.query(`
  CREATE TABLE jobs (id serial PRIMARY KEY, org integer);
  INSERT INTO jobs (org) VALUES (1), (2);
  ALTER TABLE jobs ENABLE ROW LEVEL SECURITY;
  CREATE POLICY tenant ON jobs USING (org::text = current_setting('app.org', true));
  CREATE TABLE notes (id serial PRIMARY KEY, org integer);
  CREATE TABLE audits (org text, name text);
  CREATE VIEW all_notes AS SELECT 1 AS id, 1 AS org;
  GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};
  GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role}`);

const define = (sequelize: Sequelize, tableName: string): any =>
  sequelize.define(tableName, { org: DataTypes.INTEGER }, { tableName, timestamps: false });
const pgSettings = () => ({ role, 'app.org': 2 });
const ctx = {};

async function firstEvent(router: any) {
  const events = (await router.createCaller(ctx).watch({ id: 1 }))[Symbol.asyncIterator]();
  onTestFinished(async () => void (await events.return()));
  return (await events.next()).value;
}

test.each([{}, { statement_timeout: 5000 }])('watch does not bypass SET LOCAL beside pgSettings of %j', async (own) => {
  const sequelize = connect();
  const procedure = t.procedure.use(transactionMiddleware(sequelize)).use(async ({ ctx, next }) => {
    await sequelize.query(`SET LOCAL ROLE ${role}; SET LOCAL app.org = '2'`, { transaction: await ctx.transaction() });
    return next();
  });
  const router = routerOf(define(sequelize, 'jobs'), {
    procedure,
    procedures: ['get', 'watch'],
    pgSettings: () => own,
  });
  expect(await outcomeOf(router.createCaller(ctx).get({ id: 1 }))).toBe('NOT_FOUND');
  expect(await outcomeOf(firstEvent(router))).toBe('OUT_OF_SCOPE');
});

test('a view that reads no setting can be watched under an open transaction', async () => {
  const sequelize = connect();
  const procedure = t.procedure.use(transactionMiddleware(sequelize)).use(async ({ ctx, next }) => {
    await ctx.transaction();
    return next();
  });
  const router = routerOf(define(sequelize, 'all_notes'), { procedure, procedures: ['watch'] });
  expect(await outcomeOf(firstEvent(router))).toBe('OK');
});

test("a hook's transaction cannot escape the settings by an isolation level", async () => {
  const sequelize = connect();
  const [Note, Job] = [define(sequelize, 'notes'), define(sequelize, 'jobs')];
  let seen: number[] = [];
  Note.afterCreate(() =>
    sequelize.transaction({ isolationLevel: 'REPEATABLE READ' as any }, async (transaction) => {
      seen = pluck(await Job.findAll({ transaction }), 'org');
    }),
  );
  const outcome = await outcomeOf(crudOf(Note, { pgSettings }).create({ data: { org: 2 } }, { ctx }));
  expect([outcome, seen]).toEqual(['INTERNAL', []]);
});

const many = { where: { OR: Array.from({ length: 30 }, (_, org) => ({ org })) } };

test.each([
  ['no settings', {}, {}],
  ['pgSettings', { pgSettings }, {}],
  ['many conditions', {}, many],
])("a read with %s, beside the middleware's first write, needs no second connection", async (_, options, input) => {
  const sequelize = connect({ pool: { max: 1, acquire: 1000 } });
  const notes = crudOf(define(sequelize, 'notes'), options);
  await notes.list(input, { ctx });
  const both = t.procedure
    .use(transactionMiddleware(sequelize))
    .mutation(() => Promise.all([notes.create({ data: { org: 2 } }, { ctx }), notes.list(input, { ctx })]));
  expect(await outcomeOf(t.router({ both }).createCaller(ctx).both())).toBe('OK');
});

test.each([
  ['few conditions', {}],
  ['many conditions', many],
])("a find hook's write is kept if a read with %s then fails", async (_, input) => {
  await owner.query('TRUNCATE audits');
  const sequelize = connect();
  const Note = define(sequelize, 'notes');
  Note.beforeFind(async () => {
    await sequelize.query("INSERT INTO audits (name) VALUES ('denied')", { type: QueryTypes.INSERT });
    throw new Error('denied');
  });
  await outcomeOf(crudOf(Note).list(input));
  expect(await rowsOf(owner, 'SELECT name FROM audits')).toEqual([{ name: 'denied' }]);
});

test("the settings end with the call, though a hook's transaction that was not awaited rolls back", async () => {
  const sequelize = connect();
  const Note = define(sequelize, 'notes');
  Note.afterCreate(async () => {
    const transaction = await sequelize.transaction();
    void sleep(100).then(() => transaction.rollback());
  });
  const after = await withTransaction(sequelize, async (transaction) => {
    await crudOf(Note, { pgSettings }).create({ data: { org: 2 } }, { ctx });
    const sql = "SELECT current_setting('role') AS role, current_setting('app.org', true) AS org";
    return sequelize.query(sql, { transaction, plain: true });
  });
  expect(after).toEqual({ role: 'none', org: '' });
});
