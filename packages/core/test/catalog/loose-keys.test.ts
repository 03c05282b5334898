import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, tablesOn } from '../support/tables.js';

const { BOOLEAN, INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const create = tablesOn(sequelize);
const call = { ctx: {} };
const firstOrg = { scope: () => ({ org: 1 }), assign: () => ({ org: 1 }) };
const SHARED = ['MULTIPLE_RESULTS'];

describe.each(ways)('a key that the table does not enforce, %s', (_, hooks) => {
  async function setUp() {
    const table = await create(
      `CREATE TABLE @ (org int, code text, title text, UNIQUE (org, code));
      INSERT INTO @ VALUES (1, 'a', 'ours'), (2, 'a', 'theirs')`,
      { org: INTEGER, ...codeAndTitle() },
      { hooks },
    );
    return { ...table, theirs: async () => pluck(await table.rows('SELECT title FROM @ WHERE org = 2'), 'title') };
  }

  test('keeps an update within the scope', async () => {
    const { model, theirs } = await setUp();
    const write = crudOf(model, { ...firstOrg, key: 'code' }).update({ id: 'a', data: { title: 'new' } }, call);
    expect(await refusal(write)).toEqual(SHARED);
    expect(await theirs()).toEqual(['theirs']);
  });

  test('keeps deleteMany within the scope', async () => {
    const { model, theirs } = await setUp();
    const write = crudOf(model, { ...firstOrg, key: 'code' }).deleteMany({ where: { title: 'ours' } }, call);
    expect(await refusal(write)).toEqual(SHARED);
    expect(await theirs()).toEqual(['theirs']);
  });

  test('keeps updateMany within its filter', async () => {
    const { model, theirs } = await setUp();
    const write = crudOf(model, { key: 'code' }).updateMany({ where: { org: 1 }, data: { title: 'new' } });
    expect(await refusal(write)).toEqual(SHARED);
    expect(await theirs()).toEqual(['theirs']);
  });

  test('refuses a bulk write if part of the key is NULL', async () => {
    const { model, rows } = await create(
      "CREATE TABLE @ (org int, code text, title text); INSERT INTO @ VALUES (1, NULL, 'old'), (1, 'a', 'old')",
      { org: INTEGER, ...codeAndTitle() },
      { hooks },
    );
    const deletion = crudOf(model, { key: ['org', 'code'] }).deleteMany({ where: { title: 'old' } });
    expect(await refusal(deletion)).toEqual(['VALIDATION', 'where']);
    expect(await rows('SELECT * FROM @')).toHaveLength(2);
  });

  test('removes only the links within the scope of the join model', async () => {
    const side = 'CREATE TABLE @ (id int PRIMARY KEY); INSERT INTO @ VALUES (1)';
    const [team, user] = [await create(side, {}), await create(side, {})];
    const { model, rows } = await create(
      `CREATE TABLE @ (team int, member int, owner boolean, PRIMARY KEY (team, member, owner));
      INSERT INTO @ VALUES (1, 1, TRUE), (1, 1, FALSE)`,
      { owner: BOOLEAN },
      { hooks },
    );
    const through = { model, scope: { owner: true } };
    team.model.belongsToMany(user.model, { as: 'owners', through, foreignKey: 'team', otherKey: 'member' });
    const teams = crudOf(team.model, { relations: { owners: { fields: ['id'], idsField: 'ownerIds' } } });
    await teams.removeRelated({ id: 1, relation: 'owners', ids: [1] });
    expect(pluck(await rows('SELECT owner FROM @'), 'owner')).toEqual([false]);
  });

  test('upserts a row of a partitioned table, whose own key also holds the partition key', async () => {
    const { model } = await create(
      `CREATE TABLE @ (code text, org int, title text, PRIMARY KEY (code, org)) PARTITION BY LIST (org);
      CREATE TABLE @_rest PARTITION OF @ DEFAULT; INSERT INTO @ VALUES ('a', 1, 'old')`,
      { code: { type: STRING, primaryKey: true }, org: INTEGER, title: STRING },
      { hooks },
    );
    const upsert = crudOf(model, firstOrg).upsert({ data: { code: 'a', title: 'new' } }, call);
    expect(await upsert).toMatchObject({ created: false, data: { title: 'new' } });
  });

  test('unlinks and links a pair that has a history of deleted links', async () => {
    const side = 'CREATE TABLE @ (id int PRIMARY KEY); INSERT INTO @ VALUES (1)';
    const [team, user] = [await create(side, {}), await create(side, {})];
    const { model, rows } = await create(
      `CREATE TABLE @ (team int, member int, "deletedAt" timestamptz);
      CREATE UNIQUE INDEX ON @ (team, member) WHERE "deletedAt" IS NULL;
      INSERT INTO @ VALUES (1, 1, '2020-01-01Z'), (1, 1, NULL)`,
      {},
      { hooks, timestamps: true, createdAt: false, updatedAt: false, paranoid: true },
    );
    team.model.belongsToMany(user.model, { as: 'users', through: model, foreignKey: 'team', otherKey: 'member' });
    const teams = crudOf(team.model, { relations: { users: { fields: ['id'], idsField: 'userIds' } } });
    await teams.removeRelated({ id: 1, relation: 'users', ids: [1] });
    expect(await rows('SELECT DISTINCT "deletedAt" FROM @ WHERE "deletedAt" IS NOT NULL')).toHaveLength(2);
    await teams.addRelated({ id: 1, relation: 'users', ids: [1] });
    expect(await rows('SELECT * FROM @ WHERE "deletedAt" IS NULL')).toHaveLength(1);
  });

  test('does not let a cursor skip a row', async () => {
    const { model } = await setUp();
    expect(await refusal(crudOf(model, { key: 'code' }).cursorPaginate({ itemsPerPage: 1 }))).toEqual(SHARED);
  });
});

test('a hidden field does not decide the order of rows that have no key', async () => {
  const { model, run } = await create("CREATE TABLE @ (salary, name) AS VALUES (3, 'a'), (1, 'b'), (2, 'c')", {
    salary: INTEGER,
    name: STRING,
  });
  const crud = crudOf(model, { hidden: ['salary'] });
  const before = await crud.list({});
  await run('UPDATE @ SET salary = -salary');
  expect(await crud.list({})).toEqual(before);
});
