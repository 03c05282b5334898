import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, type Sequelize } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { transactionMiddleware } from '../../src/db/index.js';
import { t } from '../support/http.js';
import { failure, pluck, routerOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { openDatabaseWithRole } from '../support/role.js';

const { sequelize: owner, connect, role, asRole } = await openDatabaseWithRole();
// Each tenant numbers its jobs from 1. The same jobs are also kept in a schema for each tenant.
await owner.query(`
  CREATE TABLE jobs (id integer, org integer, state text, PRIMARY KEY (org, id));
  CREATE TABLE steps (id serial PRIMARY KEY, job_id integer, org integer, name text);
  INSERT INTO steps (job_id, org, name) VALUES (1, 1, 'step of 1'), (1, 2, 'step of 2');
  ALTER TABLE jobs ENABLE ROW LEVEL SECURITY;
  ALTER TABLE steps ENABLE ROW LEVEL SECURITY;
  CREATE POLICY tenant ON jobs USING (org::text = current_setting('app.org', true));
  CREATE POLICY tenant ON steps USING (org::text = current_setting('app.org', true));
  CREATE VIEW own_jobs AS SELECT * FROM jobs WHERE org::text = current_setting('app.org', true);
  GRANT SELECT ON jobs, steps TO ${role};
  CREATE SCHEMA org1 CREATE TABLE jobs (id integer PRIMARY KEY, state text);
  CREATE SCHEMA org2 CREATE TABLE jobs (id integer PRIMARY KEY, state text);
  CREATE TABLE open_jobs (id integer PRIMARY KEY, state text)`);

beforeEach(async () => {
  await owner.query(`
    TRUNCATE jobs, org1.jobs, org2.jobs, open_jobs;
    INSERT INTO jobs VALUES (1, 1, 'of 1'), (1, 2, 'of 2'), (2, 1, 'only of 1');
    INSERT INTO org1.jobs SELECT id, state FROM jobs WHERE org = 1;
    INSERT INTO org2.jobs SELECT id, state FROM jobs WHERE org = 2;
    INSERT INTO open_jobs VALUES (1, 'new')`);
});

const defineJob = (sequelize: Sequelize, tableName = 'jobs'): any =>
  sequelize.define('Job', { state: DataTypes.TEXT }, { tableName, timestamps: false });
const procedures = ['get', 'watch'];

/** Subscribes until the test ends, and returns a function that waits for the next row. */
async function watch(router: any, ctx: object, id: number) {
  const events = (await router.createCaller(ctx).watch({ id }))[Symbol.asyncIterator]();
  onTestFinished(async () => void (await events.return()));
  return async () => (await events.next()).value;
}

describe('two tenants who watch one id together', () => {
  const tenant = new AsyncLocalStorage<number>();
  const procedure = t.procedure.use(({ ctx, next }) => tenant.run((ctx as any).org, next));
  /** An instance that prepares each connection for the tenant who takes it from the pool. */
  function perTenant(sql: (org?: number) => string, options = {}) {
    const sequelize = connect(options);
    sequelize.addHook('afterPoolAcquire', (connection: any) => connection.query(sql(tenant.getStore())));
    return sequelize;
  }
  const setOrg = (org?: number) => `SET app.org = '${org}'`;
  const setPath = (org?: number) => `SET search_path = org${org}`;
  const pgSettings = ({ ctx }) => ({ role, 'app.org': ctx.org });

  test.each<[string, () => any]>([
    [
      'row security and afterPoolAcquire',
      () => routerOf(defineJob(perTenant(setOrg, asRole)), { procedures, procedure }),
    ],
    [
      'a view and afterPoolAcquire',
      () => routerOf(defineJob(perTenant(setOrg), 'own_jobs'), { procedures, procedure }),
    ],
    ['a search path and afterPoolAcquire', () => routerOf(defineJob(perTenant(setPath)), { procedures, procedure })],
    ['row security and pgSettings', () => routerOf(defineJob(connect()), { procedures, pgSettings })],
  ])('each get their own row and its changes, under %s', async (_, build) => {
    const router = build();
    const got = [
      await router.createCaller({ org: 1 }).get({ id: 1 }),
      await router.createCaller({ org: 2 }).get({ id: 1 }),
    ];
    expect(pluck(got, 'state')).toEqual(['of 1', 'of 2']);

    const watchers = await Promise.all([1, 2].map((org) => watch(router, { org }, 1)));
    const next = async () => pluck(await Promise.all(watchers.map((watcher) => watcher())), 'state');
    expect(await next()).toEqual(['of 1', 'of 2']);
    const change = (table: string) => `UPDATE ${table} SET state = state || ', changed';`;
    await owner.query(['jobs', 'org1.jobs', 'org2.jobs'].map(change).join(''));
    expect(await next()).toEqual(['of 1, changed', 'of 2, changed']);

    const others = await Promise.all([1, 2].map((org) => watch(router, { org }, 2)));
    expect(await Promise.all(others.map((watcher) => outcomeOf(watcher())))).toEqual(['OK', 'NOT_FOUND']);
  });

  test('each get their own related rows, where only those have row security', async () => {
    await owner.query(`GRANT SELECT ON open_jobs TO ${role}`);
    const sequelize = perTenant(setOrg, asRole);
    const Job = defineJob(sequelize, 'open_jobs');
    const Step = sequelize.define('Step', { name: DataTypes.TEXT }, { timestamps: false, underscored: true });
    Job.hasMany(Step, { as: 'steps', foreignKey: 'jobId' });
    const relations = { steps: { fields: ['name'] } };
    const router = routerOf(Job, { procedures, procedure, relations, defaultInclude: { steps: true } });
    const watchers = await Promise.all([1, 2].map((org) => watch(router, { org }, 1)));
    const rows = await Promise.all(watchers.map((watcher) => watcher()));
    expect(pluck(rows, 'steps')).toEqual([[{ name: 'step of 1' }], [{ name: 'step of 2' }]]);
  });
});

describe('under transactionMiddleware and SET LOCAL', () => {
  function routerOn(tableName: string, options = {}, as = role) {
    const sequelize = connect();
    const procedure = t.procedure.use(transactionMiddleware(sequelize)).use(async ({ ctx, next }) => {
      await sequelize.query(`SET LOCAL ROLE ${as}; SET LOCAL app.org = '2'`, {
        transaction: await ctx.transaction(),
      });
      return next();
    });
    return routerOf(defineJob(sequelize, tableName), { procedures, procedure, ...options });
  }
  const firstEvent = async (router: any, id: number) => (await watch(router, {}, id))();

  test('a table with row security cannot be watched, and the error points at pgSettings', async () => {
    const router = routerOn('jobs');
    expect(await outcomeOf(router.createCaller({}).get({ id: 2 }))).toBe('NOT_FOUND');
    const { errorCode, message } = await failure(firstEvent(router, 2));
    expect([errorCode, message]).toEqual(['OUT_OF_SCOPE', expect.stringContaining('pgSettings')]);
  });

  test('with pgSettings it can, within its policies', async () => {
    const router = routerOn('jobs', { pgSettings: () => ({ role, 'app.org': 2 }) });
    expect(await firstEvent(router, 1)).toEqual({ id: 1, state: 'of 2' });
    expect(await outcomeOf(firstEvent(router, 2))).toBe('NOT_FOUND');
  });

  test('a table without row security can be watched, unless the role, and so its grants, would differ', async () => {
    expect(await firstEvent(routerOn('open_jobs', {}, 'NONE'), 1)).toEqual({ id: 1, state: 'new' });
    expect(await outcomeOf(firstEvent(routerOn('open_jobs'), 1))).toBe('OUT_OF_SCOPE');
  });
});
