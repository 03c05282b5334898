import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, walk } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, expectOperations, tablesOn } from '../support/tables.js';

const { INTEGER, RANGE, STRING } = DataTypes;
const { sequelize } = await openDatabase();
await sequelize.query(`
  CREATE EXTENSION citext;
  CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TYPE letter AS ENUM ('a', 'b', 'x', 'y', 'z');
  CREATE DOMAIN initial AS letter;
  CREATE DOMAIN word AS varchar(5) CHECK (VALUE ~ '^[a-z]+$');
  CREATE DOMAIN label AS word NOT NULL DEFAULT 'none'`);

describe.each(ways)('%s', (_, hooks) => {
  const create = tablesOn(sequelize, { hooks });
  const withColumns = (columns: string, attributes: object = codeAndTitle()) =>
    create(`CREATE TABLE @ (id serial PRIMARY KEY, ${columns})`, attributes);
  const uniqueCode = () => ({ ...codeAndTitle(), code: { type: STRING, unique: true } });

  test.each([
    ['different collations', 'code text COLLATE "C" UNIQUE, title text COLLATE "und-x-icu"'],
    ['a nondeterministic collation', 'code text COLLATE caseless UNIQUE, title text COLLATE caseless'],
    ['a deferrable constraint', 'code text UNIQUE DEFERRABLE, title text'],
    ['a deferred constraint', 'code text UNIQUE DEFERRABLE INITIALLY DEFERRED, title text'],
    ['an exclusion constraint', 'code text UNIQUE, title text, EXCLUDE (code WITH =) DEFERRABLE'],
    ['domains', 'code word UNIQUE, title word'],
    ['a domain over an enum', 'code initial UNIQUE, title text'],
    ['a NOT NULL domain that the model lacks', 'code text UNIQUE, title text, other label'],
  ])('every operation works with %s', async (_, columns) => {
    await expectOperations(crudOf((await withColumns(columns, uniqueCode())).model, { searchable: ['code', 'title'] }));
  });

  describe.each(['text COLLATE caseless', 'citext'])('a STRING on %s', (type) => {
    async function setUp() {
      const table = await withColumns(`code ${type} UNIQUE, title ${type}`, uniqueCode());
      await table.run("INSERT INTO @ (code, title) VALUES ('Ada', 'b'), ('bob', 'A'), ('Cy', 'B'), ('di', 'a')");
      return { ...table, crud: crudOf(table.model) };
    }

    test('is filtered, searched and sorted as the column compares', async () => {
      const { crud } = await setUp();
      for (const code of ['ADA', { in: ['ADA'] }, { contains: 'Ad' }, { startsWith: 'AD', caseInsensitive: true }]) {
        expect(pluck(await crud.list({ where: { code } }))).toEqual([1]);
      }
      expect(pluck(await crud.list({ search: 'OB' }))).toEqual([2]);
      const input = { orderBy: [{ field: 'title' }], itemsPerPage: 1 };
      expect(pluck(await walk(crud.cursorPaginate, input))).toEqual([2, 4, 1, 3]);
    });

    test('conflicts as the column compares', async () => {
      const { crud } = await setUp();
      expect(await crud.upsert({ data: { code: 'ADA' } })).toMatchObject({ created: false, data: { id: 1 } });
      expect(pluck(await crud.upsertMany({ data: [{ code: 'eve' }, { code: 'BOB' }] }), 'created')).toEqual([
        true,
        false,
      ]);
      expect((await refusal(crud.upsertMany({ data: [{ code: 'fay' }, { code: 'FAY' }] })))[0]).toBe('VALIDATION');
      expect(await refusal(crud.create({ data: { code: 'CY' } }))).toEqual(['UNIQUE_VIOLATION', 'data.code']);
    });

    test('is written when only its case changes', async () => {
      const { crud, rows } = await setUp();
      await crud.update({ id: 1, data: { title: 'B' } });
      await crud.upsert({ data: { code: 'bob', title: 'a' } });
      await crud.updateMany({ where: { id: 3 }, data: { title: 'b' } });
      await crud.updateMany({ rows: [{ id: 4, data: { title: 'A' } }] });
      expect(pluck(await rows('SELECT title FROM @ ORDER BY id'), 'title')).toEqual(['B', 'a', 'b', 'A']);
    });
  });

  test('a deferred constraint lets rows swap values, and still refuses a duplicate by field', async () => {
    const { model, rows } = await withColumns('code text UNIQUE DEFERRABLE INITIALLY DEFERRED, title text');
    const crud = crudOf(model);
    await crud.createMany({ data: [{ code: 'a' }, { code: 'b' }] });
    const swap = ['b', 'a'].map((code, index) => ({ id: index + 1, data: { code } }));
    expect(await crud.updateMany({ rows: swap })).toEqual({ count: 2 });
    expect(await refusal(crud.create({ data: { code: 'a' } }))).toEqual(['UNIQUE_VIOLATION', 'data.code']);
    expect(await refusal(crud.update({ id: 1, data: { code: 'a' } }))).toEqual(['UNIQUE_VIOLATION', 'data.code']);
    expect(pluck(await rows('SELECT code FROM @ ORDER BY id'), 'code')).toEqual(['b', 'a']);
  });

  test('one of concurrent upserts creates the row under a deferrable constraint', async () => {
    const crud = crudOf((await withColumns('code text UNIQUE DEFERRABLE, title text', uniqueCode())).model);
    const results = await Promise.all(['a', 'b', 'c', 'd'].map((title) => crud.upsert({ data: { code: 'a', title } })));
    expect([results.filter(({ created }) => created).length, await crud.count()]).toEqual([1, 1]);
  });

  test('a deferred foreign key is refused by field', async () => {
    const { model } = await withColumns('parent int REFERENCES @ DEFERRABLE INITIALLY DEFERRED', { parent: INTEGER });
    const crud = crudOf(model);
    expect(await crud.createMany({ data: [{ parent: 2 }, { parent: 1 }] })).toHaveLength(2);
    expect(await refusal(crud.create({ data: { parent: 9 } }))).toEqual(['FOREIGN_KEY_VIOLATION', 'data.parent']);
    expect((await refusal(crud.delete({ id: 1 })))[0]).toBe('FOREIGN_KEY_VIOLATION');
    expect(await crud.count()).toBe(2);
  });

  test('an exclusion constraint is refused by field, and is no conflict target', async () => {
    const { model } = await withColumns('code text UNIQUE, during int4range, EXCLUDE USING gist (during WITH &&)', {
      code: { type: STRING, unique: true },
      during: RANGE(INTEGER),
    });
    const crud = crudOf(model);
    await crud.create({ data: { code: 'a', during: [1, 5] } });
    expect(await crud.upsert({ data: { code: 'a', during: [2, 6] } })).toMatchObject({ created: false });
    for (const name of ['create', 'upsert']) {
      const overlapping = crud[name]({ data: { code: 'b', during: [4, 9] } });
      expect(await refusal(overlapping)).toEqual(['UNIQUE_VIOLATION', 'data.during']);
    }
    expect((await refusal(crud.upsert({ data: { during: [2, 6] }, conflictFields: ['during'] })))[0]).toBe(
      'VALIDATION',
    );
  });

  test.each([
    ['the model declares', { type: STRING, unique: 'pair' }],
    ['the model lacks', { type: STRING }],
  ])('NULL conflicts in an index with NULLS NOT DISTINCT that %s', async (_, part) => {
    const { model } = await withColumns('code text, kind text, title text, UNIQUE NULLS NOT DISTINCT (code, kind)', {
      code: { ...part },
      kind: { ...part },
      title: STRING,
    });
    const crud = crudOf(model);
    const data = { code: 'a', kind: null };
    expect(await crud.upsert({ data })).toMatchObject({ created: true });
    expect(await crud.upsert({ data: { ...data, title: 'new' } })).toMatchObject({
      created: false,
      data: { id: 1, title: 'new' },
    });
    expect(pluck(await crud.upsertMany({ data: [{ code: 'b', kind: null }, data] }), 'created')).toEqual([true, false]);
    expect((await refusal(crud.upsertMany({ data: [data, data] })))[0]).toBe('VALIDATION');
    expect(await crud.count()).toBe(2);
  });

  test("a domain's default, NOT NULL and check count as the column's", async () => {
    const { model } = await withColumns('code text, title label', {
      code: STRING,
      title: { type: STRING, allowNull: false },
    });
    const crud = crudOf(model);
    expect(await crud.create({ data: {} })).toMatchObject({ title: 'none' });
    expect(pluck(await crud.createMany({ data: [{ title: 'own' }, { code: 'a' }] }), 'title')).toEqual(['own', 'none']);
    const rows = [
      { id: 1, data: { title: 'new' } },
      { id: 2, data: { code: 'b' } },
    ];
    expect(await crud.updateMany({ rows })).toEqual({ count: 2 });
    for (const title of [null, 'UPPER', 'toolong']) {
      expect(await refusal(crud.update({ id: 1, data: { title } }))).toEqual(['VALIDATION', 'data.title']);
    }
  });

  test('a filter may hold a value that a domain refuses', async () => {
    const crud = crudOf((await withColumns('code word, title label')).model);
    await crud.create({ data: { code: 'abcde' } });
    for (const code of ['UPPER', 'abcdefg', { in: ['UPPER', 'abcdefg'] }]) {
      expect(await crud.count({ where: { code } })).toBe(0);
    }
    expect(await crud.count({ where: { code: { gt: '0' } } })).toBe(1);
  });
});
