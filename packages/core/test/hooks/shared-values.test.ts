import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, literal, type Sequelize } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { transactionMiddleware } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { t } from '../support/http.js';
import { crudOf, pluck, routerOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { sentBy } from '../support/sql.js';

// The app's code may change a value in place. No other row, and no other caller, may see that.

const { sequelize: admin, connect, statements } = await openDatabase();
await admin.query(`
  CREATE TABLE teams (id int PRIMARY KEY, meta jsonb);
  CREATE TABLE owners (id int PRIMARY KEY, meta jsonb, "teamId" int);
  CREATE TABLE jobs (id int PRIMARY KEY, meta jsonb, tags text[], at timestamptz, bytes bytea, state text, "ownerId" int);
  CREATE FUNCTION wanted_state() RETURNS text STABLE LANGUAGE sql AS 'SELECT current_setting(''app.state'', true)';
  CREATE VIEW wanted AS SELECT wanted_state() AS state`);
beforeEach(async () => {
  await admin.query(`
    TRUNCATE teams, owners, jobs;
    INSERT INTO teams VALUES (1, '{"seen": []}');
    INSERT INTO owners VALUES (1, '{"seen": []}', 1);
    INSERT INTO jobs SELECT n, '{"seen": []}', '{a}', 'epoch', '\\x01', 'new', 1 FROM generate_series(1, 2) n`);
});

const { ARRAY, BLOB, DATE, JSONB, TEXT } = DataTypes;
function defineModels(sequelize = connect()) {
  const define = (name: string, attributes: any): any =>
    sequelize.define(name, { meta: JSONB, ...attributes }, { timestamps: false });
  const [Team, Owner] = [define('team', {}), define('owner', {})];
  const Job = define('job', { tags: ARRAY(TEXT), at: DATE, bytes: BLOB, state: TEXT });
  Job.belongsTo(Owner);
  Owner.belongsTo(Team);
  return { Team, Owner, Job };
}
const withOwner = { relations: { owner: { fields: ['meta'] } }, defaultInclude: { owner: true } };
const untouched = { meta: { seen: [] }, tags: ['a'], at: new Date(0), bytes: new Uint8Array([1]) };
const touched = { meta: { seen: ['admin'] }, tags: ['a', 'admin'], at: new Date(1), bytes: new Uint8Array([2]) };
function touch({ meta, tags, at, bytes }: any) {
  meta.seen.push('admin');
  tags.push('admin');
  at.setTime(at.getTime() + 1);
  bytes[0]++;
}

const user = new AsyncLocalStorage<string>();
const forAdmin = (change: (row: any) => void) => (rows: any[]) => {
  if (user.getStore() === 'admin') for (const row of rows) change(row);
};
const procedure = t.procedure.use(({ ctx, next }) => user.run((ctx as any).name, next));

/** Subscribes each user to job 1, and returns a function that waits for the next event of all. */
async function watchAs(names: string[], model: unknown, options = {}) {
  const router = routerOf(model, { procedures: ['watch'], procedure, ...options });
  const watchers = await Promise.all(names.map((name) => router.createCaller({ name }).watch({ id: 1 })));
  onTestFinished(async () => void (await Promise.all(watchers.map((watcher) => watcher.return()))));
  return async () => pluck(await Promise.all(watchers.map((watcher) => watcher.next())), 'value');
}

describe('watchers of one row', () => {
  test('share a query, but not what afterFind does to its values, which it does once', async () => {
    const { Job } = defineModels();
    Job.afterFind(forAdmin(touch));
    const next = await watchAs(['admin', 'user'], Job);
    const sent = await sentBy(statements, async () => expect(await next()).toMatchObject([touched, untouched]));
    expect(sent).toHaveLength(1);
  });

  test('do not share what it does to an included row', async () => {
    const { Job, Owner } = defineModels();
    Owner.afterFind(forAdmin(({ meta }) => meta.seen.push('admin')));
    const next = await watchAs(['admin', 'user'], Job, withOwner);
    expect(pluck(await next(), 'owner')).toEqual([{ meta: touched.meta }, { meta: untouched.meta }]);
  });

  test('may change their events, which neither reaches another nor hides a change', async () => {
    const next = await watchAs(['admin', 'user'], defineModels().Job, withOwner);
    const [first, second] = await next();
    touch(first);
    first.owner.meta.seen.push('admin');
    expect(second).toMatchObject({ ...untouched, owner: { meta: untouched.meta } });
    second.meta.seen.push('later');
    await admin.query(`UPDATE jobs SET meta = '{"seen": ["later"]}'`);
    expect(pluck(await next(), 'meta')).toEqual([{ seen: ['later'] }, { seen: ['later'] }]);
  });

  test("do not share an object that the app's type parser has made", async () => {
    class Meta {
      seen: string[] = [];
    }
    const sequelize = connect();
    sequelize.addHook('afterConnect', (client: any) => {
      const getTypeParser = (oid: number) => (oid === 3802 ? () => new Meta() : parserOf(oid));
      const parserOf = client._types.getTypeParser.bind(client._types);
      client._types.getTypeParser = getTypeParser;
    });
    const [first, second] = await (await watchAs(['admin', 'user'], defineModels(sequelize).Job))();
    expect(first.meta).toBeInstanceOf(Meta);
    expect(first.meta).not.toBe(second.meta);
  });

  /** Sets `app.state` for each user, in a way of the app's own, and gives the outcome of each one's first event. */
  async function outcomesUnder(sequelize: Sequelize, tableName: string, options = {}) {
    const Job = sequelize.define('job', { state: TEXT }, { tableName, timestamps: false });
    const router = routerOf(Job, { procedures: ['watch'], procedure, ...options });
    const watchers = await Promise.all(['new', 'old'].map((name) => router.createCaller({ name }).watch({ id: 1 })));
    onTestFinished(async () => void (await Promise.all(watchers.map((watcher) => watcher.return()))));
    return Promise.all(watchers.map((watcher) => outcomeOf(watcher.next())));
  }

  test("share no query if getConnection is wrapped, whatever the wrapper's source says", async () => {
    const sequelize = connect();
    const manager: any = sequelize.connectionManager;
    const stock = manager.getConnection.bind(manager);
    manager.getConnection = async function getConnection(options: unknown) {
      const afterPoolAcquire = `SET app.state = '${user.getStore()}'`;
      const client = await stock(options);
      await client.query(afterPoolAcquire);
      return client;
    };
    const scope = () => literal('state = wanted_state()');
    expect(await outcomesUnder(sequelize, 'jobs', { scope })).toEqual(['OK', 'NOT_FOUND']);
  });

  test('share no query on a view', async () => {
    await admin.query('CREATE VIEW all_jobs AS TABLE jobs');
    const sequelize = connect();
    const sent = await sentBy(statements, () => outcomesUnder(sequelize, 'all_jobs'));
    expect(sent).toHaveLength(2);
  });
});

describe('under SET LOCAL, watch is refused only if a poll may read a setting', () => {
  const stateIs = (sql: string) => ({ scope: () => literal(`state = ${sql}`) });
  test.each([
    ['directly', stateIs(`current_setting('app.state', true)`), 'OUT_OF_SCOPE'],
    ['through a function', stateIs('WANTED_STATE()'), 'OUT_OF_SCOPE'],
    ['through a view', stateIs('(TABLE "wanted")'), 'OUT_OF_SCOPE'],
    ['in a computed field', { computed: { want: { sql: literal('wanted_state()'), type: 'text' } } }, 'OUT_OF_SCOPE'],
    ['not at all', stateIs(`lower('NEW')`), 'OK'],
  ])('%s', async (_, options, outcome) => {
    const sequelize = connect();
    const procedure = t.procedure.use(transactionMiddleware(sequelize)).use(async ({ ctx, next }) => {
      await sequelize.query(`SET LOCAL app.state = 'new'`, { transaction: await ctx.transaction() });
      return next();
    });
    const watching = watchAs(['user'], defineModels(sequelize).Job, { ...options, procedure });
    expect(await outcomeOf(watching.then((next) => next()))).toBe(outcome);
  });
});

describe('one related row under two parents', () => {
  test('is two values in the result', async () => {
    const [first, second] = await crudOf(defineModels().Job, withOwner).list({});
    first.owner.meta.seen.push('first');
    expect(second.owner).toEqual({ meta: untouched.meta });
  });

  test("is changed for each parent alone by the parent's afterFind", async () => {
    const { Job } = defineModels();
    Job.afterFind((jobs: any[]) => void jobs.map(({ id, owner }) => owner.meta.seen.push(id)));
    const owners = pluck(await crudOf(Job, withOwner).list({}), 'owner');
    expect(owners).toEqual([{ meta: { seen: [1] } }, { meta: { seen: [2] } }]);
  });

  test("has its own copy of what its model's scope joins", async () => {
    const { Job, Owner, Team } = defineModels();
    Owner.addScope('defaultScope', { include: [Team] }, { override: true });
    Owner.afterFind((owners: any[]) => {
      for (const owner of owners) owner.meta = { count: owner.team.meta.seen.push('owner') };
    });
    const owners = pluck(await crudOf(Job, withOwner).list({}), 'owner');
    expect(owners).toEqual([{ meta: { count: 1 } }, { meta: { count: 1 } }]);
  });
});

test('JSON that is deeper than the stack can be copied', async () => {
  await admin.query(`UPDATE owners SET meta = (repeat('[', 9000) || repeat(']', 9000))::jsonb`);
  const { Job, Owner } = defineModels();
  Owner.afterFind(() => {});
  expect(await crudOf(Job, withOwner).list({})).toHaveLength(2);
});
