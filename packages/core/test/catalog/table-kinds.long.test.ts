import { DataTypes, Op } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, walk } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, expectOperations, expectSequelizeWrites, tablesOn } from '../support/tables.js';

// Whatever a model may stand on. Wherever plain Sequelize can read or write, so can the library.

const { sequelize } = await openDatabase();
const columns = 'id serial PRIMARY KEY, code text UNIQUE, title text';
const trigger = (name: string, when: string, body: string) => `
  CREATE FUNCTION @_${name}() RETURNS trigger LANGUAGE plpgsql AS '${`BEGIN ${body}; END`.replaceAll("'", "''")}';
  CREATE TRIGGER ${name} ${when} FOR EACH ROW EXECUTE FUNCTION @_${name}();`;

const insteadOf = (select: string) => `
  CREATE TABLE @_base (${columns});
  CREATE VIEW @ AS ${select};
  ${trigger('add', 'INSTEAD OF INSERT ON @', 'INSERT INTO @_base (code, title) VALUES (NEW.code, NEW.title) RETURNING id INTO NEW.id; RETURN NEW')}
  ${trigger('change', 'INSTEAD OF UPDATE ON @', 'UPDATE @_base SET code = NEW.code, title = NEW.title WHERE id = OLD.id; RETURN NEW')}
  ${trigger('remove', 'INSTEAD OF DELETE ON @', 'DELETE FROM @_base WHERE id = OLD.id; RETURN OLD')}`;

const inherited =
  'CREATE TABLE @ (id serial PRIMARY KEY, code text, title text); CREATE TABLE @_child () INHERITS (@);';

/** A name, the SQL, and the field by which an upsert finds its row. */
const writable: [string, string, string][] = [
  ['an unlogged table', `CREATE UNLOGGED TABLE @ (${columns})`, 'code'],
  ['a table with a dropped column', `CREATE TABLE @ (gone int, ${columns}); ALTER TABLE @ DROP gone`, 'code'],
  ['a table with a deferrable key', `CREATE TABLE @ (${columns.replace('KEY', 'KEY DEFERRABLE')})`, 'code'],
  [
    'a table with triggers',
    `CREATE TABLE @ (${columns}); CREATE TABLE @_log (event text);
     ${trigger('trim', 'BEFORE INSERT OR UPDATE ON @', 'NEW.title = trim(NEW.title); RETURN NEW')}
     ${trigger('log', 'AFTER INSERT OR UPDATE OR DELETE ON @', 'INSERT INTO @_log VALUES (TG_OP); RETURN NULL')}`,
    'code',
  ],
  [
    'a table with rules',
    `CREATE TABLE @ (${columns}); CREATE TABLE @_log (code text);
     ${['INSERT', 'UPDATE', 'DELETE'].map((verb) => `CREATE RULE on_${verb} AS ON ${verb} TO @ DO ALSO INSERT INTO @_log VALUES ('${verb}');`).join('')}`,
    'code',
  ],
  ['an updatable view', `CREATE TABLE @_base (${columns}); CREATE VIEW @ AS SELECT * FROM @_base`, 'code'],
  [
    'a view with a condition and a computed column',
    `CREATE TABLE @_base (${columns}, hidden boolean DEFAULT false); INSERT INTO @_base (code, hidden) VALUES ('hidden', true);
     CREATE VIEW @ WITH (security_barrier) AS SELECT id, code, title, length(code) FROM @_base WHERE NOT hidden WITH CHECK OPTION`,
    'id',
  ],
  ['a view with INSTEAD OF triggers', insteadOf('SELECT * FROM @_base'), 'id'],
  ['one whose rows cannot be locked', insteadOf('SELECT id, code, title FROM @_base GROUP BY id'), 'id'],
  [
    'a partitioned table',
    `CREATE TABLE @ (id serial, code text UNIQUE, title text) PARTITION BY RANGE (code);
     CREATE TABLE @_low PARTITION OF @ FOR VALUES FROM (MINVALUE) TO ('m'); CREATE TABLE @_rest PARTITION OF @ DEFAULT`,
    'code',
  ],
  [
    'one whose rows move when they are updated',
    `CREATE TABLE @ (id serial, code text, title text) PARTITION BY LIST (title);
     CREATE TABLE @_even PARTITION OF @ FOR VALUES IN ('two', 'four'); CREATE TABLE @_rest PARTITION OF @ DEFAULT`,
    'id',
  ],
  [
    'a table partitioned by triggers',
    `${inherited}
     ${trigger('copy', 'BEFORE INSERT ON @', 'INSERT INTO @_child VALUES (NEW.*); RETURN NEW')}
     ${trigger('clear', 'AFTER INSERT ON @', 'DELETE FROM ONLY @ WHERE id = NEW.id; RETURN NULL')}`,
    'id',
  ],
];

describe.each(ways)('%s', (_, hooks) => {
  const create = tablesOn(sequelize, { hooks });

  test.each(writable)('every operation works on %s, with a scope too', async (_, sql, upsertBy) => {
    const { model } = await create(sql, {
      ...codeAndTitle(),
      code: { type: DataTypes.STRING, unique: upsertBy === 'code' },
    });
    await expectSequelizeWrites(model);
    await expectOperations(crudOf(model), { upsertBy });

    const scoped = crudOf(model, { scope: () => ({ code: { [Op.ne]: 'other' } }) });
    await expectOperations(scoped, { upsertBy });
    expect((await refusal(scoped.create({ data: { code: 'other' } }, { ctx: {} })))[0]).toBe('OUT_OF_SCOPE');
    expect(await model.count()).toBe(0);
  });

  test('rows that a trigger has sent to a child table are read, updated and deleted', async () => {
    const { model, rows } = await create(
      `${inherited} ${trigger('route', 'BEFORE INSERT ON @', 'INSERT INTO @_child VALUES (NEW.*); RETURN NULL')}
       INSERT INTO @ (code) VALUES ('a'), ('b')`,
      codeAndTitle(),
    );
    const crud = crudOf(model);
    expect(await crud.update({ id: 1, data: { title: 'one' } })).toEqual({ id: 1, code: 'a', title: 'one' });
    expect(await crud.upsert({ data: { id: 1, title: 'two' } })).toMatchObject({ created: false });
    expect(await crud.delete({ id: 2 })).toMatchObject({ code: 'b' });
    expect([await crud.list(), await rows('SELECT * FROM @_child')]).toEqual(
      Array(2).fill([{ id: 1, code: 'a', title: 'two' }]),
    );
  });

  test('a write to one partition leaves the row at the same place in another alone', async () => {
    const { model, rows } = await create(
      `CREATE TABLE @ (id serial, code text, title text) PARTITION BY LIST (code);
       CREATE TABLE @_a PARTITION OF @ FOR VALUES IN ('a'); CREATE TABLE @_b PARTITION OF @ FOR VALUES IN ('b');
       INSERT INTO @ (code) VALUES ('a'), ('b')`,
      codeAndTitle(),
    );
    const crud = crudOf(model);
    await crud.update({ id: 1, data: { title: 'one' } });
    expect((await refusal(crud.create({ data: { code: 'nowhere' } })))[0]).toBe('VALIDATION');
    expect(pluck(await rows('SELECT title FROM @ ORDER BY id'), 'title')).toEqual(['one', null]);
  });

  test('a trigger may fill a NOT NULL column, and its RAISE refuses the write', async () => {
    const { model } = await create(
      `CREATE TABLE @ (${columns} NOT NULL);
       ${trigger('fill', 'BEFORE INSERT OR UPDATE ON @', "IF NEW.code = 'no' THEN RAISE 'No'; END IF; NEW.title = upper(NEW.code); RETURN NEW")}`,
      codeAndTitle(),
    );
    const crud = crudOf(model);
    expect(await crud.create({ data: { code: 'a' } })).toEqual({ id: 1, code: 'a', title: 'A' });
    expect(await crud.update({ id: 1, data: { code: 'b', title: null } })).toEqual({ id: 1, code: 'b', title: 'B' });
    expect((await refusal(crud.update({ id: 1, data: { code: 'no' } })))[0]).toBe('VALIDATION');
  });

  test("a view leaves a field to its table's default, and keeps its CHECK OPTION", async () => {
    const { model, rows } = await create(
      `CREATE TABLE @_base (${columns} NOT NULL DEFAULT 'shown');
       CREATE VIEW @ AS SELECT * FROM @_base WHERE title <> 'hidden' WITH CHECK OPTION`,
      codeAndTitle(),
    );
    const crud = crudOf(model);
    expect(pluck(await crud.createMany({ data: [{ code: 'a' }, { title: 'own' }] }), 'title')).toEqual([
      'shown',
      'own',
    ]);
    expect((await failure(crud.update({ id: 1, data: { title: 'hidden' } }))).errorCode).toMatch(
      /^(VALIDATION|OUT_OF_SCOPE)$/,
    );
    expect(pluck(await rows('SELECT title FROM @_base ORDER BY id'), 'title')).toEqual(['shown', 'own']);
  });
});

test.each(['VIEW', 'MATERIALIZED VIEW'])('a %s that cannot be written is read in every way', async (kind) => {
  const { model } = await tablesOn(sequelize)(
    `CREATE ${kind} @ AS SELECT n AS id, 'code ' || n % 2 AS code, nullif(n % 3, 0)::text AS title FROM generate_series(1, 6) n`,
    { code: { type: DataTypes.STRING, allowNull: false }, title: { type: DataTypes.STRING, allowNull: false } },
  );
  const crud = crudOf(model, { facets: ['code'] });
  expect(await crud.get({ id: 1 })).toEqual({ id: 1, code: 'code 1', title: '1' });
  expect(pluck((await crud.paginate({ facets: true })).filterAttributes.code, 'count')).toEqual([3, 3]);
  await failure(crud.delete({ id: 1 }));
  const input = { orderBy: [{ field: 'code' }, { field: 'title' }], itemsPerPage: 1 };
  expect(pluck(await walk(crud.cursorPaginate, input))).toEqual([4, 2, 6, 1, 5, 3]);
});

test('names that need quotes, in a schema of their own, lead to the right table', async () => {
  await sequelize.query(`
    CREATE SCHEMA "My Schema";
    CREATE TABLE "My Schema"."Odd.Name's" (id serial PRIMARY KEY, "The Code" text UNIQUE, "select" text);
    CREATE TABLE "Odd.Name's" (id serial PRIMARY KEY, "The Code" int, "select" int)`);
  const attributes = {
    code: { type: DataTypes.STRING, field: 'The Code' },
    title: { type: DataTypes.STRING, field: 'select' },
  };
  const model = sequelize.define('Odd', attributes, {
    schema: 'My Schema',
    tableName: "Odd.Name's",
    timestamps: false,
  });
  await expectSequelizeWrites(model);
  await expectOperations(crudOf(model));
});
