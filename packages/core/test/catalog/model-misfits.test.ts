import { DataTypes, Utils } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { ways } from '../support/models.js';
import { tablesOn } from '../support/tables.js';

const { sequelize } = await openDatabase();
const table = tablesOn(sequelize);
const { BIGINT, BLOB, INTEGER, STRING, TEXT } = DataTypes;

describe.each(ways)('an id that the model does not declare, %s', (_, hooks) => {
  test.each([
    ['integer', 7, 8],
    ['varchar(5)', 'ab', 'cd'],
    ['uuid', '00000000-0000-4000-8000-000000000001', '00000000-0000-4000-8000-000000000002'],
  ])('is written by the client if its %s has no default', async (type, id, other) => {
    const { model } = await table(`CREATE TABLE @ (id ${type} PRIMARY KEY, title text)`, { title: TEXT }, { hooks });
    const crud = crudOf(model);
    expect(await crud.create({ data: { id, title: 'a' } })).toEqual({ id, title: 'a' });
    expect(await crud.update({ id, data: { id, title: 'b' } })).toEqual({ id, title: 'b' });
    expect(await crud.upsert({ data: { id: other, title: 'c' } })).toMatchObject({ created: true });
    expect(await refusal(crud.create({ data: { title: 'd' } }))).toEqual(['VALIDATION', 'data.id']);
    expect(pluck(await crud.list({}))).toEqual([id, other]);
  });

  test('may be left to a trigger, and stays read-only as a serial', async () => {
    const filled = await table(
      `CREATE TABLE @ (id integer PRIMARY KEY, title text);
       CREATE FUNCTION @() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.id = 5; RETURN NEW; END';
       CREATE TRIGGER fill BEFORE INSERT ON @ FOR EACH ROW EXECUTE FUNCTION @()`,
      { title: TEXT },
      { hooks },
    );
    expect(await crudOf(filled.model).create({ data: {} })).toMatchObject({ id: 5 });
    const serial = await table('CREATE TABLE @ (id serial PRIMARY KEY, title text)', { title: TEXT }, { hooks });
    expect(await refusal(crudOf(serial.model).create({ data: { id: 1 } }))).toEqual(['VALIDATION', 'data.id']);
  });
});

function customType(name: string) {
  class Custom extends (DataTypes.ABSTRACT as any).prototype.constructor {
    key = name.toUpperCase();
    toSql = () => name;
  }
  return new ((Utils as any).classToInvokable(Custom))();
}

describe.each([
  ['a custom type', customType],
  ['a type by name', (name: string) => name],
])('%s on a domain', (_, typeOf) => {
  test('filters, sorts and pages as its base type', async () => {
    const { model, name, run } = await table('SELECT 1', {});
    await run(`CREATE DOMAIN @_word AS text; CREATE DOMAIN @_day AS date; CREATE DOMAIN @_time AS timestamptz;
      CREATE DOMAIN @_size AS int CHECK (VALUE > 0);
      CREATE TABLE @ (id serial PRIMARY KEY, word @_word, day @_day, time @_time, size @_size);
      INSERT INTO @ (word, day, time, size) VALUES ('pear', '2030-01-02', '2030-01-02 00:00:00.000002Z', 10),
        ('apple', '2030-01-01', '2030-01-02 00:00:00.000001Z', 9)`);
    const fields = ['word', 'day', 'time', 'size'];
    const attributes = Object.fromEntries(fields.map((field) => [field, typeOf(`${name}_${field}`)]));
    const crud = crudOf(sequelize.define(name, attributes, model.options), { sortable: fields });
    for (const field of fields) {
      const rows = await walk((input) => crud.cursorPaginate(input), { orderBy: [{ field }], itemsPerPage: 1 });
      expect(pluck(rows)).toEqual([2, 1]);
    }
    const found = async (where: object) => pluck(await crud.list({ where }));
    expect(await found({ word: { contains: 'ppl' } })).toEqual([2]);
    expect(await found({ day: { gt: '2030-01-01' } })).toEqual([1]);
    expect(await found({ time: { lt: new Date('2031-01-01') }, size: { in: [-1, 9] } })).toEqual([2]);
    expect(await refusal(crud.list({ where: { day: 'soon' } }))).toEqual(['VALIDATION', 'where.day']);
    const data = { word: 'fig', day: '2030-05-05', time: new Date('2030-05-05'), size: 1 };
    expect(await crud.create({ data })).toEqual({ id: 3, ...data });
  });
});

test('a custom type on no domain is not filtered', async () => {
  const { model } = await table('CREATE TABLE @ (id serial PRIMARY KEY, word text)', { word: customType('text_') });
  expect((await refusal(crudOf(model).list({ where: { word: 'a' } })))[0]).toBe('VALIDATION');
});

const base64 = Object.assign(new (DataTypes as any).postgres.BLOB(), {
  _bindParam: (value: Uint8Array, { bindParam }: any) => bindParam(Buffer.from(value).toString('base64')),
});

test.each([
  ['BLOB', BLOB],
  ['BLOB that is written in its own way', base64],
  ['binary string', STRING(20, true)],
])('cursor pages go through a %s on a text column', async (_, type) => {
  const { model } = await table(
    `CREATE TABLE @ (id serial PRIMARY KEY, body text);
     INSERT INTO @ (body) VALUES ('b'), ('a'), ('d'), (NULL), ('c'), ('a'), ('\\x00'), ('é')`,
    { body: type },
  );
  const crud = crudOf(model);
  const orderBy = [{ field: 'body' }];
  const all = await crud.list({ orderBy });
  expect(all).toHaveLength(8);
  for (const direction of ['forward', 'backward'])
    expect(await walk((input) => crud.cursorPaginate(input), { orderBy, itemsPerPage: 1 }, direction)).toEqual(all);
});

test('a many-to-many whose two ends are one column fails at start-up', () => {
  const Person = sequelize.define('Person', { name: TEXT });
  Person.belongsToMany(Person, { as: 'friends', through: 'friendships', foreignKey: 'friendId' });
  expect(() => crudOf(Person, { relations: { friends: { fields: ['name'] } } })).toThrow(
    /relations.friends.*Both ends of a link are friendships.friendId/,
  );
});

test('an id that overflows the real column ends only its own watcher', async () => {
  const { model } = await table('CREATE TABLE @ (id integer PRIMARY KEY, size integer); INSERT INTO @ VALUES (1, 2)', {
    id: { type: BIGINT, primaryKey: true },
    size: INTEGER,
  });
  const caller = routerOf(model, { procedures: ['watch'] }).createCaller({});
  const watchers = await Promise.all(['99999999999', '1'].map((id) => caller.watch({ id })));
  const iterators = watchers.map((events) => events[Symbol.asyncIterator]());
  const [overflowing, other] = await Promise.allSettled(iterators.map((events) => events.next()));
  await Promise.all(iterators.map((events) => events.return()));
  expect(overflowing?.status).toBe('rejected');
  expect(other).toMatchObject({ value: { value: { id: '1', size: 2 } } });
});
