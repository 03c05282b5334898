import { DataTypes, literal, Op } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal } from '../support/loose.js';
import { sentBy, untilBlocked } from '../support/sql.js';

const { sequelize, statements, connect } = await openDatabase({ pool: { max: 10 } });
const observer = connect();
let models = 0;
async function define(attributes: any, options: any = {}): Promise<any> {
  const model = sequelize.define(`Model${++models}`, attributes, { underscored: true, ...options });
  await model.sync();
  return model;
}
const account = () => ({
  email: { type: DataTypes.STRING, unique: true },
  name: DataTypes.STRING,
  role: { type: DataTypes.STRING, defaultValue: 'member' },
});
beforeEach(() => cleanupTables(sequelize));

const setups: [string, { model?: object; crud?: object }][] = [
  ['in one statement', {}],
  ['with a scope', { crud: { scope: () => ({ createdAt: { [Op.ne]: null } }) } }],
  ['with hooks', { model: { hooks: { beforeSave() {} } } }],
];

describe.each(setups)('upsert %s', (_, setup) => {
  async function setUp(attributes: any, options: object = {}, crudOptions: object = {}) {
    const model = await define(attributes, { ...setup.model, ...options });
    const crud = crudOf(model, { ...setup.crud, ...crudOptions });
    return { model, upsert: (data: object, rest: object = {}) => crud.upsert({ data, ...rest }, { ctx: {} }) };
  }

  test('creates, then changes only the fields sent', async () => {
    const { upsert } = await setUp(account(), { version: true });
    const first = await upsert({ email: 'a', name: 'A', role: 'admin' });
    const second = await upsert({ email: 'a', name: 'B' });
    expect(first).toMatchObject({ created: true, data: { version: 0 } });
    expect(second).toEqual({
      created: false,
      data: { ...first.data, name: 'B', version: 1, updatedAt: expect.any(Date) },
    });
  });

  test('finds a row by a conflict field that has an SQL default', async () => {
    const day = { type: DataTypes.DATEONLY, defaultValue: literal("date '2030-01-30' + 1") };
    const indexes = [{ unique: true, fields: ['user', 'day'] }];
    const { upsert } = await setUp({ user: DataTypes.INTEGER, day, visits: DataTypes.INTEGER }, { indexes });
    const visit = (visits: number) => upsert({ user: 1, visits }, { conflictFields: ['user', 'day'] });
    expect(await visit(1)).toMatchObject({ created: true, data: { id: 1, day: '2030-01-31' } });
    expect(await visit(2)).toMatchObject({ created: false, data: { id: 1, visits: 2 } });
  });

  test('updates by a key that a trigger assigns at each insert', async () => {
    const { model, upsert } = await setUp({ name: DataTypes.STRING });
    await sequelize.query(`
      CREATE OR REPLACE FUNCTION new_key() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN NEW.id := nextval(pg_get_serial_sequence(quote_ident(TG_TABLE_NAME), ''id'')); RETURN NEW; END';
      CREATE TRIGGER new_key BEFORE INSERT ON "${model.tableName}" FOR EACH ROW EXECUTE FUNCTION new_key()`);
    const { id } = await model.create({ name: 'a' });
    expect(await upsert({ id, name: 'b' })).toMatchObject({ created: false, data: { id, name: 'b' } });
    expect(await model.count()).toBe(1);
  });

  test('a row outside a partial index lends no fields to one inside it with the same key', async () => {
    const indexes = [{ unique: true, fields: ['email'], where: { role: 'member' } }];
    const { model, upsert } = await setUp({ ...account(), email: DataTypes.STRING }, { indexes });
    await upsert({ email: 'a', name: 'kept' });
    const data = [{ email: 'a' }, { email: 'a', role: 'former', name: 'other' }];
    await crudOf(model, setup.crud).upsertMany({ data }, { ctx: {} });
    expect(await model.findAll({ attributes: ['role', 'name'], order: ['id'], raw: true })).toEqual([
      { role: 'member', name: 'kept' },
      { role: 'former', name: 'other' },
    ]);
  });

  test('changes only updateFields, and nothing with none', async () => {
    const { upsert } = await setUp(account(), {}, { upsert: { updateFields: ['name', 'role'] } });
    const { data } = await upsert({ email: 'a', name: 'A', role: 'admin' });
    expect(await upsert({ email: 'a', name: 'B' }, { updateFields: [] })).toEqual({ created: false, data });
    expect((await upsert({ email: 'a', name: 'B', role: 'x' }, { updateFields: ['name'] })).data).toMatchObject({
      name: 'B',
      role: 'admin',
    });
    expect((await upsert({ email: 'a', name: null })).data).toMatchObject({ name: null, role: 'admin' });
    expect((await upsert({ email: 'b', name: 'C' }, { updateFields: [] })).created).toBe(true);
  });

  test('finds a two-column index of an underscored model, and keeps the key', async () => {
    const id = { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 };
    const { model, upsert } = await setUp(
      { id, orgId: DataTypes.INTEGER, shortName: DataTypes.STRING, rank: DataTypes.INTEGER },
      { indexes: [{ unique: true, fields: ['org_id', { name: 'short_name', order: 'DESC' }] }] },
    );
    const { data } = await upsert({ orgId: 1, shortName: 'a', rank: 1 });
    const conflictFields = ['shortName', 'orgId'];
    expect((await upsert({ orgId: 1, shortName: 'a', rank: 2 })).data).toMatchObject({ id: data.id, rank: 2 });
    expect((await upsert({ id: crypto.randomUUID(), orgId: 1, shortName: 'a' }, { conflictFields })).data.id).toBe(
      data.id,
    );
    expect(await model.count()).toBe(1);
  });

  test('ten at once for one new value make one row', async () => {
    const { model, upsert } = await setUp(account());
    const outcomes = await Promise.all(Array.from({ length: 10 }, (_, n) => upsert({ email: 'a', name: `n${n}` })));
    expect(outcomes.filter(({ created }) => created)).toHaveLength(1);
    expect(new Set(outcomes.map(({ data }) => data.id)).size).toBe(1);
    expect(await model.count()).toBe(1);
  });

  test('updates a row that a plain insert commits while it waits', async () => {
    const { model, upsert } = await setUp(account());
    const transaction = await sequelize.transaction();
    await model.create({ email: 'a', role: 'admin' }, { transaction });
    const pending = upsert({ email: 'a', name: 'A' });
    await untilBlocked(observer);
    await transaction.commit();
    expect(await pending).toMatchObject({ created: false, data: { name: 'A', role: 'admin' } });
  });

  test('restores a soft-deleted row', async () => {
    const { model, upsert } = await setUp(account(), { paranoid: true });
    for (const rest of [{}, { updateFields: [] }]) {
      await upsert({ email: 'a' });
      await model.destroy({ where: {} });
      expect(await upsert({ email: 'a' }, rest)).toMatchObject({ created: false, data: { id: 1, deletedAt: null } });
    }
  });

  test('follows a partial index', async () => {
    const indexes = [{ unique: true, fields: ['email'], where: { role: 'member', deleted_at: null } }];
    const { model, upsert } = await setUp({ ...account(), email: DataTypes.STRING }, { indexes, paranoid: true });
    const created = async (data: object) => (await upsert({ email: 'a', ...data })).created;
    expect([
      await created({}),
      await created({ name: 'A' }),
      await created({ role: 'guest' }),
      await created({ role: 'guest' }),
    ]).toEqual([true, false, true, true]);
    await model.destroy({ where: {} });
    expect(await created({})).toBe(true);
  });

  test('never inserts an auto-increment key', async () => {
    const { upsert } = await setUp(account());
    expect(await refusal(upsert({ id: 7, email: 'a' }))).toEqual(['NOT_FOUND', 'data.id']);
    expect(await refusal(upsert({ id: 7, email: 'a' }, { conflictFields: ['email'] }))).toEqual([
      'VALIDATION',
      'data.id',
    ]);
    expect((await upsert({ name: 'a' }, { conflictFields: ['id'] })).data.id).toBe(1);
  });

  test('a clash on another unique index is an error that changes nothing', async () => {
    const { model, upsert } = await setUp({ ...account(), name: { type: DataTypes.STRING, unique: true } });
    const conflictFields = ['email'];
    await upsert({ email: 'a', name: 'A' }, { conflictFields });
    expect(await refusal(upsert({ email: 'b', name: 'A' }, { conflictFields }))).toEqual([
      'UNIQUE_VIOLATION',
      'data.name',
    ]);
    expect(await model.count()).toBe(1);
  });

  test("does not reach a row outside the model's scope", async () => {
    const { model, upsert } = await setUp(account(), { defaultScope: { where: { role: 'member' } } });
    await model.create({ email: 'a', name: 'A', role: 'admin' });
    expect(await refusal(upsert({ email: 'a', name: 'B' }))).toEqual(['UNIQUE_VIOLATION', 'data.email']);
    expect((await model.unscoped().findOne()).name).toBe('A');
  });

  test('validates the row as it will be', async () => {
    function namedIfAdmin(this: any) {
      if (this.role === 'admin' && !this.name) throw new Error('An admin needs a name');
    }
    const { upsert } = await setUp(account(), { validate: { namedIfAdmin } });
    await upsert({ email: 'a', name: 'A' });
    expect((await upsert({ email: 'a', role: 'admin' })).data).toMatchObject({ name: 'A', role: 'admin' });
    expect((await failure(upsert({ email: 'a', name: null }))).message).toBe('data: An admin needs a name');
  });
});

test('a plain upsert is one INSERT … ON CONFLICT', async () => {
  const crud = crudOf(await define(account()));
  for (const name of ['A', 'B']) {
    expect(await sentBy(statements, () => crud.upsert({ data: { email: 'a', name } }))).toEqual([
      expect.stringMatching(/^INSERT .* ON CONFLICT/),
    ]);
  }
});

test('an unclear conflict target is refused with the choices', async () => {
  const crud = crudOf(await define({ ...account(), name: { type: DataTypes.STRING, unique: true } }));
  for (const input of [
    { data: { role: 'x' } },
    { data: { email: 'a', name: 'b' } },
    { data: { email: 'a' }, conflictFields: ['role'] },
  ]) {
    const error = await failure(crud.upsert(input));
    expect([error.errorCode, error.message]).toEqual([
      'VALIDATION',
      expect.stringContaining('the choices are [id], [email], [name]'),
    ]);
  }
  expect(await refusal(crud.upsert({ data: { name: 'a' }, conflictFields: ['email'] }))).toEqual([
    'VALIDATION',
    'data.email',
  ]);
});

test('a password is hashed exactly once, and racing calls each run their hooks once', async () => {
  const seen: string[] = [];
  const hooks = {
    beforeSave(row) {
      seen.push(row.isNewRecord ? 'create' : 'update');
      if (row.changed('name')) row.name = `hash(${row.name})`;
    },
    afterUpsert: ([, created]) => void seen.push(`upserted ${created}`),
  };
  const model = await define(account(), { hooks });
  const crud = crudOf(model);
  const outcomes = await Promise.all(['p', 'p', 'p'].map((name) => crud.upsert({ data: { email: 'a', name } })));
  expect(pluck(pluck(outcomes, 'data'), 'name')).toEqual(['hash(p)', 'hash(p)', 'hash(p)']);
  expect(seen).toEqual(['create', 'upserted true', 'update', 'upserted false', 'update', 'upserted false']);
});

test('a conflict key that a hook normalizes still finds its row', async () => {
  const crud = crudOf(
    await define(account(), { hooks: { beforeValidate: (row) => void row.set('email', row.email.toLowerCase()) } }),
  );
  await crud.upsert({ data: { email: 'a@x' } });
  expect(await crud.upsert({ data: { email: 'A@X', name: 'A' } })).toMatchObject({
    created: false,
    data: { id: 1, email: 'a@x', name: 'A' },
  });
});

test('works on a partitioned table, and on an identity column', async () => {
  await sequelize.query(`
    CREATE TABLE parts (code text PRIMARY KEY, name text) PARTITION BY HASH (code);
    CREATE TABLE parts_0 PARTITION OF parts FOR VALUES WITH (MODULUS 1, REMAINDER 0);
    CREATE TABLE idents (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text)`);
  const options = { timestamps: false };
  const parts = crudOf(
    sequelize.define('part', { code: { type: DataTypes.TEXT, primaryKey: true }, name: DataTypes.TEXT }, options),
  );
  const idents = crudOf(sequelize.define('ident', { name: DataTypes.TEXT }, options));
  for (const created of [true, false])
    expect((await parts.upsert({ data: { code: 'a', name: 'A' } })).created).toBe(created);
  const data = [
    { code: 'b', name: 'B' },
    { code: 'a', name: 'B' },
  ];
  expect(pluck(await parts.upsertMany({ data }), 'created')).toEqual([true, false]);
  await idents.create({ data: {} });
  expect(await idents.upsert({ data: { id: 1, name: 'A' } })).toEqual({ created: false, data: { id: 1, name: 'A' } });
});

test('a CHECK judges the resulting row, not the one proposed', async () => {
  const model = await define(account());
  await sequelize.query(`ALTER TABLE ${model.tableName} ADD CHECK (role <> 'admin' OR name IS NOT NULL)`);
  const crud = crudOf(model);
  await crud.createMany({ data: ['a', 'b', 'c'].map((email) => ({ email, name: 'named' })) });
  expect((await crud.upsert({ data: { email: 'a', role: 'admin' } })).data).toMatchObject({
    role: 'admin',
    name: 'named',
  });
  expect(
    pluck(await crud.upsertMany({ data: ['b', 'c'].map((email) => ({ email, role: 'admin' })) }), 'created'),
  ).toEqual([false, false]);
  expect(await refusal(crud.upsert({ data: { email: 'd', role: 'admin' } }))).toEqual(['VALIDATION']);
});

test('triggers that skip an update or change the conflict key lose no write in silence', async () => {
  const model = await define(account(), { timestamps: false });
  await sequelize.query(`
    CREATE FUNCTION fold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.email = lower(NEW.email); RETURN NEW; END';
    CREATE TRIGGER fold BEFORE INSERT ON ${model.tableName} FOR EACH ROW EXECUTE FUNCTION fold();
    CREATE TRIGGER skip BEFORE UPDATE ON ${model.tableName} FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`);
  const crud = crudOf(model);
  for (const created of [true, false])
    expect((await crud.upsert({ data: { email: 'a', name: 'A' } })).created).toBe(created);
  const data = [
    { email: 'A', name: 'new' },
    { email: 'b', role: 'guest' },
  ];
  expect(await crud.upsertMany({ data })).toMatchObject([
    { created: false, data: { email: 'a', name: 'new' } },
    { created: true, data: { email: 'b', role: 'guest' } },
  ]);
  const outside = crudOf(model, { scope: () => ({ role: 'guest' }) });
  const hostile = { email: 'A', name: 'taken over', role: 'guest' };
  expect(await refusal(outside.upsert({ data: hostile }, { ctx: {} }))).toEqual(['UNIQUE_VIOLATION', 'data.email']);
  expect(await crud.count({ where: { name: 'new' } })).toBe(1);
});
