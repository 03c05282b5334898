import { initTRPC, lazy } from '@trpc/server';
import { DataTypes } from 'sequelize';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { checkRouter } from '../../src/db/index.js';
import { readProcedures } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { routerOf } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { tablesOn } from '../support/tables.js';

const { sequelize, connect } = await openDatabase();
const table = tablesOn(sequelize);
const t = initTRPC.create();
const { STRING, TEXT, INTEGER, BIGINT, BOOLEAN, DATE, DATEONLY, DECIMAL, UUID, JSONB, ENUM, ARRAY } = DataTypes;
const reads = { procedures: readProcedures };
const create = (columns: string) => `CREATE TABLE @ (id serial PRIMARY KEY${columns && `, ${columns}`})`;

async function found(router: any) {
  return (await checkRouter(router)).map(({ severity, code, field }) => [severity, code, field].join(' ').trim());
}
const check = (model: unknown, options?: object) => found(routerOf(model, options));

describe('routers', () => {
  const absent = (name: string) => routerOf(sequelize.define(name, {}));

  test.each([undefined, null, {}, 'posts', t.procedure.query(() => 1), t.router({}).createCaller])(
    'what is no router is refused: case %#',
    async (value) => {
      await expect(checkRouter(value as any)).rejects.toThrow(/checkRouter expects a tRPC router/);
    },
  );

  test('nested, merged and lazy ones are found, once each and in a stable order', async () => {
    const [a, b, c, d] = ['A', 'B', 'C', 'D'].map(absent);
    const own = t.router({ ping: t.procedure.query(() => 1) });
    const inner = t.router({ d: lazy(async () => d) });
    const router = t.router({
      later: lazy(async () => inner),
      c: t.mergeRouters(c, own),
      x: { b, a },
      again: absent('A'),
    });
    const findings = await checkRouter(router);
    expect(findings.map(({ model }) => model)).toEqual(['A', 'B', 'C', 'D']);
    expect(findings[0]).toMatchObject({ code: 'MISSING_TABLE', severity: 'error' });
    expect(await checkRouter(t.router({ a, b, c, d }))).toEqual(findings);
    expect(await checkRouter(own)).toEqual([]);
  });

  test('only the procedures that are mounted count', async () => {
    const { model } = await table(create('extra text NOT NULL'), {});
    const all = routerOf(model);
    expect(await found(t.router({ list: all.list, update: all.update }))).toEqual([]);
    expect(await found(t.router({ add: all.create }))).toEqual(['error NULLABILITY extra']);
  });

  test('one from another copy of the library is checked alike', async () => {
    vi.resetModules();
    const copy: any = await import('../../src/index.js');
    const { model } = await table(create('a text, b text UNIQUE'), { a: TEXT, b: TEXT });
    const options = { sortable: ['a', 'b'], searchable: ['a'], upsert: { conflictFields: ['b'] } };
    const findings = await checkRouter(copy.createCrudRouter(model, options));
    expect(findings).toHaveLength(2);
    expect(findings).toEqual(await checkRouter(routerOf(model, options)));
  });

  test('it only reads, and calls no policy', async () => {
    const { name } = await table(create('a text'), {});
    const own = connect({ dialectOptions: { options: '-c default_transaction_read_only=on' } });
    const policy = vi.fn();
    const model = own.define(name, { a: TEXT }, { tableName: name, timestamps: false });
    expect(await check(model, { scope: policy, assign: policy, pgSettings: policy, sortable: ['a'] })).toHaveLength(1);
    expect(policy).not.toHaveBeenCalled();
  });

  test('a table that each call finds by its own search path is no error', async () => {
    const pgSettings = () => ({ search_path: 'tenant' });
    expect(await check(sequelize.define('Elsewhere', {}), { pgSettings })).toEqual(['warning MISSING_TABLE']);
  });
});

describe('columns', () => {
  test('a missing one, where a call names it', async () => {
    const { model } = await table(create('a text'), { a: TEXT, b: TEXT, c: DataTypes.VIRTUAL });
    expect(await check(model)).toEqual(['error MISSING_COLUMN b']);
    expect(await check(model, { ...reads, hidden: ['b'] })).toEqual([]);
    await routerOf(model, { ...reads, hidden: ['b'] })
      .createCaller({})
      .list();

    const parent = await table(create('"childId" int'), {});
    parent.model.belongsTo(model, { as: 'child', foreignKey: 'childId' });
    expect(await check(parent.model, { relations: { child: { fields: ['a'] } } })).toEqual([]);
    expect(await checkRouter(routerOf(parent.model, { relations: { child: { fields: ['b'] } } }))).toMatchObject([
      { code: 'MISSING_COLUMN', model: model.name, field: 'b' },
    ]);
  });

  test('the id that Sequelize imagines', async () => {
    const { model } = await table('CREATE TABLE @ (code text UNIQUE)', { code: TEXT });
    expect(await check(model)).toEqual(['error MISSING_COLUMN id']);
    expect(await check(model, { key: 'code' })).toEqual([]);
    expect(await check(model, { procedures: ['list', 'count'] })).toEqual([]);
    expect(await check(model, { procedures: ['list'], sortable: ['id'] })).toEqual(['error MISSING_COLUMN id']);
  });

  test('options that the table contradicts', async () => {
    const { model } = await table(create('a int GENERATED ALWAYS AS (1) STORED'), { a: INTEGER });
    expect(await check(model, { upsert: { updateFields: ['a'] } })).toEqual(['error TYPE_MISMATCH']);
  });
});

describe('types', async () => {
  await sequelize.query(`CREATE TYPE mood AS ENUM ('a', 'b')`);

  test.each<[string, unknown, string?, string?]>([
    ['varchar(500)', STRING],
    ['text', STRING(10)],
    ['uuid', STRING],
    ['text', UUID],
    ['text', ENUM('a')],
    ['int', BIGINT],
    ['smallint', INTEGER],
    ['timestamp', DATE],
    ['json', JSONB],
    ['varchar[]', ARRAY(TEXT)],
    ['interval', 'INTERVAL'],
    ['mood', ENUM('a', 'b')],
    ['varchar(10)', STRING, 'warning'],
    ['int', DECIMAL, 'warning'],
    ['bigint', INTEGER, 'warning', 'warning'],
    ['numeric', DataTypes.FLOAT, 'warning', 'warning'],
    ['int', STRING, 'warning', 'warning'],
    ['interval', STRING, 'warning', 'warning'],
    ['text', JSONB, 'warning', 'warning'],
    ['timestamptz', DATEONLY, 'warning', 'warning'],
    ['bigint[]', ARRAY(INTEGER), 'warning', 'warning'],
    ['mood', ENUM('a'), 'warning', 'warning'],
    ['mood', ENUM('a', 'b', 'c'), 'error', 'warning'],
    ['int', BOOLEAN, 'error', 'warning'],
    ['uuid', DATE, 'error', 'warning'],
    ['text', ARRAY(TEXT), 'error', 'error'],
  ])('%s, case %#', async (real, type, ...[writing, reading]) => {
    const { model } = await table(create(`a ${real}`), { a: type });
    expect(await check(model)).toEqual(writing ? [`${writing} TYPE_MISMATCH a`] : []);
    expect(await check(model, reads)).toEqual(reading ? [`${reading} TYPE_MISMATCH a`] : []);
  });

  test.each<[string, unknown, string[]]>([
    ['bigint', BIGINT, []],
    ['text', TEXT, []],
    ['uuid', UUID, ['warning TYPE_MISMATCH ref']],
    ['date', DATEONLY, ['error TYPE_MISMATCH ref']],
  ])('a foreign key of %s to an integer', async (real, type, expected) => {
    const parent = await table(create(''), {});
    const { model } = await table(create(`ref ${real}`), { ref: type });
    model.belongsTo(parent.model, { as: 'parent', foreignKey: 'ref' });
    const router = routerOf(model, { relations: { parent: { fields: ['id'] } } });
    expect(await found(router)).toEqual(expected);
    const call = router.createCaller({}).list({ where: { parent: { id: 1 } } });
    expect(await call.catch(() => 'fails')).toEqual(expected[0]?.startsWith('error') ? 'fails' : []);
  });
});

describe('nullability', () => {
  test('optional in the model, but required by the table', async () => {
    const { model } = await table(create(`a text NOT NULL, b text NOT NULL DEFAULT ''`), { a: TEXT, b: TEXT });
    expect(await check(model)).toEqual(['warning NULLABILITY a']);
    expect(await check(model, { readOnly: ['a'] })).toEqual(['error NULLABILITY a']);
    expect(await check(model, { procedures: ['update'] })).toEqual(['warning NULLABILITY a']);
    expect(await check(model, { assign: () => ({ a: 'x' }) })).toEqual([]);
    expect(await check(model, reads)).toEqual([]);
  });

  test('required by the table, and unknown to the model', async () => {
    const { model, run } = await table(create('a text NOT NULL, b serial, c text'), {});
    expect(await check(model)).toEqual(['error NULLABILITY a']);
    expect(await check(model, reads)).toEqual([]);
    await run(`CREATE FUNCTION @_fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.a = 1; RETURN NEW; END';
      CREATE TRIGGER fill BEFORE INSERT ON @ FOR EACH ROW EXECUTE FUNCTION @_fill()`);
    expect(await check(model)).toEqual(['warning NULLABILITY a']);
  });

  test('a null that the model denies, but not in a view', async () => {
    const attributes = () => ({ a: { type: TEXT, allowNull: false } });
    expect(await check((await table(create('a text'), attributes())).model)).toEqual(['warning NULLABILITY a']);
    expect(await check((await table(`CREATE VIEW @ AS SELECT 1 AS id, '' AS a`, attributes())).model)).toEqual([]);
  });
});

test('each exposed secret', async () => {
  const quiet = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { model } = await table(create('token text, password text'), { token: TEXT, password: TEXT });
  expect(await check(model)).toEqual(['warning EXPOSED_SECRET password', 'warning EXPOSED_SECRET token']);
  expect(await check(model, { exposed: ['token'], hidden: ['password'] })).toEqual([]);
  quiet.mockRestore();
});

test('a secret is one finding, however many relations lead to it', async () => {
  const quiet = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { model: user } = await table(create('token text'), { token: TEXT });
  const { model: note } = await table(create('a int, b int'), {});
  for (const name of ['a', 'b']) note.belongsTo(user, { as: `by_${name}`, foreignKey: name });
  const notes = routerOf(note, { relations: { by_a: { fields: ['token'] }, by_b: { fields: ['token'] } } });
  expect(await found(notes)).toEqual(['warning EXPOSED_SECRET by_a.token']);
  expect(await checkRouter(t.router({ notes, users: routerOf(user) }))).toMatchObject([
    { model: user.name, field: 'token', message: expect.stringMatching(/by_a.token, .*by_b.token/) },
  ]);
  quiet.mockRestore();
});

test("the order of the model's scope", async () => {
  const { model } = await table(create(''), {}, { defaultScope: { order: [['id', 'DESC']] } });
  expect(await check(model)).toEqual(['warning IGNORED_ORDER']);
  expect(await check(model, { defaultOrderBy: [{ field: 'id', direction: 'desc' }] })).toEqual([]);
  expect(await check(model, { procedures: ['get'] })).toEqual([]);
});

describe('references', async () => {
  const orgs = await table(create(''), {});
  const org = `"orgId" int REFERENCES ${orgs.name}`;
  const users = await table(create(`${org}, UNIQUE ("orgId", id)`), { orgId: INTEGER });
  const others = {
    orgs: routerOf(orgs.model, { scope: ({ ctx }: any) => ({ id: ctx.orgId }) }),
    users: routerOf(users.model, { scope: sameOrg }),
  };
  const posts = async (key: string) =>
    (await table(create(`${org}, "userId" int ${key}`), { orgId: INTEGER, userId: INTEGER })).model;
  const among = (model: unknown, options = {}) =>
    found(t.router({ ...others, posts: routerOf(model, { scope: sameOrg, ...options }) }));
  const open = ['warning UNSCOPED_REFERENCE userId'];

  test('a foreign key that only the table has', async () => {
    const model = await posts(`REFERENCES ${users.name}`);
    expect(await among(model)).toEqual(open);
    expect(await among(model, { scope: (args: unknown) => sameOrg(args) })).toEqual(open);
    expect(await check(model, { scope: sameOrg })).toEqual([]);
    const schema = z.object({});
    for (const options of [
      { scope: undefined },
      { readOnly: ['userId'] },
      { hidden: ['userId'] },
      { assign: ({ ctx }: any) => ({ userId: ctx.userId }) },
      { schemas: { create: schema, update: schema } },
      { procedures: ['list', 'delete'] },
    ])
      expect(await among(model, options)).toEqual([]);
  });

  test('one that only the model has', async () => {
    const model = await posts('');
    expect(await among(model)).toEqual([]);
    model.belongsTo(users.model, { as: 'user', foreignKey: 'userId' });
    expect(await among(model)).toEqual(open);
    expect(await among(model, { relations: { user: { fields: [] } } })).toEqual(open);
    expect(await among(model, { relations: { user: { fields: [], scope: sameOrg } } })).toEqual([]);
  });

  test('a constraint that takes in the tenant checks it', async () => {
    expect(
      await among(await posts(`, FOREIGN KEY ("orgId", "userId") REFERENCES ${users.name} ("orgId", id)`)),
    ).toEqual([]);
  });

  test('an idsField', async () => {
    const model = await posts('');
    const links = await table('CREATE TABLE @ (a int, b int, PRIMARY KEY (a, b))', {});
    model.belongsToMany(users.model, { as: 'readers', through: links.model, foreignKey: 'a', otherKey: 'b' });
    const readers = (options: object) => among(model, { relations: { readers: { fields: [], ...options } } });
    expect(await readers({ idsField: 'readerIds' })).toEqual(['warning UNSCOPED_REFERENCE readerIds']);
    expect(await readers({ idsField: 'readerIds', scope: sameOrg })).toEqual([]);
    expect(await readers({})).toEqual([]);
    await links.run('ALTER TABLE @ ADD role text NOT NULL');
    expect(await readers({ idsField: 'readerIds', scope: sameOrg })).toEqual(['error NULLABILITY role']);
  });
});
