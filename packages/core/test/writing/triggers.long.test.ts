import { DataTypes, literal } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { rowsOf } from '../support/sql.js';

// A statement sees neither its own changes nor those of its AFTER triggers, and a scope must hold all the same.

const { sequelize } = await openDatabase({ define: { timestamps: false } });
const call = { ctx: {} };
await sequelize.query(`
  CREATE TABLE fired (id serial, name text);
  CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO fired (name) VALUES (TG_ARGV[0] || NEW.id); RETURN NEW; END';
  CREATE FUNCTION move_before() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.org = 2; RETURN NEW; END';
  CREATE FUNCTION move_after() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN EXECUTE format(''UPDATE %I SET org = 2 WHERE title = %L AND org = 1'', TG_TABLE_NAME, ''move''); RETURN NULL; END'`);

let tables = 0;
async function createTable({ partitioned = false, hooks = {} } = {}) {
  const table = `docs${++tables}`;
  await sequelize.query(`
    CREATE TABLE ${table} (code text PRIMARY KEY, id serial, org int NOT NULL DEFAULT 1, title text, size int)
      ${partitioned ? `PARTITION BY LIST (code); CREATE TABLE ${table}_rest PARTITION OF ${table} DEFAULT` : ''};
    INSERT INTO ${table} (code, title, size) VALUES ('a', 'old', 1), ('b', 'old', 2)`);
  const { TEXT, INTEGER } = DataTypes;
  const attributes = { code: { type: TEXT, primaryKey: true }, org: INTEGER, title: TEXT, size: INTEGER };
  const model = sequelize.define(table, attributes, { tableName: table, hooks });
  return { table, model, stored: () => rowsOf(sequelize, `SELECT code, org, title FROM ${table} ORDER BY code`) };
}

/** Each write, with `data` for one row. New rows get codes that start with `fresh`. */
const writes = (data: object, fresh = 'new'): [string, string, object][] => [
  ['create', 'create', { data: { code: `${fresh} 1`, org: 1, ...data } }],
  ['update', 'update', { id: 'a', data }],
  ['upsert of a new row', 'upsert', { data: { code: `${fresh} 2`, org: 1, ...data } }],
  ['upsert of an old row', 'upsert', { data: { code: 'a', ...data } }],
  ['createMany', 'createMany', { data: [{}, data].map((row, n) => ({ code: `${fresh} ${3 + n}`, org: 1, ...row })) }],
  [
    'upsertMany',
    'upsertMany',
    {
      data: [
        { code: `${fresh} 5`, org: 1 },
        { code: 'a', ...data },
      ],
    },
  ],
  ['updateMany by where', 'updateMany', { where: { code: 'a' }, data }],
  [
    'updateMany by rows',
    'updateMany',
    {
      rows: [
        { id: 'b', data: { title: fresh } },
        { id: 'a', data },
      ],
    },
  ],
];

const ours = () => ({ org: 1 });
const onMove = "INSERT OR UPDATE ON % FOR EACH ROW WHEN (NEW.title = 'move' AND NEW.org = 1)";

describe.each([
  ['a BEFORE trigger', `BEFORE ${onMove} EXECUTE FUNCTION move_before()`, false],
  ['an AFTER trigger', `AFTER ${onMove} EXECUTE FUNCTION move_after()`, false],
  [
    "a statement's AFTER trigger",
    'AFTER INSERT OR UPDATE ON % FOR EACH STATEMENT WHEN (pg_trigger_depth() = 0) EXECUTE FUNCTION move_after()',
    false,
  ],
  ["a partition's AFTER trigger", `AFTER ${onMove.replace('%', '%_rest')} EXECUTE FUNCTION move_after()`, true],
])('%s that moves the row out of the scope', (_, definition, partitioned) => {
  const createTrigger = (table: string) => sequelize.query(`CREATE TRIGGER move ${definition.replace('%', table)}`);

  test('fails every write', async () => {
    const { table, model, stored } = await createTable({ partitioned });
    await createTrigger(table);
    const docs = crudOf(model, { scope: ours });
    const before = await stored();
    for (const [label, name, input] of writes({ title: 'move' })) {
      expect((await refusal(docs[name](input, call)))[0], label).toBe('OUT_OF_SCOPE');
      expect(await stored(), label).toEqual(before);
    }
    for (const [, name, input] of writes({ title: 'stay' })) await docs[name](input, call);
    expect(pluck(await stored(), 'org')).toEqual(Array(7).fill(1));
  });

  test.each(writes({ title: 'move' }))("fails %s though it is newer than the router's first calls", async (...row) => {
    const [label, name, input] = row;
    const { table, model, stored } = await createTable({ partitioned });
    const docs = crudOf(model, { scope: ours });
    for (const title of ['first', 'second']) {
      await docs[name](writes({ title }, title).find(([other]) => other === label)![2], call);
    }
    await createTrigger(table);
    const before = await stored();
    expect((await refusal(docs[name](input, call)))[0]).toBe('OUT_OF_SCOPE');
    expect(await stored()).toEqual(before);
  });
});

describe.each([
  ['a subquery', (table: string) => `code IN (SELECT own.code FROM ${table} own WHERE own.org = 1)`],
  ['a view', (table: string) => `code IN (SELECT code FROM ${table}_ours)`],
  ['a function', (table: string) => `${table}_is_ours(code)`],
])('a scope that reads its own table through %s', (_, conditionOn) => {
  async function setUp() {
    const { table, model, stored } = await createTable();
    await sequelize.query(`
      CREATE VIEW ${table}_ours AS SELECT code FROM ${table} WHERE org = 1;
      CREATE FUNCTION ${table}_is_ours(wanted text) RETURNS boolean STABLE LANGUAGE sql AS
        'SELECT EXISTS (SELECT FROM ${table} WHERE code = wanted AND org = 1)'`);
    return { docs: crudOf(model, { scope: () => literal(conditionOn(table)) }), stored };
  }

  test('refuses a write that leaves it', async () => {
    const { docs, stored } = await setUp();
    const before = await stored();
    for (const [label, name, input] of writes({ org: 2 })) {
      expect((await refusal(docs[name](input, call)))[0], label).toBe('OUT_OF_SCOPE');
      expect(await stored(), label).toEqual(before);
    }
  });

  test('allows one that stays in it', async () => {
    const { docs, stored } = await setUp();
    for (const [, name, input] of writes({ title: 'stay' })) await docs[name](input, call);
    expect(pluck(await stored(), 'org')).toEqual(Array(7).fill(1));
  });
});

describe.each(ways)('%s, an UPDATE OF trigger fires only for a column that changes', (_, hooks) => {
  test.each<[string, object, string[]]>([
    ['update', { id: 'a', data: { size: 9 } }, ['size 1']],
    ['update', { id: 'a', data: { title: 'old', size: 9 } }, ['size 1']],
    ['update', { id: 'a', data: { title: 'old', size: 1 } }, []],
    ['update', { id: 'a', data: { title: 'new', size: 9 } }, ['size 1', 'title 1']],
    ['updateMany', { where: { title: 'old' }, data: { title: 'old', size: 2 } }, ['size 1']],
    [
      'updateMany',
      {
        rows: [
          { id: 'a', data: { title: 'new' } },
          { id: 'b', data: { title: 'old', size: 9 } },
        ],
      },
      ['size 2', 'title 1'],
    ],
    ['upsert', { data: { code: 'a', title: 'old', size: 9 } }, ['size 1']],
  ])('%s of %j', async (name, input, expected) => {
    const { table, model } = await createTable({ hooks });
    await sequelize.query('DELETE FROM fired');
    for (const column of ['org', 'title', 'size']) {
      await sequelize.query(
        `CREATE TRIGGER ${column} BEFORE UPDATE OF ${column} ON ${table} FOR EACH ROW EXECUTE FUNCTION note('${column} ')`,
      );
    }
    await crudOf(model, { scope: ours, assign: ours })[name](input, call);
    expect(pluck(await rowsOf(sequelize, 'SELECT name FROM fired ORDER BY name'), 'name')).toEqual(expected);
  });
});
