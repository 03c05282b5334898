import { DataTypes, type Options, type Sequelize } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, refusal } from '../support/loose.js';
import { poolState } from '../support/pool.js';
import { rowsOf } from '../support/sql.js';
import { createSchemas, expectTenantsApart, memosOn } from '../support/tenant-schemas.js';

// What an app has set on its Sequelize instance applies to the library's statements as to its own.

const { sequelize: admin, connect } = await openDatabase();
await admin.query(`CREATE TABLE notes (id serial PRIMARY KEY, code text UNIQUE, title text)`);
beforeEach(() => admin.query(`TRUNCATE notes RESTART IDENTITY; INSERT INTO notes (code) VALUES ('first')`));

function open(options: Options = {}, modelOptions = {}) {
  const sequelize = connect(options);
  const attributes = { code: { type: DataTypes.TEXT, unique: true }, title: DataTypes.TEXT };
  const Note = sequelize.define('Note', attributes, { tableName: 'notes', timestamps: false, ...modelOptions });
  return { sequelize, notes: crudOf(Note) };
}

/** Runs each kind of call, often enough for its statement to be prepared, with `check` after every one. */
async function afterEachCall(notes: any, check: (verb: RegExp) => void) {
  for (let round = 0; round < 3; round++) {
    const { id } = await notes.create({ data: { code: 'new' } });
    check(/INSERT INTO "notes"/);
    await notes.get({ id });
    check(/SELECT .* FROM "notes"/s);
    await notes.update({ id, data: { title: 'updated' } });
    check(/UPDATE "notes"/);
    await notes.upsert({ data: { code: 'new', title: 'upserted' } });
    check(/(INSERT INTO|UPDATE) "notes"/);
    await notes.delete({ id });
    check(/DELETE FROM "notes"/);
  }
}

describe('logging', () => {
  test("gets each statement, with the query's options", async () => {
    const calls: unknown[][] = [];
    const { notes } = open({ logging: (...args) => calls.push(args) });
    await afterEachCall(notes, (verb) => {
      for (const [line] of calls) expect(line).toMatch(/^Executing \((default|[\da-f-]{36})\): /);
      expect(calls.splice(0)).toContainEqual([expect.stringMatching(verb), expect.any(Object)]);
    });
  });

  test('names the transaction, and shows a statement that fails', async () => {
    const lines: string[] = [];
    const { sequelize, notes } = open({ logging: (line) => lines.push(line) });
    const id = await withTransaction(sequelize, async (transaction: any) => {
      await notes.get({ id: 1 });
      return transaction.id;
    });
    expect(lines.splice(0)).toContainEqual(expect.stringMatching(`^Executing \\(${id}\\): SELECT .*"notes"`));
    await failure(notes.create({ data: { code: 'first' } }));
    expect(lines).toContainEqual(expect.stringContaining('INSERT INTO "notes"'));
  });

  test('does not show the reading of the catalog', async () => {
    const lines: string[] = [];
    await open({ logging: (line) => lines.push(line) }).notes.get({ id: 1 });
    expect(lines).toHaveLength(1);
  });

  test('is silent if false', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    await afterEachCall(open({ logging: false }).notes, () => expect(log).not.toHaveBeenCalled());
  });

  test('of a find hook replaces that of the instance', async () => {
    const [own, general]: [string[], string[]] = [[], []];
    const beforeFind = (options) => void Object.assign(options, { logging: (line: string) => own.push(line) });
    const { notes } = open({ logging: (line) => general.push(line) }, { hooks: { beforeFind } });
    await afterEachCall(notes, (verb) => expect(own.splice(0)).toContainEqual(expect.stringMatching(verb)));
    expect(general.filter((line) => line.includes('"notes"'))).toEqual([]);
  });

  test('with benchmark gets the time too', async () => {
    const calls: unknown[][] = [];
    const { notes } = open({ benchmark: true, logging: (...args) => calls.push(args) });
    await afterEachCall(notes, (verb) => {
      for (const [line] of calls) expect(line).toMatch(/^Executed \(/);
      expect(calls.splice(0)).toContainEqual([expect.stringMatching(verb), expect.any(Number), expect.any(Object)]);
    });
  });

  test.each([true, false])('shows values only with logQueryParameters: %s', async (logQueryParameters) => {
    const lines: string[] = [];
    const { notes } = open({ logQueryParameters, logging: (line) => lines.push(line) });
    for (let round = 0; round < 3; round++) {
      await notes.list({ where: { title: 'sought' } });
      await notes.update({ id: 1, data: { title: `written ${round}` } });
      const log = lines.splice(0).join('\n');
      for (const value of ['sought', `written ${round}`]) {
        if (logQueryParameters) expect(log).toContain(`"${value}"`);
        else expect(log).not.toContain(value);
      }
    }
  });
});

describe('query hooks', () => {
  test('surround each statement, and get its options, connection and text', async () => {
    const { sequelize, notes } = open();
    await sequelize.authenticate();
    const [started, texts]: [unknown[][], string[]] = [[], []];
    sequelize.addHook('beforeQuery', async (options, query: any) => {
      expect(query.connection.processID).toEqual(expect.any(Number));
      started.push([options, query]);
    });
    sequelize.addHook('afterQuery', async (options, query: any) => {
      const [firstOptions, firstQuery] = started.pop()!;
      expect([options === firstOptions, query === firstQuery]).toEqual([true, true]);
      texts.push(query.sql);
    });
    await afterEachCall(notes, (verb) => {
      expect(started).toEqual([]);
      expect(texts.splice(0)).toContainEqual(expect.stringMatching(verb));
    });

    await failure(notes.create({ data: { code: 'first' } }));
    expect(started).toEqual([]);
    expect(texts).toContainEqual(expect.stringContaining('INSERT INTO "notes"'));
  });

  test('are awaited, and can set up the connection for the statement', async () => {
    await admin.query(`
      CREATE VIEW greetings AS SELECT id, code, current_setting('app.user', true) AS title FROM notes`);
    const { sequelize, notes } = open({}, { tableName: 'greetings' });
    await sequelize.authenticate();
    let user = '';
    sequelize.addHook('beforeQuery', (_, query: any) => query.connection.query(`SET app."user" = '${user}'`));
    for (user of ['ada', 'bob', 'cy']) expect(await notes.get({ id: 1 })).toMatchObject({ title: user });
  });

  test('that are added late count, and one that throws stops the statement and frees the connection', async () => {
    const { sequelize, notes } = open();
    await afterEachCall(notes, () => {});
    sequelize.addHook('beforeQuery', () => Promise.reject(new Error('Not now')));
    expect(String((await failure(notes.create({ data: { code: 'new' } }))).cause)).toContain('Not now');
    expect(await rowsOf(admin, 'SELECT code FROM notes')).toEqual([{ code: 'first' }]);
    expect(poolState(sequelize).using).toBe(0);
  });
});

describe('pool hooks', () => {
  test('run for each connection that a call takes', async () => {
    const { sequelize, notes } = open();
    const events: string[] = [];
    for (const name of ['beforePoolAcquire', 'afterPoolAcquire']) {
      sequelize.addHook(name as 'beforeQuery', () => void events.push(name));
    }
    await afterEachCall(notes, () => {
      expect(events.splice(0).join()).toMatch(/^(beforePoolAcquire,afterPoolAcquire,?)+$/);
    });
    expect(poolState(sequelize).using).toBe(0);
  });

  test('set up each new connection, and a replaced one prepares its statements anew', async () => {
    await admin.query(`CREATE VIEW sessions AS SELECT id, code, current_setting('app.serial') AS title FROM notes`);
    const { sequelize, notes } = open({ pool: { max: 1, maxUses: 3 } }, { tableName: 'sessions' });
    let opened = 0;
    sequelize.addHook('afterConnect', (connection: any) => connection.query(`SET app.serial = ${++opened}`));
    for (let run = 0; run < 12; run++) expect((await notes.get({ id: 1 })).title).toBe(String(opened));
    expect(opened).toBeGreaterThanOrEqual(4);
  });
});

describe('retry', async () => {
  // A sequence is not rolled back, so it counts the attempts.
  await admin.query(`
    CREATE SEQUENCE attempts;
    CREATE FUNCTION flaky() RETURNS text LANGUAGE plpgsql AS
      'BEGIN IF nextval(''attempts'') % 3 <> 0 THEN RAISE ''flaky'' USING ERRCODE = ''40001''; END IF; RETURN ''ok''; END';
    CREATE VIEW flaky_reads AS SELECT id, code, flaky() AS title FROM notes;
    CREATE TABLE flaky_writes (id serial PRIMARY KEY, code text UNIQUE, title text CHECK (flaky() = 'ok'))`);
  beforeEach(() => admin.query('ALTER SEQUENCE attempts RESTART'));
  const attempts = async () => (await rowsOf(admin, 'SELECT last_value::int AS count FROM attempts'))[0].count;
  const retry = (max: number, match = /flaky/) => ({ retry: { max, match: [match], backoffBase: 1 } });

  test('repeats a read', async () => {
    const { notes } = open(retry(3), { tableName: 'flaky_reads' });
    for (let run = 0; run < 3; run++) expect(await notes.get({ id: 1 })).toMatchObject({ title: 'ok' });
    expect(await attempts()).toBe(9);
  });

  test.each([
    ['past its max', retry(2), 2],
    ['for another error', retry(3, /other/), 1],
  ])('does not repeat it %s', async (_, options, count) => {
    const { notes } = open(options, { tableName: 'flaky_reads' });
    expect([await refusal(notes.get({ id: 1 })), await attempts()]).toEqual([['SERIALIZATION_FAILURE'], count]);
  });

  test('does not repeat it in a transaction', async () => {
    const { sequelize, notes } = open(retry(3), { tableName: 'flaky_reads' });
    const read = withTransaction(sequelize, () => notes.get({ id: 1 }));
    expect([await refusal(read), await attempts()]).toEqual([['SERIALIZATION_FAILURE'], 1]);
  });

  test.each(['create', 'upsert'])('never repeats %s', async (name) => {
    const { notes } = open(retry(3), { tableName: 'flaky_writes' });
    const write = notes[name]({ data: { code: 'a' } });
    expect([await refusal(write), await attempts()]).toEqual([['SERIALIZATION_FAILURE'], 1]);
  });
});

describe('dialectOptions.binary', async () => {
  const { INTEGER, BIGINT, DECIMAL, DOUBLE, BOOLEAN, TEXT, UUID, DATE, DATEONLY, JSONB, BLOB, ARRAY } = DataTypes;
  const samples = {
    int: [INTEGER, 200],
    big: [BIGINT, '9007199254740993'],
    price: [DECIMAL(8, 2), '1.50'],
    ratio: [DOUBLE, 0.1],
    flag: [BOOLEAN, true],
    text: [TEXT, 'é'],
    uuid: [UUID, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
    at: [DATE, new Date('2030-01-01T01:02:03.456Z')],
    day: [DATEONLY, '2030-01-31'],
    meta: [JSONB, { a: [1] }],
    bytes: [BLOB, new Uint8Array([0, 200, 255])],
    list: [ARRAY(INTEGER), [1, 200]],
  };
  const column = (index: number) =>
    Object.fromEntries(Object.entries(samples).map(([name, row]) => [name, row[index]]));
  const define = (sequelize: Sequelize) => sequelize.define('Sample', column(0) as any, { timestamps: false });
  await define(admin).sync();
  const data = column(1);
  const binary = crudOf(define(connect({ dialectOptions: { binary: true } })));

  test('does not change what a read gives', async () => {
    const { id } = await crudOf(define(admin)).create({ data });
    for (let run = 0; run < 3; run++) {
      expect(await binary.get({ id })).toEqual({ id, ...data });
      expect(await binary.offsetPaginate({ where: { id, int: 200 } })).toMatchObject({
        data: [data],
        pagination: { totalCount: 1 },
      });
    }
  });

  test('nor what a write gives', async () => {
    const { id, ...created } = await binary.create({ data });
    expect(created).toEqual(data);
    expect(await binary.update({ id, data: { int: 201 } })).toEqual({ id, ...data, int: 201 });
    expect(await binary.delete({ id })).toEqual({ id, ...data, int: 201 });
  });
});

describe("a find hook's searchPath keeps tenants apart", () => {
  const dialectOptions = { prependSearchPath: true };
  beforeEach(() => createSchemas(admin));

  test.each([
    ['on one connection', 1, {}],
    ['on several', 3, {}],
    ['with save hooks', 2, { beforeSave() {}, beforeDestroy() {} }],
  ])('%s', async (_, max, hooks) => {
    await expectTenantsApart(memosOn(connect({ dialectOptions, pool: { max } }), hooks), admin, 4);
  });

  test("in one transaction, and beside the app's own queries", async () => {
    const sequelize = connect({ dialectOptions, pool: { max: 1 } });
    const as = memosOn(sequelize);
    await withTransaction(sequelize, async (transaction) => {
      for (const owner of ['north', 'south', 'north']) {
        await as(owner, (memos) => memos.create({ data: { owner } }));
        await sequelize.query('SELECT 1', { transaction, searchPath: 'east' } as object);
      }
      const counts = ['north', 'south', 'east'].map((tenant) => as(tenant, (memos) => memos.count()));
      expect(await Promise.all(counts)).toEqual([2, 1, 0]);
    });
    expect(await rowsOf(sequelize, 'SELECT * FROM memos')).toEqual([]);
    expect(await as('north', (memos) => memos.count())).toBe(2);
  });

  test('after a rollback has undone the last change of the path', async () => {
    const sequelize = connect({ dialectOptions, pool: { max: 1 } });
    const as = memosOn(sequelize);
    await as('north', (memos) => memos.create({ data: {} }));
    const undone = withTransaction(sequelize, async () => {
      await as('south', (memos) => memos.count());
      throw new Error('Undone');
    });
    await expect(undone).rejects.toThrow('Undone');
    expect(await as('south', (memos) => memos.count())).toBe(0);
  });
});
