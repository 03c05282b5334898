import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { DataTypes, Sequelize } from 'sequelize';
import { describe, expect, onTestFinished, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { required } from '../support/models.js';
import { poolState } from '../support/pool.js';
import { codeAndTitle, expectOperations, expectSequelizeWrites, tablesOn } from '../support/tables.js';

// When, where and as whom the catalog is read.

const { DECIMAL, INTEGER, STRING } = DataTypes;
const { sequelize: admin, connect, url } = await openDatabase();
const table = 'CREATE TABLE @ (id serial PRIMARY KEY, code text UNIQUE, title text)';
const modelOn = (sequelize: Sequelize, tableName: string, attributes: any = codeAndTitle(), options = {}) =>
  sequelize.define(tableName, attributes, { tableName, timestamps: false, ...options });

test('building a router opens no connection, and its table may come later', async () => {
  const sequelize = connect();
  const rows = routerOf(modelOn(sequelize, 'later')).createCaller({});
  await admin.query('SELECT 1');
  expect(poolState(sequelize)).toEqual({ size: 0, using: 0, waiting: 0 });

  expect(await refusal(rows.list())).toEqual(['INTERNAL']);
  await admin.query(table.replace('@', 'later'));
  expect(await rows.upsert({ data: { code: 'a' } })).toMatchObject({ created: true });
});

test('it is not read for each call', async () => {
  const { name } = await tablesOn(admin)(table, {});
  let unlogged = 0;
  const sequelize = connect({ logging: () => unlogged-- });
  await sequelize.authenticate({ logging: false });
  sequelize.addHook('beforeQuery', () => void unlogged++);
  const crud = crudOf(modelOn(sequelize, name));
  await Promise.all(Array.from({ length: 20 }, () => crud.count()));
  for (let run = 0; run < 20; run++) await crud.upsert({ data: { code: `${run}` } });
  expect(unlogged).toBeGreaterThan(0);
  expect(unlogged).toBeLessThanOrEqual(10);
});

describe("on the call's own connection", () => {
  const alone = () => connect({ pool: { max: 1, acquire: 5000 } });

  test('it sees a table that the transaction has made, and forgets it after a rollback', async () => {
    const sequelize = alone();
    const crud = crudOf(modelOn(sequelize, 'fresh'));
    const undone = withTransaction(sequelize, async (transaction) => {
      await sequelize.query(table.replace('@', 'fresh'), { transaction });
      await expectOperations(crud);
      throw new Error('Undone');
    });
    await expect(undone).rejects.toThrow('Undone');
    await admin.query('CREATE TABLE fresh (id serial PRIMARY KEY, code text, title text UNIQUE)');
    expect(await crud.upsert({ data: { code: 'a', title: 'a' } })).toMatchObject({ created: true });
    expect(await crud.upsert({ data: { code: 'b', title: 'a' } })).toMatchObject({ created: false });
  });

  test('a call in a transaction does not wait for a first call that waits for its connection', async () => {
    const sequelize = alone();
    const crud = crudOf(modelOn(sequelize, (await tablesOn(admin)(table, {})).name));
    const transaction = await sequelize.transaction();
    const outside = crud.count();
    await expect.poll(() => poolState(sequelize).waiting).toBe(1);
    await crud.create({ data: {} }, { transaction }).finally(() => transaction.commit());
    expect(await outside).toBe(1);
  });

  test("a first call in an aborted transaction does not fail another's", async () => {
    const sequelize = connect();
    const crud = crudOf(modelOn(sequelize, (await tablesOn(admin)(table, {})).name));
    const transaction = await sequelize.transaction();
    await expect(sequelize.query('SELECT 1 / 0', { transaction })).rejects.toThrow();
    const outcomes = await Promise.allSettled([crud.count({}, { transaction }), crud.count()]);
    await transaction.rollback();
    expect(outcomes).toMatchObject([{ status: 'rejected' }, { value: 0 }]);
  });
});

describe.each([
  ['the next call', (work: () => Promise<unknown>) => work()],
  ['the next call in a transaction', (work: () => Promise<unknown>) => withTransaction(admin, work)],
])('right after a migration, %s knows of', (_, run) => {
  /** A crud that has been in use when the migration runs. */
  async function migrated(columns: string, attributes: object, data: object, migration: string) {
    const made = await tablesOn(admin)(`CREATE TABLE @ (id serial PRIMARY KEY, ${columns})`, attributes);
    const crud = crudOf(made.model);
    await crud.upsert({ data: { id: (await crud.create({ data })).id, ...data } });
    await crud.list();
    await made.run(migration);
    return { ...made, crud };
  }

  test('a new unique index', async () => {
    const { crud } = await migrated('code text', { code: STRING }, { code: 'a' }, 'CREATE UNIQUE INDEX ON @ (code)');
    expect(await run(() => crud.upsert({ data: { code: 'a' } }))).toMatchObject({ created: false });
  });

  test('a unique index that has replaced another', async () => {
    const { crud } = await migrated(
      'code text CONSTRAINT @_code UNIQUE',
      { code: STRING },
      { code: 'a' },
      'ALTER TABLE @ DROP CONSTRAINT @_code; CREATE UNIQUE INDEX ON @ (lower(code))',
    );
    expect(await run(() => crud.upsert({ data: { code: 'A' } }))).toMatchObject({ created: false });
  });

  test('a new default', async () => {
    const migration = "ALTER TABLE @ ALTER code SET DEFAULT 'given'";
    const { crud } = await migrated('code text NOT NULL', { code: required(STRING) }, { code: 'a' }, migration);
    expect(await run(() => crud.create({ data: {} }))).toMatchObject({ code: 'given' });
  });

  test('a dropped default', async () => {
    const migration = 'ALTER TABLE @ ALTER code DROP DEFAULT';
    const { crud } = await migrated(
      "code text NOT NULL DEFAULT 'a'",
      { code: required(STRING) },
      { code: 'a' },
      migration,
    );
    expect(await refusal(run(() => crud.create({ data: {} })))).toEqual(['VALIDATION', 'data.code']);
  });

  test.each([
    ['varchar(5)', 'text', STRING(5), 'a', 'a longer text'],
    ['numeric(4,2)', 'numeric(8,4)', DECIMAL(4, 2), '1.50', '1234.5678'],
    ['integer', 'bigint', INTEGER, 1, '9007199254740993'],
  ])('a column widened from %s to %s', async (from, to, type, old, value) => {
    const { crud } = await migrated(
      `value ${from}`,
      { value: type },
      { value: old },
      `ALTER TABLE @ ALTER value TYPE ${to}`,
    );
    expect(await run(() => crud.update({ id: 1, data: { value } }))).toEqual({ id: 1, value });
  });

  test('a narrowed column', async () => {
    const { crud } = await migrated(
      'code text',
      { code: STRING },
      { code: 'a' },
      'ALTER TABLE @ ALTER code TYPE varchar(2)',
    );
    expect(await refusal(run(() => crud.create({ data: { code: 'abc' } })))).toEqual(['VALIDATION', 'data.code']);
  });

  test("an enum's new label", async () => {
    const type = `mood_${randomBytes(4).toString('hex')}`;
    await admin.query(`CREATE TYPE ${type} AS ENUM ('sad')`);
    const migration = `ALTER TYPE ${type} ADD VALUE 'glad'`;
    const { crud } = await migrated(
      `mood ${type}`,
      { mood: DataTypes.ENUM('sad', 'glad') },
      { mood: 'sad' },
      migration,
    );
    expect(await run(() => crud.create({ data: { mood: 'glad' } }))).toMatchObject({ mood: 'glad' });
  });

  test('a column that is now generated', async () => {
    const migration = 'ALTER TABLE @ DROP size, ADD size int GENERATED ALWAYS AS (id * 2) STORED';
    const { crud } = await migrated('size int', { size: INTEGER }, { size: 1 }, migration);
    expect(await refusal(run(() => crud.create({ data: { size: 1 } })))).toEqual(['VALIDATION', 'data.size']);
  });

  test('a dropped NOT NULL, in a cursor walk', async () => {
    const made = await tablesOn(admin)(
      `CREATE TABLE @ (id serial PRIMARY KEY, shelf int NOT NULL, place int NOT NULL);
       INSERT INTO @ (shelf, place) SELECT n % 2, n % 3 FROM generate_series(1, 30) n`,
      { shelf: required(INTEGER), place: required(INTEGER) },
    );
    const crud = crudOf(made.model);
    const all = () => walk(crud.cursorPaginate, { orderBy: [{ field: 'shelf' }, { field: 'place' }], itemsPerPage: 4 });
    expect(await all()).toHaveLength(30);
    await made.run('ALTER TABLE @ ALTER place DROP NOT NULL; UPDATE @ SET place = NULL WHERE place = 0');
    expect(pluck((await run(all)) as any[])).toEqual(
      pluck(await made.rows('SELECT id FROM @ ORDER BY shelf, place, id')),
    );
  });
});

test("each tenant's schema is known for itself under searchPath", async () => {
  await admin.query(`
    CREATE SCHEMA old; CREATE SCHEMA new; CREATE SCHEMA bare;
    CREATE TABLE old.memos (id serial PRIMARY KEY, code varchar(3) NOT NULL, title text UNIQUE, price numeric(4,1));
    CREATE TABLE new.memos (id serial PRIMARY KEY, code text NOT NULL UNIQUE DEFAULT 'given', title text, price numeric(6,3));
    CREATE TABLE public.memos (id serial PRIMARY KEY, code text, title text, price numeric(4,0))`);
  const path = new AsyncLocalStorage<string>();
  const beforeFind = (options) => void Object.assign(options, { searchPath: path.getStore() });
  const sequelize = connect({ dialectOptions: { prependSearchPath: true }, pool: { max: 2 } });
  const attributes = { code: required(STRING), title: STRING, price: DECIMAL };
  const memos = crudOf(modelOn(sequelize, 'memos', attributes, { hooks: { beforeFind } }));

  const checks: Record<string, () => Promise<void>> = {
    async new() {
      expect(await memos.create({ data: { price: '1.125' } })).toMatchObject({ code: 'given', price: '1.125' });
      expect(await memos.upsert({ data: { code: 'given', title: 'a' } })).toMatchObject({ created: false });
      expect(await memos.deleteMany({ where: { title: 'a' } })).toEqual({ count: 1 });
    },
    async old() {
      expect(await refusal(memos.create({ data: { code: 'a', price: '1.125' } }))).toEqual([
        'VALIDATION',
        'data.price',
      ]);
      for (const data of [{}, { code: 'long' }])
        expect(await refusal(memos.create({ data }))).toEqual(['VALIDATION', 'data.code']);
      await memos.create({ data: { code: 'a', title: 'a' } });
      expect(await memos.upsert({ data: { code: 'b', title: 'a' } })).toMatchObject({ created: false });
      expect(await memos.deleteMany({ where: { code: 'b' } })).toEqual({ count: 1 });
    },
    async 'bare, public'() {
      expect(await refusal(memos.create({ data: { code: 'a', price: '1.5' } }))).toEqual(['VALIDATION', 'data.price']);
    },
  };
  await Promise.all(Object.entries(checks).map(([schemas, check]) => path.run(schemas, check)));
  for (const [schemas, check] of Object.entries(checks)) await path.run(schemas, check);
});

test('a role needs no more than its rights to the columns that the model has', async () => {
  const [username, password] = [`app_${randomBytes(8).toString('hex')}`, randomBytes(8).toString('hex')];
  const { name } = await tablesOn(admin)(
    `CREATE ROLE ${username} LOGIN PASSWORD '${password}';
     CREATE SCHEMA closed;
     CREATE DOMAIN closed.word AS varchar(5);
     CREATE TABLE @ (id serial PRIMARY KEY, code text UNIQUE, title closed.word, private text);
     REVOKE TEMPORARY ON DATABASE ${new URL(url).pathname.slice(1)} FROM PUBLIC;
     GRANT SELECT (id, code, title), INSERT (id, code, title), UPDATE (code, title), DELETE ON @ TO ${username};
     GRANT USAGE ON @_id_seq TO ${username}`,
    {},
  );
  const sequelize = new Sequelize(Object.assign(new URL(url), { username, password }).href, { logging: false });
  onTestFinished(async () => {
    await sequelize.close();
    await admin.query(`DROP OWNED BY ${username}; DROP ROLE ${username}`);
  });
  const model = modelOn(sequelize, name);
  await expectSequelizeWrites(model);
  const crud = crudOf(model);
  await expectOperations(crud);
  expect(await refusal(crud.create({ data: { title: 'too long' } }))).toEqual(['VALIDATION', 'data.title']);
});

test('a read-only session can read', async () => {
  const { name } = await tablesOn(admin)(`${table}; INSERT INTO @ (code) VALUES ('a')`, {});
  const sequelize = connect({ dialectOptions: { options: '-c default_transaction_read_only=on' } });
  expect(await crudOf(modelOn(sequelize, name)).list()).toEqual([{ id: 1, code: 'a', title: null }]);
});
