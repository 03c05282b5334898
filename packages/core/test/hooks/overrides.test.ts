// biome-ignore-all lint/complexity/noThisInStatic: an override passes on the class that it was called on
import { TRPCError } from '@trpc/server';
import { DataTypes, Model } from 'sequelize';
import { Model as DecoratedModel } from 'sequelize-typescript';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { installParsers } from '../support/parsers.js';
import { rowsOf } from '../support/sql.js';

const { sequelize, statements } = await openDatabase({
  define: { timestamps: false },
  pool: { max: 1, acquire: 3000 },
});

type Body = (next: (...args: any[]) => Promise<any>, values: any, options: any, self: any) => unknown;
const hash = (values: any) => (values.password ? { ...values, password: `#${values.password}` } : values);
const hashing: Body = (next, values, options) => next(hash(values), options);
let onCreate: Body;
let onUpdate: Body;
const hooked: any[] = [];

class Base extends (Model as any) {
  static create(values: any, options: any) {
    return onCreate((...args) => super.create(...args), values, options, this);
  }
  static bulkCreate(rows: any[], options: any) {
    return super.bulkCreate(rows.map(hash), options);
  }
  update(values: any, options: any) {
    return onUpdate((...args) => super.update(...args), values, options, this);
  }
}
const User: any = class User extends Base {};
User.init(
  {
    email: { type: DataTypes.STRING, unique: true },
    password: DataTypes.STRING,
    balance: DataTypes.BIGINT,
    orgId: DataTypes.INTEGER,
  },
  { sequelize, tableName: 'users', version: true, hooks: { beforeSave: (_, options) => void hooked.push(options) } },
);
const Team: any = sequelize.define('Team', { orgId: DataTypes.INTEGER }, { tableName: 'teams' });
const Seat: any = class Seat extends Base {};
Seat.init({ password: DataTypes.STRING }, { sequelize, tableName: 'seats' });
User.belongsTo(Team, { as: 'team', foreignKey: 'teamId' });
Team.hasMany(User, { as: 'users', foreignKey: 'teamId' });
Team.belongsToMany(User, { as: 'guests', through: Seat, foreignKey: 'teamId', otherKey: 'userId' });
await sequelize.sync();

const ctx = { ctx: { orgId: 1 } };
const tenant = { scope: sameOrg, assign: sameOrg };
const options = {
  ...tenant,
  hookOptions: () => ({ actor: 'ann' }),
  relations: { team: { crud: crudOf(Team, tenant) } },
};
const users = crudOf(User, options);
const teams = crudOf(Team, {
  ...tenant,
  relations: {
    users: { crud: crudOf(User, tenant), write: ['create', 'update'] },
    guests: { fields: ['id'], idsField: 'guestIds', throughFields: ['password'] },
  },
});
const stored = async (column = 'password', table = 'users') =>
  pluck(await rowsOf(sequelize, `SELECT "${column}"::text FROM ${table} ORDER BY 1`), column);
const ann = { email: 'ann', password: 'a' };
const bob = { email: 'bob', password: 'b' };

beforeEach(async () => {
  await cleanupTables(sequelize);
  await Team.bulkCreate([{ orgId: 1 }, { orgId: 2 }]);
  onCreate = onUpdate = hashing;
  hooked.length = 0;
});
afterEach(() => void vi.restoreAllMocks());

describe('static create', () => {
  test.each<[string, () => Promise<unknown>]>([
    ['create', () => users.create({ data: ann }, ctx).then(() => users.create({ data: bob }, ctx))],
    ['createMany', () => users.createMany({ data: [ann, bob] }, ctx)],
    ['upsertMany', () => users.upsertMany({ data: [ann, bob] }, ctx)],
    ['a nested create', () => teams.update({ id: 1, data: { users: { create: [ann, bob] } } }, ctx)],
    ['a scoped model', () => crudOf(User.unscoped().schema('public')).createMany({ data: [ann, bob] })],
  ])('runs once for each row of %s', async (_, write) => {
    await write();
    expect(await stored()).toEqual(['#a', '#b']);
  });

  test('gets the transaction and hookOptions, which reach the hooks even if it drops them', async () => {
    let given: any;
    onCreate = (next, values, options) => {
      given = options;
      return next(hash(values));
    };
    expect(await users.create({ data: ann }, ctx)).toMatchObject({ password: '#a' });
    expect(given.transaction).toBeTruthy();
    expect([given.actor, ...pluck(hooked, 'actor')]).toEqual(['ann', 'ann']);
  });

  test.each<[string, Body]>([
    ['picks its values', (next, { email }, options) => next({ email }, options)],
    ['lists its fields', (next, values, options) => next(values, { ...options, fields: ['email'] })],
    ['builds and saves', (_, { email }) => User.build({ email }).save()],
    ['returns nothing', async (next, { email }) => void (await next({ email }))],
    ['returns the row found again', async (next, { email }) => User.findByPk((await next({ email })).id)],
    [
      'has a transaction',
      (next, { email }) => sequelize.transaction((transaction) => next({ email }, { transaction })),
    ],
    ['adds a second row', (next, { email }) => next({ email: 'other' }).then(() => next({ email }))],
  ])('keeps the assigned values, and gives its row, if it %s', async (_, body) => {
    onCreate = body;
    expect(await users.create({ data: ann }, ctx)).toMatchObject({ email: 'ann', password: null, orgId: 1 });
  });

  test('undoes all the rows if it throws, and is an error if it stores none', async () => {
    onCreate = async (next, values) => {
      await next(values);
      if (values.email === 'bob') throw new TRPCError({ code: 'FORBIDDEN', message: 'No Bobs' });
    };
    await expect(users.createMany({ data: [ann, bob] }, ctx)).rejects.toThrow('No Bobs');
    onCreate = () => null;
    expect((await failure(users.create({ data: ann }, ctx))).message).toContain('User.create has saved 0 rows');
    expect(await stored()).toEqual([]);
  });

  test("cannot answer with another tenant's row", async () => {
    onCreate = (next, values) => next(values);
    const theirs = await User.create({ ...ann, orgId: 2 });
    onCreate = () => theirs;
    expect(await refusal(users.create({ data: ann }, ctx))).toEqual(['OUT_OF_SCOPE', 'data']);
  });

  test('finds the row to upsert by the conflict key that it has changed', async () => {
    onCreate = onUpdate = (next, values) => next({ ...hash(values), email: values.email.toLowerCase() });
    await users.create({ data: ann }, ctx);
    const result = await users.upsert({ data: { email: 'ANN', password: 'z' } }, ctx);
    expect(result).toMatchObject({ created: false, data: { email: 'ann', password: '#z' } });
  });
});

describe('instance update', () => {
  const data = { password: 'z' };
  test.each<[string, () => Promise<unknown>]>([
    ['update', () => users.update({ id: 1, data }, ctx)],
    ['updateMany', () => users.updateMany({ where: { email: 'ann' }, data }, ctx)],
    ['upsert', () => users.upsert({ data: { ...ann, ...data } }, ctx)],
    ['a nested update', () => teams.update({ id: 1, data: { users: { update: [{ id: 1, data }] } } }, ctx)],
  ])('sees the old row and the new values in %s', async (_, write) => {
    await users.create({ data: { ...ann, teamId: 1 } }, ctx);
    const history: unknown[] = [];
    onUpdate = (next, values, options, user) => {
      history.push([user.password, user.changed(), values.password]);
      return next(hash(values), options);
    };
    await write();
    expect(history).toEqual([['#a', false, 'z']]);
    expect(await stored()).toEqual(['#z']);
  });

  test('writes nothing that it leaves out, and still uses up a version', async () => {
    await users.create({ data: ann }, ctx);
    onUpdate = (next) => next({});
    expect(await users.update({ id: 1, version: 0, data }, ctx)).toMatchObject({ password: '#a', version: 1 });
  });
});

test('both run for the rows of a join table', async () => {
  await users.create({ data: ann }, ctx);
  const link = (password: string) =>
    teams.update({ id: 1, data: { guestIds: [{ id: 1, through: { password } }] } }, ctx);
  await link('x');
  expect(await stored('password', 'seats')).toEqual(['#x']);
  await link('y');
  expect(await stored('password', 'seats')).toEqual(['#y']);
});

describe.each<[string, (change?: object) => Body]>([
  ['directly', (change) => (next, values) => next({ ...values, ...change })],
  [
    'in a transaction',
    (change) => (next, values) =>
      sequelize.transaction((transaction) => next({ ...values, ...change }, { transaction })),
  ],
])('an override that saves %s', (_, saving) => {
  test.each([
    [{ orgId: 2 }, ['OUT_OF_SCOPE', 'data']],
    [{ teamId: 2 }, ['NOT_FOUND', 'data.teamId']],
  ])('cannot set %o', async (change, expected) => {
    await users.create({ data: ann }, ctx);
    onCreate = onUpdate = saving(change);
    expect(await refusal(users.create({ data: bob }, ctx))).toEqual(expected);
    expect(await refusal(users.update({ id: 1, data: bob }, ctx))).toEqual(expected);
    expect(await stored()).toEqual(['#a']);
  });

  test("keeps the digits that the app's parser drops", async ({ onTestFinished }) => {
    onTestFinished(installParsers({ int8: Number }));
    onCreate = onUpdate = saving();
    await users.create({ data: { balance: '90071992547409931' } }, ctx);
    expect(await stored('balance')).toEqual(['90071992547409931']);
    await users.update({ id: 1, data: { balance: '90071992547409932' } }, ctx);
    await users.update({ id: 1, increment: { balance: 1 } }, ctx);
    expect(await stored('balance')).toEqual(['90071992547409933']);
  });
});

let models = 0;
async function define(base: any = class extends Model {}, attributes: object = {}) {
  const all = { name: DataTypes.STRING, due: DataTypes.DATE, ...attributes };
  (base.initialize ?? base.init).call(base, all, { sequelize, modelName: `Thing${++models}` });
  await base.sync();
  return base;
}

test('an override that is assigned later runs, and may supply a required value', async () => {
  const Thing = await define(undefined, { slug: { type: DataTypes.STRING, allowNull: false } });
  const create = Thing.create.bind(Thing);
  Thing.create = (values, options) => create({ ...values, slug: values.name.toLowerCase() }, options);
  expect(await crudOf(Thing).create({ data: { name: 'A' } })).toMatchObject({ slug: 'a' });
});

test('build and set get all the values at once, and what they change is stored', async () => {
  const due = new Date(0);
  const Thing = await define(
    class extends (Model as any) {
      static build(values: any, options: any) {
        return super.build(values?.name && !options?.raw ? { ...values, name: `${values.name}!` } : values, options);
      }
      set(key: any, ...rest: any[]) {
        return super.set(key?.due && !rest[0]?.raw ? { ...key, due } : key, ...rest);
      }
    },
  );
  const crud = crudOf(Thing);
  const data = { name: 'a', due: '2030-01-01T00:00:00Z' };
  expect(await crud.createMany({ data: [data] })).toEqual([{ id: 1, name: 'a!', due }]);
  expect(await crud.update({ id: 1, data })).toEqual({ id: 1, name: 'a', due });
});

describe('the start-up warning', () => {
  function warnings(source: any, options?: object): string[] {
    const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    emit.mockClear();
    routerOf(source, options);
    return emit.mock.calls.filter((call: any) => call[1].code === 'TRPC_SEQUELIZE_OVERRIDE').map(([text]) => `${text}`);
  }
  const procedures = ['get', 'update', 'delete', 'upsert', 'createMany'];

  test.each(['bulkCreate', 'update', 'destroy', 'upsert', 'findOrCreate', 'increment', 'findOne', 'findByPk', 'count'])(
    'names static %s',
    async (method) => {
      const Thing = await define();
      expect(warnings(Thing, { procedures })).toEqual([]);
      Thing[method] = () => {};
      expect(warnings(Thing.unscoped(), { procedures })).toEqual([expect.stringContaining(`For static ${method}:`)]);
    },
  );

  test('goes by the procedures, and by the related tables that they write', () => {
    expect(warnings(User, { procedures: ['get', 'create'] })).toEqual([]);
    expect(warnings(teams, { procedures: ['get'] })).toEqual([]);
    expect(warnings(teams, { procedures }).map((text) => text.split(' ')[0])).toEqual(['User', 'Seat']);
  });

  test("takes sequelize-typescript's wrappers for no override", async () => {
    const Thing = await define(class extends DecoratedModel {});
    expect(warnings(Thing, { procedures })).toEqual([]);
    statements.length = 0;
    await crudOf(Thing).createMany({ data: [{}, {}] });
    expect(statements.filter((text) => text.includes('INSERT INTO'))).toHaveLength(1);
  });
});
