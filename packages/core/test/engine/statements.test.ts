import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { rowsOf, sentBy, untilBlocked } from '../support/sql.js';

const { sequelize, statements } = await openDatabase({ define: { underscored: true } });
const call = { ctx: { orgId: 1 } };
const ROWS = 60;

const Owner = sequelize.define('Owner', { orgId: DataTypes.INTEGER, name: DataTypes.STRING }, { timestamps: false });
await Owner.sync();
await Owner.bulkCreate([1, 1, 2].map((orgId, index) => ({ orgId, name: `owner ${index + 1}` })));

/** A table that is filled again before each test. Its last row is another tenant's. */
async function defineDocs(table: string, options = {}) {
  const Doc = sequelize.define(
    table,
    {
      orgId: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 1 },
      code: { type: DataTypes.STRING, allowNull: false, unique: true, validate: { len: [1, 20] } },
      email: { type: DataTypes.STRING, validate: { isEmail: true } },
      size: { type: DataTypes.INTEGER, validate: { min: 0 } },
      price: DataTypes.DECIMAL(8, 2),
      at: DataTypes.DATE,
      meta: DataTypes.JSONB,
    },
    { tableName: table, ...options },
  );
  Doc.belongsTo(Owner, { as: 'owner', foreignKey: 'ownerId' });
  await Doc.sync();
  const seed = () =>
    sequelize.query(`
      DELETE FROM ${table};
      INSERT INTO ${table} (id, org_id, code, size, price, at, meta, owner_id, created_at, updated_at)
        SELECT n, 1 + n / ${ROWS}, 'doc ' || n, n % 3, 1.5, '2030-01-01Z', '{"a": [1]}', 1, '2020-01-01Z', '2020-01-01Z'
        FROM generate_series(1, ${ROWS}) n;
      SELECT setval('${table}_id_seq', ${ROWS})`);
  const stored = () => rowsOf(sequelize, `SELECT xmin::text AS written_by, * FROM ${table} ORDER BY id`);
  return { Doc, seed, stored };
}

const relations = { owner: { fields: ['id', 'name'], scope: sameOrg } };
const scoped = { scope: sameOrg, assign: sameOrg, relations };

describe.each([
  ['plain', {}, {}],
  ['scoped', {}, scoped],
  ['versioned', { version: true }, scoped],
  ['paranoid', { version: true, paranoid: true }, scoped],
])('a %s model', async (kind, modelOptions, options) => {
  const { Doc, seed } = await defineDocs(`${kind}_docs`, modelOptions);
  const docs = crudOf(Doc, options);
  const version = 'version' in modelOptions ? { version: 0 } : {};
  const data = { email: 'ada@example.com', size: 7, ownerId: 2 };
  beforeEach(seed);

  test.each<[string, string, object, object]>([
    ['a create', 'create', { data: { ...data, code: 'new' } }, { ...data, orgId: 1 }],
    ['an update', 'update', { id: 1, data, ...version }, { ...data, id: 1 }],
    ['an upsert of a new row', 'upsert', { data: { ...data, code: 'new' } }, { created: true, data }],
    ['an upsert of an old row', 'upsert', { data: { ...data, code: 'doc 1' } }, { created: false, data }],
    ['a delete', 'delete', { id: 1, ...version }, { id: 1 }],
  ])('takes one statement for %s', async (_, name, input, result) => {
    const sent = await sentBy(statements, async () => expect(await docs[name](input, call)).toMatchObject(result));
    expect(sent).toHaveLength(1);
  });

  test.each<[string, (ids: number[]) => object]>([
    ['where', (ids) => ({ where: { id: { in: ids } }, data })],
    ['rows', (ids) => ({ rows: ids.map((id) => ({ id, data: { ...data, size: 100 + id }, ...version })) })],
    [
      'rows that set different fields',
      (ids) => ({ rows: ids.map((id) => ({ id, data: id % 2 ? { size: 100 + id } : { code: `new ${id}` } })) }),
    ],
  ])('takes as many statements to update 50 rows as 4, by %s', async (_, inputFor) => {
    const counts: number[] = [];
    for (const [first, count] of [
      [1, 4],
      [5, 50],
    ] as const) {
      const input = inputFor(Array.from({ length: count }, (_, index) => first + index));
      const sent = await sentBy(statements, async () => expect(await docs.updateMany(input, call)).toEqual({ count }));
      counts.push(sent.length);
    }
    expect(await docs.count({ where: { updatedAt: { gt: '2021-01-01' } } }, call)).toBe(54);
    expect(counts[1]).toBe(counts[0]);
  });
});

describe.each([
  ['bare', {}],
  ['hooked', { beforeSave() {}, beforeDestroy() {} }],
])('on a %s model with a scope and a version', async (kind, hooks) => {
  const { Doc, seed, stored } = await defineDocs(`${kind}_docs`, { version: true, hooks });
  const docs = crudOf(Doc, { scope: sameOrg, relations });
  beforeEach(seed);

  test.each<[string, object, string]>([
    ['create', { data: { code: 'new', orgId: 2 } }, 'OUT_OF_SCOPE'],
    ['create', { data: { code: 'new', ownerId: 3 } }, 'NOT_FOUND'],
    ['create', { data: { code: 'new', email: 'ada' } }, 'VALIDATION'],
    ['update', { id: 1, data: { orgId: 2 } }, 'OUT_OF_SCOPE'],
    ['update', { id: 1, data: { ownerId: 3 } }, 'NOT_FOUND'],
    ['update', { id: 1, data: { size: -1 } }, 'VALIDATION'],
    ['update', { id: 1, version: 4, data: { size: 9 } }, 'STALE_VERSION'],
    ['update', { id: ROWS, version: 4, data: { size: 9 } }, 'NOT_FOUND'],
    ['upsert', { data: { code: 'doc 1', orgId: 2 } }, 'OUT_OF_SCOPE'],
    ['upsert', { data: { code: 'new', orgId: 2 } }, 'OUT_OF_SCOPE'],
    ['upsert', { data: { code: 'doc 1', ownerId: 3 } }, 'NOT_FOUND'],
    ['upsert', { data: { code: `doc ${ROWS}`, orgId: 1 } }, 'UNIQUE_VIOLATION'],
    ['delete', { id: 1, version: 4 }, 'STALE_VERSION'],
    ['delete', { id: ROWS, version: 4 }, 'NOT_FOUND'],
    ['updateMany', { where: { size: 1 }, data: { orgId: 2 } }, 'OUT_OF_SCOPE'],
    ['updateMany', { rows: [1, ROWS].map((id) => ({ id, data: { size: 9 } })) }, 'NOT_FOUND'],
    ['updateMany', { rows: [1, 2].map((id) => ({ id, version: id - 1, data: { size: 9 } })) }, 'STALE_VERSION'],
  ])('%s of %j is %s, and writes nothing', async (name, input, code) => {
    const before = await stored();
    expect((await refusal(docs[name](input, call)))[0]).toBe(code);
    expect(await stored()).toEqual(before);
  });

  const same = { code: 'doc 1', email: null, size: 1, at: new Date('2030-01-01Z'), meta: { a: [1] }, ownerId: 1 };

  test.each<[string, object]>([
    ['update', { id: 1, data: {} }],
    ['update', { id: 1, data: same }],
    ['updateMany', { where: { id: 1 }, data: same }],
    ['updateMany', { rows: [{ id: 1, data: same }] }],
  ])('%s of %j changes nothing, and leaves the stored row alone', async (name, input) => {
    const before = await stored();
    expect(await docs[name](input, call)).toMatchObject(name === 'update' ? { ...same, version: 0 } : { count: 1 });
    expect(await stored()).toEqual(before);
  });

  test('updateMany counts the rows that match, and writes those that change', async () => {
    const before = await stored();
    expect(await docs.updateMany({ where: { id: { lte: 3 } }, data: { size: 1 } }, call)).toEqual({ count: 3 });
    const written = (await stored()).filter((row, index) => row.written_by !== before[index].written_by);
    expect([pluck(written), pluck(written, 'version')]).toEqual([
      [2, 3],
      [1, 1],
    ]);
  });

  test.each<[string, object, string, string]>([
    ['update', { id: 1, data: { size: 9 } }, 'org_id = 2', 'NOT_FOUND'],
    ['update', { id: 1, version: 0, data: { size: 9 } }, 'version = 1', 'STALE_VERSION'],
    ['upsert', { data: { code: 'doc 1', size: 9 } }, 'org_id = 2', 'UNIQUE_VIOLATION'],
    ['delete', { id: 1 }, 'org_id = 2', 'NOT_FOUND'],
    ['delete', { id: 1, version: 0 }, 'version = 1', 'STALE_VERSION'],
  ])('%s of %j that waits for another to set %s is %s', async (name, input, change, code) => {
    const transaction = await sequelize.transaction();
    await sequelize.query(`UPDATE ${kind}_docs SET ${change} WHERE id = 1`, { transaction });
    const outcome = refusal(docs[name](input, call));
    await untilBlocked(sequelize).finally(() => transaction.commit());
    expect((await outcome)[0]).toBe(code);
    expect((await stored())[0]).toMatchObject({ id: 1, size: 1 });
  });

  test('an update to the value that the row had before a concurrent change is written', async () => {
    const transaction = await sequelize.transaction();
    await sequelize.query(`UPDATE ${kind}_docs SET size = 9 WHERE id = 1`, { transaction });
    const update = docs.update({ id: 1, data: { size: 1 } }, call);
    await untilBlocked(sequelize).finally(() => transaction.commit());
    expect([await update, (await stored())[0]]).toMatchObject([{ size: 1 }, { size: 1 }]);
  });
});

describe('facets', async () => {
  const { Doc, seed } = await defineDocs('faceted_docs');
  const docs = crudOf(Doc, { ...scoped, facets: ['size', 'price', 'at', 'owner.name'] });
  beforeEach(seed);

  test.each(['offsetPaginate', 'cursorPaginate'])('share one statement with the total in %s', async (name) => {
    let page: any;
    const sent = await sentBy(statements, async () => {
      page = await docs[name]({ where: { size: 0 }, itemsPerPage: 5, facets: true }, call);
    });
    expect(page.pagination.totalCount).toBe(name === 'offsetPaginate' ? 19 : undefined);
    expect(page.filterAttributes).toEqual({
      size: [
        { value: 1, count: 20 },
        { value: 2, count: 20 },
        { value: 0, count: 19 },
      ],
      price: [{ value: '1.50', count: 19 }],
      at: [{ value: new Date('2030-01-01Z'), count: 19 }],
      'owner.name': [{ value: 'owner 1', count: 19 }],
    });
    // The other one is for the rows.
    expect(sent.length).toBeLessThanOrEqual(2);
  });
});
