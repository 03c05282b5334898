import { DataTypes, literal } from 'sequelize';
import { describe, expect, test, vi } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, walk } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, expectOperations, tablesOn } from '../support/tables.js';

const { ARRAY, DATE, INTEGER, STRING, TEXT } = DataTypes;
vi.stubEnv('TZ', 'America/New_York');
const { sequelize, connect } = await openDatabase();

describe.each(ways)('%s', (_, hooks) => {
  // The process, Sequelize and the database each have a zone of their own.
  describe.each([false, true])('a timestamp with no zone, with keepDefaultTimezone: %s', (keepDefaultTimezone) => {
    const dialectOptions = { options: '-c TimeZone=Pacific/Auckland' };
    const options = { timezone: '+05:30', keepDefaultTimezone, dialectOptions };
    const create = tablesOn(connect(options), { hooks });
    const hour = (number: number) => new Date(Date.UTC(2030, 0, 1, number));

    test("is written, filtered and paged in Sequelize's zone", async () => {
      const { model, rows } = await create('CREATE TABLE @ (id serial PRIMARY KEY, at timestamp)', { at: DATE });
      const crud = crudOf(model);
      expect(await crud.create({ data: { at: hour(1) } })).toEqual({ id: 1, at: hour(1) });
      await crud.createMany({ data: [{ at: hour(2) }, {}, {}] });
      await crud.update({ id: 3, data: { at: hour(3) } });
      await crud.updateMany({ rows: [{ id: 4, data: { at: hour(4) } }] });
      const stored = await rows("SELECT to_char(at, 'HH24:MI') AS time FROM @ ORDER BY id");
      expect(pluck(stored, 'time')).toEqual(['06:30', '07:30', '08:30', '09:30']);

      const matching = async (at: unknown) => pluck(await crud.list({ where: { at } }));
      expect(await matching(hour(2))).toEqual([2]);
      expect(await matching({ in: [hour(1), hour(4)] })).toEqual([1, 4]);
      expect(await matching({ gt: hour(1), lte: '2030-01-01T03:00:00Z' })).toEqual([2, 3]);
      const walked = await walk(crud.cursorPaginate, { orderBy: [{ field: 'at' }], itemsPerPage: 1 });
      expect(pluck(walked, 'at')).toEqual([1, 2, 3, 4].map(hour));
      expect(await crud.aggregate({ max: ['at'] })).toMatchObject([{ max: { at: hour(4) } }]);
    });

    test('is a key', async () => {
      const { model, rows } = await create('CREATE TABLE @ (at timestamp PRIMARY KEY, title text)', {
        at: { type: DATE, primaryKey: true },
        title: STRING,
      });
      const crud = crudOf(model, { scope: () => ({ title: ['old', 'new'] }) });
      const [at, call] = [hour(1), { ctx: {} }];
      expect(await crud.create({ data: { at, title: 'old' } }, call)).toEqual({ at, title: 'old' });
      expect(await crud.get({ id: at }, call)).toEqual({ at, title: 'old' });
      expect(await crud.update({ id: at, data: { title: 'new' } }, call)).toEqual({ at, title: 'new' });
      const data = [at, hour(2)].map((at) => ({ at, title: 'old' }));
      expect(pluck(await crud.upsertMany({ data }, call), 'created')).toEqual([false, true]);
      expect(await crud.delete({ id: at }, call)).toEqual({ at, title: 'old' });
      expect(await rows('SELECT at::text FROM @')).toEqual([{ at: '2030-01-01 07:30:00' }]);
    });
  });

  describe('with array_nulls off', () => {
    const create = tablesOn(connect({ dialectOptions: { options: '-c array_nulls=off' } }), { hooks });

    test('every operation works', async () => {
      const { model, rows } = await create('CREATE TABLE @ (id serial PRIMARY KEY, code text UNIQUE, title text)', {
        ...codeAndTitle(),
        code: { type: STRING, unique: true },
      });
      expect(await rows("SELECT ('{NULL}'::text[])[1] AS item")).toEqual([{ item: 'NULL' }]);
      await expectOperations(crudOf(model));
    });

    const values = [
      { title: null, size: null },
      { title: 'NULL', size: 1 },
    ];
    const lists = [{ words: [null, 'NULL'], sizes: [1, null] }];

    test.each([
      ['a column', values],
      ['an array', lists],
    ])('NULL in %s stays apart from the word', async (_, data) => {
      const { model, rows } = await create(
        'CREATE TABLE @ (id serial PRIMARY KEY, title text, size int, words text[], sizes int[])',
        { title: TEXT, size: INTEGER, words: ARRAY(TEXT), sizes: ARRAY(INTEGER) },
      );
      const crud = crudOf(model);
      await crud.createMany({ data });
      for (const row of data) await crud.create({ data: row });
      const blank = await crud.createMany({ data: data.map(() => ({ title: 'old', size: 9 })) });
      await crud.updateMany({ rows: data.map((row, index) => ({ id: blank[index].id, data: row })) });
      const stored = pluck(await rows('SELECT to_json(t) AS row FROM @ t ORDER BY id'), 'row');
      expect(stored).toMatchObject([...data, ...data, ...data]);
      expect(await crud.list()).toEqual(stored);
      const where = data === values ? { title: { in: [null, 'other'] } } : { words: { eq: [null, 'NULL'] } };
      expect(await crud.count({ where })).toBe(3);
    });
  });

  test.each<[string, object]>([
    ['list', {}],
    ['create', { data: { code: 'c' } }],
    ['update', { id: 1, data: { title: 'new' } }],
    ['upsert', { data: { code: 'a', title: 'new' } }],
    ['upsertMany', { data: [{ code: 'c' }, { code: 'd' }] }],
  ])("a subquery of the app's that gives several rows is INTERNAL in %s", async (name, input) => {
    const several = '(SELECT generate_series(1, 2))';
    const { model, run } = await tablesOn(sequelize, { hooks })(
      "CREATE TABLE @ (id serial PRIMARY KEY, code text UNIQUE, title text); INSERT INTO @ (code) VALUES ('a')",
      { ...codeAndTitle(), code: { type: STRING, unique: true } },
    );
    const scoped = crudOf(model, { scope: () => literal(`id >= ${several}`) });
    expect((await failure(scoped[name](input, { ctx: {} }))).errorCode).toBe('INTERNAL');
    if (name === 'list') return;

    await run(`
      CREATE FUNCTION @_fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.title = ${several}; RETURN NEW; END';
      CREATE TRIGGER fail BEFORE INSERT OR UPDATE ON @ FOR EACH ROW EXECUTE FUNCTION @_fail()`);
    expect(await refusal(crudOf(model)[name](input))).toEqual(['INTERNAL']);
  });
});
