import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { ways } from '../support/models.js';
import { codeAndTitle, tablesOn } from '../support/tables.js';

const { INTEGER, STRING, UUID, VIRTUAL } = DataTypes;
const { sequelize } = await openDatabase();
const create = tablesOn(sequelize);

describe.each([
  ['no key', true],
  ['only the id that Sequelize imagines', false],
])('a model with %s', (_, removesId) => {
  const lines = "VALUES ('b', 'two'), ('a', 'one'), ('c', 'two')";
  const [table, view] = [`CREATE TABLE @ (code, title) AS ${lines}`, `CREATE VIEW @ (code, title) AS ${lines}`];
  async function setUp(sql: string, hooks = {}) {
    const made = await create(sql, codeAndTitle(), { hooks });
    if (removesId) made.model.removeAttribute('id');
    return made;
  }
  const byCode = { orderBy: [{ field: 'code' }] };

  test.each([table, view])('can be read: %s', async (sql) => {
    const rows = routerOf((await setUp(sql)).model).createCaller({});
    expect(await rows.first(byCode)).toEqual({ code: 'a', title: 'one' });
    expect(pluck(await rows.list(), 'code').sort()).toEqual(['a', 'b', 'c']);
    expect([await rows.count({ search: 'two' }), await rows.exists({ where: { code: 'x' } })]).toEqual([2, false]);
    expect(await rows.offsetPaginate({ ...byCode, page: 2, itemsPerPage: 2 })).toMatchObject({
      data: [{ code: 'c' }],
      pagination: { totalCount: 3 },
    });
    expect(await rows.paginate()).toMatchObject({ pagination: { totalCount: 3 } });
  });

  test('counts rows that are alike, in aggregates and facets too', async () => {
    const { model } = await setUp(`${table}, ('c', 'two')`);
    const rows = routerOf(model, { procedures: ['offsetPaginate', 'aggregate'], facets: ['title'] }).createCaller({});
    expect(pluck(await rows.aggregate({ groupBy: ['title'] }), 'count')).toEqual([1, 3]);
    const { data, filterAttributes } = await rows.offsetPaginate({ facets: true });
    expect([data.length, pluck(filterAttributes.title, 'count')]).toEqual([4, [3, 1]]);
  });

  test.each([table, view])('has its rows identified by `key`: %s', async (sql) => {
    const { model } = await setUp(sql);
    const crud = crudOf(model, { key: 'code' });
    expect(await crud.get({ id: 'a' })).toEqual({ code: 'a', title: 'one' });
    const input = { orderBy: [{ field: 'title' }], itemsPerPage: 1 };
    expect(pluck(await walk(crud.cursorPaginate, input), 'code')).toEqual(['a', 'b', 'c']);
    const id = { code: 'b', title: 'two' };
    expect(await crudOf(model, { key: ['code', 'title'] }).get({ id })).toEqual(id);
  });

  test.each(ways)('is written by `key`, %s', async (_, hooks) => {
    const { model, rows } = await setUp(table, hooks);
    const crud = crudOf(model, { key: 'code' });
    expect(await crud.create({ data: { code: 'd' } })).toEqual({ code: 'd', title: null });
    expect(await crud.update({ id: 'b', data: { title: 'new' } })).toEqual({ code: 'b', title: 'new' });
    expect(await crud.delete({ id: 'a' })).toEqual({ code: 'a', title: 'one' });
    expect(pluck(await rows('SELECT title FROM @ ORDER BY code'), 'title')).toEqual(['new', 'two', null]);
  });

  test.each(ways)('changes nothing by a `key` that two rows share, %s', async (_, hooks) => {
    const { model, rows } = await setUp(table, hooks);
    const crud = crudOf(model, { key: 'title' });
    for (const name of ['get', 'update', 'delete']) {
      const input = { id: 'two', ...(name === 'update' && { data: { code: 'x' } }) };
      expect((await refusal(crud[name](input)))[0], name).toBe('MULTIPLE_RESULTS');
    }
    expect(pluck(await rows('SELECT code FROM @ ORDER BY code'), 'code')).toEqual(['a', 'b', 'c']);
  });

  test('can be the target of a relation', async () => {
    const { model: Line } = await setUp(table);
    const { model } = await create(
      "CREATE TABLE @ (id serial PRIMARY KEY, title text); INSERT INTO @ (title) VALUES ('two'), ('three')",
      { title: STRING },
    );
    model.hasMany(Line, { as: 'lines', foreignKey: 'title', sourceKey: 'title' });
    const crud = crudOf(model, { relations: { lines: { fields: ['code'], ...byCode } } });
    expect(await crud.list({ where: { lines: { some: {} } }, include: { lines: true } })).toEqual([
      { id: 1, title: 'two', lines: [{ code: 'b' }, { code: 'c' }] },
    ]);
  });
});

test('a router with no key has only the procedures that need none', async () => {
  const { model } = await create('CREATE TABLE @ (code text, title text)', codeAndTitle());
  model.removeAttribute('id');
  const names = Object.keys(routerOf(model)._def.procedures).sort();
  expect(names).toEqual(['count', 'exists', 'first', 'list', 'offsetPaginate', 'paginate']);
  const pages = routerOf(model).createCaller({});
  expect((await failure(pages.paginate({ paginationType: 'cursor' }))).errorCode).toBe('VALIDATION');
  expect(() => routerOf(model, { procedures: ['list', 'update'] })).toThrow(/update.*key|key.*update/s);
  expect(() => routerOf(model, { key: 'cod' })).toThrow(/"cod"/);
});

const uuid = (digit: number) => `00000000-0000-4000-8000-00000000000${digit}`;

describe.each([
  ['an integer id', 'int', INTEGER, STRING, [1, 2]],
  ['an integer id, which the model takes for an integer too', 'int', INTEGER, INTEGER, [1, 2]],
  ['a uuid', 'uuid', UUID, STRING, [uuid(1), uuid(2)]],
])('a text foreign key to %s', (_, sql, idType, keyType, [ada, bob]) => {
  async function setUp() {
    const { model: Owner } = await create(
      `CREATE TABLE @ (id ${sql} PRIMARY KEY, name text); INSERT INTO @ VALUES ('${ada}', 'ada'), ('${bob}', 'bob')`,
      { id: { type: idType, primaryKey: true }, name: STRING },
    );
    // Such a column has no constraint, and so may hold anything.
    const { model: Pet } = await create(
      `CREATE TABLE @ (id serial PRIMARY KEY, owner_id varchar(40));
       INSERT INTO @ (owner_id) VALUES ('${bob}'), ('${ada}'), ('nobody'), (NULL), ('99999999999999999999')`,
      { owner_id: keyType },
    );
    Pet.belongsTo(Owner, { as: 'owner', foreignKey: 'owner_id', constraints: false });
    Owner.hasMany(Pet, { as: 'pets', foreignKey: 'owner_id', constraints: false });
    return {
      pets: crudOf(Pet, { relations: { owner: { fields: ['name'] } }, facets: ['owner.name'] }),
      owners: crudOf(Owner, { relations: { pets: { fields: ['id'] } } }),
    };
  }

  test('is included, filtered, sorted and counted', async () => {
    const { pets, owners } = await setUp();
    const owned = pluck(await pets.list({ include: { owner: true } }), 'owner');
    expect(owned).toEqual([{ name: 'bob' }, { name: 'ada' }, null, null, null]);
    expect(pluck(await pets.list({ where: { owner: { name: 'ada' } } }))).toEqual([2]);
    const input = { orderBy: [{ field: 'owner.name' }], itemsPerPage: 2 };
    expect(pluck(await walk(pets.cursorPaginate, input))).toEqual([2, 1, 3, 4, 5]);
    expect((await pets.paginate({ facets: true })).filterAttributes['owner.name']).toHaveLength(2);
    expect(await owners.list({ where: { pets: { some: { id: 1 } } }, include: { pets: true } })).toEqual([
      { id: bob, name: 'bob', pets: [{ id: 1 }] },
    ]);
  });

  test('is written, and checked', async () => {
    const { pets } = await setUp();
    const write = { data: { owner_id: String(ada) }, include: { owner: true } };
    expect(await pets.create(write)).toMatchObject({ owner: { name: 'ada' } });
    expect(await pets.update({ id: 3, ...write })).toMatchObject({ owner: { name: 'ada' } });
    const missing = { owner_id: sql === 'int' ? '3' : uuid(3) };
    expect(await refusal(pets.create({ data: missing }))).toEqual(['NOT_FOUND', 'data.owner_id']);
  });
});

test("a join table's text keys link integer ids", async () => {
  const entity = 'CREATE TABLE @ (id serial PRIMARY KEY); INSERT INTO @ VALUES (1), (2)';
  const [{ model: Post }, { model: Tag }] = [await create(entity, {}), await create(entity, {})];
  const { model: through } = await create('CREATE TABLE @ (post text, tag text, PRIMARY KEY (post, tag))', {
    post: { type: STRING, primaryKey: true },
    tag: { type: STRING, primaryKey: true },
  });
  Post.belongsToMany(Tag, { as: 'tags', through, foreignKey: 'post', otherKey: 'tag', constraints: false });
  const posts = crudOf(Post, { relations: { tags: { fields: ['id'], idsField: 'tagIds' } } });
  expect(await posts.setRelated({ id: 1, relation: 'tags', ids: [1, 2] })).toEqual({ added: 2, removed: 0 });
  expect(await posts.setRelated({ id: 1, relation: 'tags', ids: [2] })).toEqual({ added: 0, removed: 1 });
  expect(await posts.list({ where: { tags: { some: { id: 2 } } }, include: { tags: true } })).toEqual([
    { id: 1, tags: [{ id: 2 }] },
  ]);
});

test.each<[string, (source: any, target: any) => void]>([
  ['its foreign key is virtual', (source, target) => source.belongsTo(target, { as: 'broken', foreignKey: 'ghost' })],
  [
    "its target's key is virtual",
    (source, target) => source.belongsTo(target, { as: 'broken', foreignKey: 'code', targetKey: 'ghost' }),
  ],
  [
    'the related foreign key is virtual',
    (source, target) => source.hasMany(target, { as: 'broken', foreignKey: 'ghost' }),
  ],
  [
    'its target has lost the key that it refers to',
    (source, target) => {
      source.belongsTo(target, { as: 'broken', foreignKey: 'code' });
      target.removeAttribute('id');
    },
  ],
])('an association fails at start-up, by name, if %s', async (_, associate) => {
  const make = () => create('CREATE TABLE @ (id serial PRIMARY KEY, code int)', { code: INTEGER, ghost: VIRTUAL });
  const [source, target] = [await make(), await make()];
  associate(source.model, target.model);
  await expect(source.model.findAll({ include: 'broken' })).rejects.toThrow();
  const build = () => routerOf(source.model, { relations: { broken: { fields: [] } } });
  expect(build).toThrow(TypeError);
  expect(build).toThrow(new RegExp(`${source.name}\\b.*broken`));
});
