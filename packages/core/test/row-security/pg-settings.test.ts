import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { crudOf, pluck } from '../support/loose.js';
import { ways } from '../support/models.js';
import { outcomeOf } from '../support/outcome.js';
import { openDatabaseWithRole } from '../support/role.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: owner, connect, role } = await openDatabaseWithRole();
const secure = (table: string) => `
  ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
  CREATE POLICY tenant ON ${table} USING (org = current_setting('app.org', true));
  GRANT ALL ON ${table}, ${table}_id_seq TO ${role};`;
await owner.query(`
  CREATE TABLE docs (id serial PRIMARY KEY, title text, org text DEFAULT current_setting('app.org', true));
  CREATE TABLE pages (id serial PRIMARY KEY, doc_id integer, org text);
  INSERT INTO pages (doc_id, org) VALUES (1, '1'), (1, '2');
  ${secure('docs')} ${secure('pages')}`);
beforeEach(async () => {
  await owner.query(
    `TRUNCATE docs RESTART IDENTITY; INSERT INTO docs (title, org) VALUES ('ours', '1'), ('theirs', '2')`,
  );
});

// With one connection, whatever a call leaves on it shows in the next query.
const sequelize = connect({ pool: { max: 1, acquire: 2000 }, define: { timestamps: false, underscored: true } });
const SETTINGS = `SELECT current_user::text AS role, coalesce(current_setting('app.org', true), '') AS org`;
const settings = async (transaction?: any) => (await sequelize.query(SETTINGS, { plain: true, transaction })) as object;
const untouched = await settings();

function docsWith(hooks: object, options = {}) {
  const Doc = sequelize.define('Doc', { title: DataTypes.TEXT }, { hooks });
  Doc.hasMany(sequelize.define('Page', {}), { as: 'pages', foreignKey: 'docId' });
  return crudOf(Doc, {
    pgSettings: async ({ ctx }) => ({ role, 'app.org': ctx.org }),
    relations: { pages: { fields: ['id'] } },
    facets: ['title'],
    ...options,
  });
}
const as = (org: unknown) => ({ ctx: { org } });
const data = { title: 'new' };
const stored = async () => pluck(await rowsOf(owner, `SELECT org || ' ' || title AS doc FROM docs ORDER BY id`), 'doc');

test('the settings hold for each statement of a read, and for nothing after it', async () => {
  const docs = docsWith({});
  expect(await docs.offsetPaginate({ include: { pages: true }, facets: true, itemsPerPage: 1 }, as(1))).toMatchObject({
    data: [{ id: 1, pages: [{ id: 1 }] }],
    pagination: { totalCount: 1 },
    filterAttributes: { title: [{ value: 'ours', count: 1 }] },
  });
  expect(await settings()).toEqual(untouched);
  expect(await docs.aggregate({}, as(2))).toMatchObject([{ count: 1 }]);
  expect(await outcomeOf(docs.get({ id: 2 }, as(1)))).toBe('NOT_FOUND');
  expect(await settings()).toEqual(untouched);
});

test("concurrent calls do not see each other's settings, and neither does a plain query", async () => {
  const docs = docsWith({});
  const orgs = [1, 2, 2, 1, 3, 1, 2];
  const seen = await Promise.all(orgs.map(async (org) => [pluck(await docs.list({}, as(org))), await settings()]));
  expect(seen).toEqual(orgs.map((org) => [org === 3 ? [] : [org], untouched]));
});

describe.each(ways)('writes %s', (_, hooks) => {
  test('are bounded by the settings, which end with them', async () => {
    const docs = docsWith(hooks);
    await docs.create({ data }, as(1));
    await docs.createMany({ data: [data] }, as(2));
    expect(await docs.updateMany({ where: { id: { gte: 1 } }, data: { title: 'x' } }, as(1))).toEqual({ count: 2 });
    expect(await docs.deleteMany({ where: { id: { gte: 3 } } }, as(1))).toEqual({ count: 1 });
    expect(await settings()).toEqual(untouched);
    expect(await outcomeOf(docs.update({ id: 2, data }, as(1)))).toBe('NOT_FOUND');
    expect(await outcomeOf(docs.delete({ id: 2 }, as(1)))).toBe('NOT_FOUND');
    expect(await settings()).toEqual(untouched);
    expect(await stored()).toEqual(['1 x', '2 theirs', '2 new']);
  });

  test("in an outer transaction, put that one's settings back, whether they succeed or fail", async () => {
    const docs = docsWith(hooks);
    const outer = { ...untouched, org: 'outer' };
    await withTransaction(sequelize, async (transaction) => {
      await sequelize.query(`SET LOCAL app.org = 'outer'`, { transaction });
      await docs.create({ data }, as(1));
      expect(await settings(transaction)).toEqual(outer);
      expect(await outcomeOf(docs.update({ id: 2, data }, as(1)))).toBe('NOT_FOUND');
      expect(await settings(transaction)).toEqual(outer);
      const lists = await Promise.all([1, 2].map((org) => docs.list({}, as(org))));
      expect(lists.map((rows) => pluck(rows))).toEqual([[1, 3], [2]]);
      expect(await settings(transaction)).toEqual(outer);
    });
    expect(await settings()).toEqual(untouched);
    expect(await stored()).toEqual(['1 ours', '2 theirs', '1 new']);
  });
});

test.each<[string, object, string[]]>([
  ['list', {}, ['scope', 'beforeFind', 'afterFind']],
  ['update', { id: 1, data }, ['scope', 'beforeFind', 'afterFind', 'beforeUpdate', 'afterUpdate']],
])('they hold for the queries of the scope and the hooks of %s', async (method, input, places) => {
  const seen: Record<string, object> = {};
  const look = (place: string) => async () => {
    seen[place] = await settings();
    return {};
  };
  const hooks = Object.fromEntries(places.slice(1).map((hook) => [hook, look(hook)]));
  await docsWith(hooks, { scope: look('scope') })[method](input, as(1));
  expect(seen).toEqual(Object.fromEntries(places.map((place) => [place, { role, org: '1' }])));
});

test("a call that a hook makes with other settings leaves the write's own in place", async () => {
  const seen: unknown[] = [];
  const inner = docsWith({});
  const beforeCreate = async () => void seen.push(pluck(await inner.list({}, as(2))), await settings());
  await docsWith({ beforeCreate }).create({ data }, as(1));
  expect(seen).toEqual([[2], { role, org: '1' }]);
  expect(await stored()).toEqual(['1 ours', '2 theirs', '1 new']);
});

test('a value arrives as it is, quotes and all', async () => {
  const org = `it's "$1"; \\ :name`;
  await docsWith({}).create({ data }, as(org));
  expect((await stored())[2]).toBe(`${org} new`);
});

test.each([
  ['throws', () => Promise.reject(new Error('No session'))],
  ['names a role that does not exist', () => ({ role: `${role}_missing` })],
])('if it %s, the call fails and does not run with the rights of the connection', async (_, pgSettings) => {
  const docs = docsWith({}, { pgSettings });
  expect(await outcomeOf(docs.list({}, as(1)))).not.toBe('OK');
  expect(await outcomeOf(docs.delete({ id: 2 }, as(1)))).not.toBe('OK');
  expect([await stored(), await settings()]).toEqual([['1 ours', '2 theirs'], untouched]);
});

test('it must be a function', () => {
  expect(() => docsWith({}, { pgSettings: { role } })).toThrow(/pgSettings.*function/);
});
