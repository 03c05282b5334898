import type { Socket } from 'node:net';
import type pg from 'pg';
import { DataTypes, type Options, QueryTypes, type Sequelize } from 'sequelize';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { createCrud } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { outcomeOf } from '../support/outcome.js';
import { poolState } from '../support/pool.js';
import { until } from '../support/until.js';

// Each fault strikes at a chosen statement: a trigger holds that statement at a lock until the test lets go.
// Only connections to this file's own database are ever ended.

const { sequelize: admin, connect } = await openDatabase();
const select = <Row extends object>(sql: string) => admin.query<Row>(sql, { type: QueryTypes.SELECT });
const apps: Sequelize[] = [];

function startApp(options: Options = {}) {
  const sequelize = connect({ pool: { max: 1 }, ...options });
  const sockets: Socket[] = [];
  sequelize.addHook('afterConnect', (client) => void sockets.push((client as pg.Client).connection.stream as Socket));
  const Note = sequelize.define('note', { text: { type: DataTypes.TEXT, unique: true } }, { timestamps: false });
  const Hooked = sequelize.define('hooked', Note.getAttributes(), {
    tableName: 'notes',
    timestamps: false,
    hooks: { beforeSave() {} },
  });
  apps.push(sequelize);
  return { sequelize, sockets, notes: createCrud(Note), hooked: createCrud(Hooked) };
}

await admin.query(`
  CREATE TABLE notes (id serial PRIMARY KEY, text text UNIQUE);
  CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END';
  CREATE TRIGGER at_write BEFORE INSERT ON notes FOR EACH ROW WHEN (NEW.text LIKE 'held%') EXECUTE FUNCTION pause();
  CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON notes INITIALLY DEFERRED
    FOR EACH ROW WHEN (NEW.text = 'slow commit') EXECUTE FUNCTION pause()`);

const sessions = 'pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()';
const waiting = `${sessions} AND wait_event_type = 'Lock'`;
const someoneWaits = () => until('a statement waits', async () => (await select(`SELECT 1 FROM ${waiting}`)).length);
const busy = `SELECT 1 FROM ${sessions} AND backend_type = 'client backend' AND state <> 'idle'`;
const allIdle = () => until('no session is at work', async () => (await select(busy)).length === 0);
const stored = async () =>
  (await select<{ text: string }>('SELECT text FROM notes ORDER BY id')).map(({ text }) => text);
const rows = (...texts: string[]) => ({ data: texts.map((text) => ({ text })) });

let release: () => Promise<void>;
beforeEach(async () => {
  await admin.query('TRUNCATE notes RESTART IDENTITY');
  const transaction = await admin.transaction();
  await admin.query('SELECT pg_advisory_xact_lock(1)', { transaction });
  let released: Promise<void> | undefined;
  release = () => {
    released ??= transaction.rollback();
    return released;
  };
});

afterEach(async () => {
  await release();
  await allIdle();
  for (const sequelize of apps.splice(0)) {
    expect(poolState(sequelize), 'no connection leaks').toMatchObject({ using: 0, waiting: 0 });
    await sequelize.close();
  }
});

describe('a lost connection', () => {
  test.for(['notes', 'hooked'] as const)(
    'in a write to %s is UNAVAILABLE, keeps nothing, and is replaced',
    async (name) => {
      const crud = startApp()[name];
      const write = outcomeOf(crud.createMany(rows('first', 'held')));
      await someoneWaits();
      await select(`SELECT pg_terminate_backend(pid) FROM ${waiting}`);

      expect(await write).toBe('UNAVAILABLE');
      await crud.create({ data: { text: 'later' } });
      expect(await stored()).toEqual(['later']);
    },
  );

  test('between two writes of a transaction fails the commit, even if the app ignores the error', async () => {
    const { sequelize, notes } = startApp();
    const work = withTransaction(sequelize, async () => {
      await notes.create({ data: { text: 'first' } });
      await select(`SELECT pg_terminate_backend(pid, 20000) FROM ${sessions} AND query LIKE 'RELEASE%'`);
      expect(await outcomeOf(notes.create({ data: { text: 'second' } }))).toBe('UNAVAILABLE');
    });

    expect(await outcomeOf(work)).toBe('UNAVAILABLE');
    expect(await stored()).toEqual([]);
  });

  test.for([
    ['a commit', ['first', 'slow commit']],
    ['a one-statement write', ['held']],
  ] as const)('during %s is UNAVAILABLE although the write is kept, and never twice', async ([, texts]) => {
    const { notes, sockets } = startApp({ retry: { max: 3 } });
    const write = outcomeOf(notes.createMany(rows(...texts)));
    await someoneWaits();
    sockets.at(-1)?.destroy();

    expect(await write).toBe('UNAVAILABLE');
    await release();
    await allIdle();
    expect(await stored()).toEqual(texts);
  });

  test.for([
    ['ended by the server', (client: pg.Client) => client.query('SELECT pg_terminate_backend(pg_backend_pid())')],
    ['cut', (client: pg.Client) => Promise.all([client.query('SELECT 1'), client.connection.stream.destroy()])],
  ] as const)('that is %s while Sequelize sets it up is UNAVAILABLE', async ([, strike]) => {
    const { sequelize, notes } = startApp();
    sequelize.addHook('afterConnect', 'strike', async (client) => void (await strike(client as pg.Client)));
    expect(await outcomeOf(notes.list())).toBe('UNAVAILABLE');
    expect(await outcomeOf(notes.createMany(rows('a', 'b')))).toBe('UNAVAILABLE');

    sequelize.removeHook('afterConnect', 'strike');
    expect(await notes.count()).toBe(0);
  });

  test('while Sequelize sets it up does not end a process that has replicas', async () => {
    const { sequelize, notes } = startApp({ replication: { write: {}, read: [{}] } });
    sequelize.addHook('afterConnect', 'strike', async (client) => {
      const { connection } = client as pg.Client;
      await Promise.all([(client as pg.Client).query('SELECT 1'), connection.stream.destroy()]);
    });
    expect(await outcomeOf(notes.list())).toBe('UNAVAILABLE');

    sequelize.removeHook('afterConnect', 'strike');
    expect(await notes.count()).toBe(0);
  });
});

test('an exhausted pool is UNAVAILABLE, and serves again once a connection is free', async () => {
  const { notes } = startApp({ pool: { max: 1, acquire: 300 } });
  // On a busy machine, even the first connection may take longer than that.
  await until('the pool has its connection', async () => (await outcomeOf(notes.count())) === 'OK');
  const holder = notes.create({ data: { text: 'held' } });
  await someoneWaits();

  const refused = await Promise.all([notes.list(), notes.createMany(rows('a', 'b'))].map(outcomeOf));
  expect(refused).toEqual(['UNAVAILABLE', 'UNAVAILABLE']);
  await release();
  await holder;
  expect(await notes.list()).toMatchObject([{ text: 'held' }]);
});

describe('a timeout', () => {
  test.for([
    ['statement_timeout', 'TIMEOUT'],
    ['lock_timeout', 'LOCK_TIMEOUT'],
  ] as const)('by %s is %s, and leaves the outer transaction usable', async ([setting, code]) => {
    const { sequelize, notes } = startApp();
    await withTransaction(sequelize, async (transaction) => {
      await sequelize.query(`SET LOCAL ${setting} = 600`, { transaction });
      expect(await outcomeOf(notes.createMany(rows('first', 'held')))).toBe(code);
      await sequelize.query(`SET LOCAL ${setting} = 0`, { transaction });
      await notes.create({ data: { text: 'later' } });
    });
    expect(await stored()).toEqual(['later']);
  });

  // `query_timeout` gives up in the client alone: the statement goes on, and the rollback behind it times out too.
  test("by the driver's query_timeout never lets the failed write commit with the outer transaction", async () => {
    const { sequelize, hooked } = startApp({ dialectOptions: { query_timeout: 1200 } });
    await until('the pool has its connection', async () => (await outcomeOf(hooked.count())) === 'OK');
    const work = withTransaction(sequelize, async () => {
      expect(await outcomeOf(hooked.createMany(rows('first', 'held', 'last')))).toBe('TIMEOUT');
      await release();
    });

    expect(await outcomeOf(work)).toBe('UNAVAILABLE');
    await allIdle();
    expect(await stored()).toEqual([]);
  });
});

describe('a deadlock', () => {
  /** Two transactions that each update one row, meet, and then update the other's. */
  async function cross(retries: number) {
    const { sequelize, notes } = startApp({ pool: { max: 2 } });
    await notes.createMany(rows('a', 'b'));
    let arrived = 0;
    const run = (name: string, ids: number[]) =>
      withTransaction(
        sequelize,
        async () => {
          for (const id of ids) {
            await notes.update({ id, data: { text: `${name} ${id}` } });
            arrived++;
            await until('both hold a row', () => arrived >= 2);
          }
        },
        { retries },
      );
    const outcomes = await Promise.all([run('left', [1, 2]), run('right', [2, 1])].map(outcomeOf));
    expect([
      ['left 1', 'left 2'],
      ['right 1', 'right 2'],
    ]).toContainEqual(await stored());
    return outcomes.sort();
  }

  test('is SERIALIZATION_FAILURE for one side, and the other is kept whole', async () => {
    expect(await cross(0)).toEqual(['OK', 'SERIALIZATION_FAILURE']);
  });

  test('does not arise between two upsertMany, even when a third writer adds one of their rows meanwhile', async () => {
    const { notes } = startApp({ pool: { max: 2 } });
    const upsert = () => outcomeOf(notes.upsertMany(rows('a', 'held')));
    const early = upsert();
    await someoneWaits();
    await admin.query("INSERT INTO notes (text) VALUES ('new'); UPDATE notes SET text = 'held' WHERE text = 'new'");
    const late = upsert();
    await until('both wait', async () => (await select(`SELECT 1 FROM ${waiting}`)).length === 2);
    await release();

    expect(await Promise.all([early, late])).toEqual(['OK', 'OK']);
  });

  test('is overcome with retries', async () => {
    expect(await cross(5)).toEqual(['OK', 'OK']);
  });
});

test("Sequelize's retry option does not repeat a statement in a failed transaction, which would hide the cause", async () => {
  const { sequelize, notes, hooked } = startApp({ retry: { max: 3 } });
  await notes.createMany(rows('a', 'b'));
  expect(await outcomeOf(hooked.create({ data: { text: 'a' } }))).toBe('UNIQUE_VIOLATION');

  const holder = await admin.transaction();
  await admin.query('SELECT 1 FROM notes FOR UPDATE', { transaction: holder });
  const locking = await outcomeOf(withTransaction(sequelize, () => notes.get({ id: 1 }, { lock: 'nowait' })));
  await holder.rollback();
  expect(locking).toBe('LOCK_TIMEOUT');
});
