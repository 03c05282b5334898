import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, tablesOn } from '../support/tables.js';

const { DATE, INTEGER, JSONB, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const create = tablesOn(sequelize);
const call = { ctx: {} };
const firstOrg = { scope: () => ({ org: 1 }), assign: () => ({ org: 1 }) };
const attributes = () => ({ org: INTEGER, code: { type: STRING, unique: true }, title: STRING });

/** A table with one row, a trigger before an event, and `@_log` for the trigger to write to. */
const withTrigger = (event: string, body: string, org = 1) => `
  CREATE TABLE @ (id serial PRIMARY KEY, org int, code text UNIQUE, title text);
  CREATE TABLE @_log (title text);
  INSERT INTO @ (org, code, title) VALUES (${org}, 'a', 'old');
  CREATE FUNCTION @_run() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${body} END';
  CREATE TRIGGER run BEFORE ${event} ON @ FOR EACH ROW EXECUTE FUNCTION @_run()`;
const logs = 'INSERT INTO @_log VALUES (NEW.title);';

describe.each(ways)('%s', (_, hooks) => {
  test('an upsert keeps the stored values that come back as they were read', async () => {
    const { model, rows } = await create(
      `CREATE TABLE @ (id serial PRIMARY KEY, org int, code text UNIQUE, title text, meta jsonb, seen timestamptz);
      INSERT INTO @ (org, code, meta, seen) VALUES (1, 'a', '{"n": 12345678901234567891}', '2020-01-01 00:00:00.123456')`,
      { ...attributes(), meta: JSONB, seen: DATE },
      { hooks },
    );
    const stored = () => rows('SELECT meta::text, seen::text FROM @');
    const before = await stored();
    const crud = crudOf(model, firstOrg);
    const { code, meta, seen } = await crud.get({ id: 1 }, call);
    await crud.upsert({ data: { code, meta, seen, title: 'new' } }, call);
    expect(await stored()).toEqual(before);
  });

  test('an update that sends back a json value leaves the version alone', async () => {
    const { model } = await create(
      `CREATE TABLE @ (id serial PRIMARY KEY, meta json, version int DEFAULT 0); INSERT INTO @ (meta) VALUES ('{"a": 1}')`,
      { meta: DataTypes.JSON },
      { hooks, version: true },
    );
    expect(await crudOf(model).update({ id: 1, data: { meta: { a: 1 } } })).toMatchObject({ version: 0 });
  });

  test('a trigger that holds an update back runs once', async () => {
    const { model, rows } = await create(withTrigger('UPDATE', `${logs} RETURN NULL;`), attributes(), { hooks });
    await crudOf(model).update({ id: 1, data: { title: 'new' } });
    expect(pluck(await rows('SELECT title FROM @_log'), 'title')).toEqual(['new']);
  });

  test('a create that fails leaves nothing of what its trigger wrote', async () => {
    const { model, rows } = await create(withTrigger('INSERT', `${logs} RETURN NULL;`), attributes(), { hooks });
    expect(await refusal(crudOf(model, firstOrg).create({ data: { title: 'new' } }, call))).toEqual(['INTERNAL']);
    expect(await rows('SELECT * FROM @_log')).toEqual([]);
  });

  test('an upsert that is refused leaves nothing of what its trigger wrote', async () => {
    const { model, rows } = await create(withTrigger('INSERT', `${logs} RETURN NEW;`, 2), attributes(), { hooks });
    const upsert = crudOf(model, firstOrg).upsert({ data: { code: 'a', title: 'new' } }, call);
    expect(await refusal(upsert)).toEqual(['UNIQUE_VIOLATION', 'data.code']);
    expect(await rows('SELECT * FROM @_log')).toEqual([]);
  });

  test('an upsert passes a value through a trigger once', async () => {
    const sql = withTrigger('INSERT OR UPDATE', 'NEW.title = reverse(NEW.title); RETURN NEW;');
    const { model } = await create(sql, attributes(), { hooks });
    expect((await crudOf(model).upsert({ data: { code: 'a', title: 'new' } })).data.title).toBe('wen');
  });

  test('a view that takes inserts by a rule can be written', async () => {
    const { model } = await create(
      `CREATE TABLE @_base (id serial PRIMARY KEY, code text, title text);
      CREATE VIEW @ AS SELECT id, code, reverse(title) AS title FROM @_base;
      CREATE RULE adds AS ON INSERT TO @ DO INSTEAD
        INSERT INTO @_base (code, title) VALUES (NEW.code, reverse(NEW.title)) RETURNING id, code, reverse(title)`,
      codeAndTitle(),
      { hooks },
    );
    expect(await model.create({ title: 'plain' })).toMatchObject({ title: 'plain' });
    const assigning = crudOf(model, { assign: () => ({ title: 'assigned' }) });
    expect(await assigning.create({ data: { code: 'a' } }, call)).toMatchObject({ title: 'assigned' });
    expect(await crudOf(model).create({ data: { title: 'sent' } })).toMatchObject({ title: 'sent' });
  });

  test("a data type that extends one of Sequelize's writes its own text", async () => {
    class Sealed extends (DataTypes.JSON.prototype.constructor as any) {
      _stringify(value: unknown) {
        return Buffer.from(JSON.stringify(value)).toString('base64');
      }
    }
    const sql = 'CREATE TABLE @ (id serial PRIMARY KEY, value text)';
    const { model, rows } = await create(sql, { value: { type: new Sealed() } }, { hooks });
    await model.create({ value: { a: 1 } });
    await crudOf(model).create({ data: { value: { a: 1 } } });
    const [plain, own] = await rows('SELECT value FROM @ ORDER BY id');
    expect(own).toEqual(plain);
  });

  test('deleting a deleted row keeps the time of its deletion', async () => {
    const { model } = await create(
      `CREATE TABLE @ (id int PRIMARY KEY, "deletedAt" timestamptz); INSERT INTO @ VALUES (1, '2020-01-01Z')`,
      {},
      {
        hooks,
        timestamps: true,
        createdAt: false,
        updatedAt: false,
        paranoid: true,
        defaultScope: { paranoid: false },
      },
    );
    expect(await crudOf(model).delete({ id: 1 })).toMatchObject({ deletedAt: new Date('2020-01-01') });
  });

  test('a setter of the key refuses a value by its field', async () => {
    const set = () => {
      throw new Error('No spaces');
    };
    const code = { type: STRING, primaryKey: true, set };
    const { model } = await create('CREATE TABLE @ (code text PRIMARY KEY)', { code }, { hooks });
    expect(await refusal(crudOf(model).create({ data: { code: 'a b' } }))).toEqual(['VALIDATION', 'data.code']);
  });
});
