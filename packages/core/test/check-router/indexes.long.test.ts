import { initTRPC } from '@trpc/server';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { checkRouter } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { pluck, routerOf } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { planOf, sentBy } from '../support/sql.js';
import { tablesOn } from '../support/tables.js';

const { sequelize, statements } = await openDatabase();
const table = tablesOn(sequelize);
const t = initTRPC.create();
const { TEXT, INTEGER, BOOLEAN, DATE } = DataTypes;
const paranoid = { timestamps: true, paranoid: true, createdAt: false, updatedAt: false };
const desc = (field: string, nulls?: string) => ({ field, direction: 'desc', nulls });

const items = (rows: number, options?: object) =>
  table(
    `CREATE TABLE @ (id serial PRIMARY KEY, "orgId" int, a int, b int, title varchar(255), live bool, "deletedAt" timestamptz);
    INSERT INTO @ ("orgId", a, b, title, live) SELECT n % 20, n * 7 % 1000, n, md5(n::text), TRUE FROM generate_series(1, ${rows}) n;
    ANALYZE @`,
    { orgId: INTEGER, a: INTEGER, b: INTEGER, title: TEXT, live: BOOLEAN },
    options,
  );
const missing = async (router: any) => (await checkRouter(router)).filter(({ code }) => code === 'MISSING_INDEX');

/** Runs the fixes, and expects the findings to clear and the call's statements to use each new index. */
async function expectFixed(router: any, call: (caller: any) => Promise<unknown>, count = 1) {
  const fixes = pluck(await missing(router), 'fix');
  expect(fixes).toHaveLength(count);
  for (const fix of fixes) await sequelize.query(fix);
  expect(await missing(router)).toEqual([]);
  const sent = await sentBy(statements, () => call(router.createCaller({ orgId: 1 })));
  const plans = await Promise.all(sent.map((text) => planOf(sequelize, text)));
  const names = fixes.map((fix) => /INDEX "(.*?)" ON/.exec(fix)?.[1]?.replaceAll('""', '"'));
  expect(pluck(plans.flat(), 'Index Name')).toEqual(expect.arrayContaining(names));
  return fixes.join('\n');
}

describe('a fix clears its finding, and is used', () => {
  const page = (input?: object) => (caller: any) => caller.cursorPaginate(input);

  test.each<[string, object, string, object?]>([
    ['the default order', { defaultOrderBy: [desc('a')] }, '("a", "id")'],
    ['NULLS LAST', { defaultOrderBy: [desc('a', 'last')] }, '("a" NULLS FIRST, "id")'],
    ['mixed directions', { defaultOrderBy: [desc('a'), { field: 'b' }] }, '("a", "b" DESC, "id" DESC)'],
    ['the cursor order', { cursorColumn: 'b' }, '("b", "id")'],
    ['a scope', { scope: sameOrg, cursorColumn: 'b' }, '("orgId", "b", "id")'],
    ['a scope with a list', { scope: ({ ctx }: any) => ({ orgId: [ctx.orgId, 2] }), cursorColumn: 'b' }, '("b", "id")'],
    ['sortable', { sortable: ['id', 'title'] }, '("title", "id")', { orderBy: [desc('title')] }],
  ])('%s', async (_, options, columns, input) => {
    const { model, name } = await items(5000);
    expect(await expectFixed(routerOf(model, options), page(input))).toContain(`ON "public"."${name}" ${columns};`);
  });

  test('searchable, with the extension', async () => {
    const { model } = await items(30_000);
    const router = routerOf(model, { searchable: ['title', 'b'] });
    const fixes = await expectFixed(router, (caller) => caller.count({ search: '12345' }), 2);
    expect(fixes).toMatch(/^CREATE EXTENSION IF NOT EXISTS pg_trgm; CREATE INDEX/);
  });

  test('searchable, under a loose collation and with the extension off the search path', async () => {
    const { model } = await table(
      `CREATE COLLATION @_loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      CREATE TABLE @ (id serial PRIMARY KEY, a text COLLATE @_loose);
      INSERT INTO @ (a) SELECT md5(n::text) FROM generate_series(1, 30000) n; ANALYZE @;
      CREATE EXTENSION IF NOT EXISTS pg_trgm; CREATE SCHEMA extensions; ALTER EXTENSION pg_trgm SET SCHEMA extensions`,
      { a: TEXT },
    );
    try {
      await expectFixed(routerOf(model, { searchable: ['a'] }), (caller) => caller.count({ search: '12345' }));
    } finally {
      await sequelize.query('ALTER EXTENSION pg_trgm SET SCHEMA public');
    }
  });

  test.each<[string, object, object, string]>([
    ['hasMany', { foreignKey: 'a' }, {}, '("a")'],
    ['hasMany', { foreignKey: 'orgId' }, { limit: 2, orderBy: [desc('b')] }, '("orgId", "b", "id")'],
    ['hasOne', { foreignKey: 'b' }, {}, '("b")'],
    ['belongsTo', { foreignKey: 'a', targetKey: 'b' }, {}, '("b")'],
  ])('%s %j', async (kind, keys, options, columns) => {
    const [parent, child] = [await items(3), await items(5000)];
    parent.model[kind](child.model, { as: 'other', ...keys });
    const router = routerOf(parent.model, { relations: { other: { fields: ['id'], ...options } } });
    expect(await expectFixed(router, page({ include: { other: true } }))).toContain(`"${child.name}" ${columns}`);
  });

  test('a join table, and its reverse for a listed filter', async () => {
    const [parent, child] = [await items(5000), await items(5000)];
    const links = await table('CREATE TABLE @ AS SELECT n AS x, n AS y FROM generate_series(1, 5000) n; ANALYZE @', {});
    parent.model.belongsToMany(child.model, { as: 'tags', through: links.model, foreignKey: 'x', otherKey: 'y' });
    const relations = { tags: { fields: ['id'] } };
    const included = page({ include: { tags: true }, itemsPerPage: 2 });
    expect(await expectFixed(routerOf(parent.model, { relations }), included)).toContain('("x", "y")');
    const filtered = routerOf(parent.model, { relations, filterable: ['tags'] });
    expect(await expectFixed(filtered, page({ where: { tags: { some: { id: 7 } } } }))).toContain('("y", "x")');
  });

  test('odd and long names, in a schema, beside a name that is taken', async () => {
    const long = 'é'.repeat(28);
    await sequelize.query(`CREATE SCHEMA "My Schema";
      CREATE TABLE "My Schema"."${long}" AS SELECT n AS id, n AS "order", n AS "or der" FROM generate_series(1, 5000) n;
      ALTER TABLE "My Schema"."${long}" ADD PRIMARY KEY (id); ANALYZE "My Schema"."${long}";
      CREATE TABLE "My Schema"."${long}_or_idx" ()`);
    const options = { schema: 'My Schema', tableName: long, timestamps: false };
    const model = sequelize.define(
      'Odd',
      { a: { type: INTEGER, field: 'order' }, b: { type: INTEGER, field: 'or der' } },
      options,
    );
    const both = (caller: any) => Promise.all(['a', 'b'].map((field) => caller.first({ orderBy: [{ field }] })));
    await expectFixed(routerOf(model, { sortable: ['a', 'b'] }), both, 2);
  });
});

describe('an index that exists', () => {
  const byA = { defaultOrderBy: [{ field: 'a' }] };
  const search = { searchable: ['title'] };
  const live = { defaultScope: { where: { live: true, b: 1 } } };

  test.each<[boolean, string, object, object?]>([
    [true, '(a, id)', byA],
    [true, '(a, id, b)', byA],
    [true, '(a DESC, id DESC)', byA],
    [true, 'UNIQUE (a)', byA],
    [false, '(a)', byA],
    [false, '(a, b, id)', byA],
    [false, '(a DESC, id)', byA],
    [false, '(a NULLS FIRST, id)', byA],
    [true, '(a DESC NULLS LAST, id DESC)', { defaultOrderBy: [desc('a', 'last')] }],
    [false, '(a, id)', { defaultOrderBy: [desc('a', 'last')] }],
    [false, 'USING brin (a, id)', byA],
    [false, '(title COLLATE "C", id)', { sortable: ['title'] }],
    [false, '(title varchar_pattern_ops, id)', { sortable: ['title'] }],
    [false, 'UNIQUE (lower(title))', { sortable: ['title'] }],
    [false, '("orgId", a, id)', byA],
    [true, '("orgId", a, id)', { ...byA, scope: sameOrg }],
    [true, 'UNIQUE ("orgId", a)', { ...byA, scope: sameOrg }],
    [true, '("orgId", a, id)', { ...byA, scope: (args: unknown) => sameOrg(args) }],
    [true, '(a, id)', { ...byA, scope: sameOrg }],
    [false, '(b, a, id)', { ...byA, scope: sameOrg }],
    [true, '(a, id) WHERE "deletedAt" IS NULL', byA, paranoid],
    [false, '(a, id) WHERE "deletedAt" IS NULL', byA],
    [false, '(a, id) WHERE "deletedAt" IS NULL AND live', byA, paranoid],
    [false, '("deletedAt", a, id)', byA, paranoid],
    [true, '(a, id) WHERE live AND b = 1', byA, live],
    [false, '(a, id) WHERE b = 2', byA, live],
    [true, '(live, a, id)', byA, live],
    [true, 'USING gin (title gin_trgm_ops)', search],
    [true, 'USING gist (title gist_trgm_ops)', search],
    [true, 'USING gin ((b::text) gin_trgm_ops, (title::text) gin_trgm_ops)', search],
    [false, 'USING gin (lower(title) gin_trgm_ops)', search],
    [false, '(title)', search],
  ])('serves: %s, %s, case %#', async (expected, definition, options, ...[modelOptions]) => {
    const { model, run } = await items(0, modelOptions);
    const [, unique = '', rest] = /^(UNIQUE )?(.*)/.exec(definition) ?? [];
    await run(`CREATE EXTENSION IF NOT EXISTS pg_trgm; CREATE ${unique} INDEX ON @ ${rest}`);
    expect(await missing(routerOf(model, options))).toHaveLength(expected ? 0 : 1);
  });
});

test('nothing is asked for unlisted fields, unmounted procedures, orders through relations or views', async () => {
  const [{ model }, other] = [await items(0), await items(0)];
  model.belongsTo(other.model, { as: 'other', foreignKey: 'b' });
  const view = await table(`CREATE VIEW @ AS SELECT * FROM ${other.name}`, { title: TEXT });
  const listed = { sortable: ['title'], searchable: ['title'] };
  const router = t.router({
    plain: routerOf(model),
    single: routerOf(model, { ...listed, procedures: ['get'] }),
    through: routerOf(model, { relations: { other: { fields: ['a'] } }, sortable: ['other.a'] }),
    view: routerOf(view.model, listed),
  });
  expect(await missing(router)).toEqual([]);
});

test('one index is proposed for all that it would serve', async () => {
  const [parent, child] = [await items(0), await items(0)];
  parent.model.hasMany(child.model, { as: 'children', foreignKey: 'a' });
  const parents = routerOf(parent.model, { relations: { children: { fields: ['id'] } } });
  const children = routerOf(child.model, { sortable: ['a'], defaultOrderBy: [desc('a')] });
  const findings = await missing(t.router({ parents, children }));
  expect(findings).toMatchObject([{ severity: 'warning', model: child.name, field: 'a' }]);
  expect(findings[0]?.message).toMatch(/default order.*sortable field "a".*relation "children"/);
  expect(await missing(t.router({ children, parents }))).toEqual(findings);
});

test('a search that no index can serve has no fix', async () => {
  const { model } = await table('CREATE TABLE @ (id serial PRIMARY KEY, at timestamptz)', { at: DATE });
  expect(pluck(await missing(routerOf(model, { searchable: ['at'] })), 'fix')).toEqual([undefined]);
});

describe('upsert.conflictFields', () => {
  const upsert = { conflictFields: ['title'] };

  test.each<[object, object, string]>([
    [{}, {}, '("title");'],
    [{ scope: sameOrg, assign: sameOrg }, {}, '("orgId", "title");'],
    [{}, { indexes: [{ unique: true, fields: ['title'], where: { live: true } }] }, '("title") WHERE ("live" = true);'],
  ])('with no unique index is an error, which its fix clears: case %#', async (options, modelOptions, ending) => {
    const router = routerOf((await items(0, modelOptions)).model, { ...options, upsert });
    const findings = await missing(router);
    expect(findings).toMatchObject([{ severity: 'error', field: 'title', fix: expect.stringContaining(ending) }]);
    await sequelize.query(findings[0]?.fix as string);
    expect(await missing(router)).toEqual([]);
    const call = () => router.createCaller({ orgId: 1 }).upsert({ data: { title: 'a', live: true } });
    expect(pluck([await call(), await call()], 'created')).toEqual([true, false]);
  });

  test.each(['CREATE UNIQUE INDEX ON @ (lower(title))', 'ALTER TABLE @ ADD UNIQUE (title) DEFERRABLE'])(
    'is covered after %s',
    async (sql) => {
      const { model, run } = await items(0);
      await run(sql);
      expect(await missing(routerOf(model, { upsert }))).toEqual([]);
    },
  );
});
