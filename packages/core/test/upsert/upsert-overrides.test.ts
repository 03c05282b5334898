// biome-ignore-all lint/complexity/noThisInStatic: an override passes on the class that it was called on
import { DataTypes, Model } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure } from '../support/loose.js';
import { sameOrg } from '../support/options.js';

const { sequelize } = await openDatabase({ define: { timestamps: false } });
const { INTEGER, STRING, VIRTUAL } = DataTypes;
const call = { ctx: { orgId: 1 } };
let models = 0;

async function define(model: any, attributes: object = {}, options: object = {}): Promise<any> {
  const all = { email: { type: STRING, unique: true }, password: STRING, token: STRING, orgId: INTEGER, ...attributes };
  model.init(all, { sequelize, modelName: `User${++models}`, ...options });
  await model.sync();
  return model;
}

const creating = (change: (values: any) => object): any =>
  class extends (Model as any) {
    static create(values: any, options: any) {
      return super.create(change(values), options);
    }
  };
const hash = (values: any) => ({ ...values, password: `#${values.password}` });
const hashRow = (row: any) => void row.set('password', `#${row.password}`);

async function upsertTwice(model: any) {
  const crud = crudOf(model);
  const first = await crud.upsert({ data: { email: 'a', password: 'x' } });
  const [second] = await crud.upsertMany({ data: [{ email: 'a', password: 'y' }] });
  expect(await model.count()).toBe(1);
  return [first.data, second.data];
}

test.each<[string, () => any, object?]>([
  ['create alone', () => creating(hash)],
  ['create, beside an idle update hook', () => creating(hash), { beforeUpdate() {} }],
  ['create and an update hook', () => creating(hash), { beforeUpdate: hashRow }],
  ['a save hook, beside a create', () => creating((values) => values), { beforeSave: hashRow }],
  [
    'create and update',
    () =>
      class extends creating(hash) {
        update(values: any, options: any) {
          return super.update(hash(values), options);
        }
      },
  ],
  [
    'a create that sets it on an instance',
    () =>
      class extends (Model as any) {
        static create(values: any, options: any) {
          const user = super.build(values);
          user.setDataValue('password', `#${values.password}`);
          return user.save(options);
        }
      },
  ],
  [
    'a create that ends in bulkCreate',
    () =>
      class extends (Model as any) {
        static async create(values: any, options: any) {
          return (await super.bulkCreate([hash(values)], options))[0];
        }
      },
  ],
])('a conflict stores a password that is hashed once by %s', async (_, model, hooks = {}) => {
  expect(await upsertTwice(await define(model(), {}, { hooks }))).toMatchObject([
    { password: '#x' },
    { password: '#y' },
  ]);
});

test('a conflict keeps what create only adds, and runs no create hook', async () => {
  let created = 0;
  const adding = creating((values) => ({ ...hash(values), token: crypto.randomUUID() }));
  const [first, second] = await upsertTwice(
    await define(adding, {}, { hooks: { beforeCreate: () => void created++ } }),
  );
  expect([second, created]).toEqual([{ ...first, password: '#y' }, 1]);
});

test.each<[string, (values: any) => object, object?]>([
  [
    'salts it',
    (values) => {
      const token = crypto.randomUUID();
      return { ...values, token, password: token + values.password };
    },
  ],
  ['moves it', (values) => ({ ...values, token: `#${values.password}` }), { password: VIRTUAL }],
])('a conflict is a clear error if create %s into another field', async (_, change, attributes) => {
  const { message } = await failure(upsertTwice(await define(creating(change), attributes)));
  expect(message).toMatch(/make token together with password.*Override update/);
});

const lower = (values: any) => ({ ...values, email: values.email.toLowerCase() });
test.each<[string, () => any, object, boolean]>([
  ['create', () => creating(lower), {}, true],
  ['create, with no index,', () => creating(lower), {}, false],
  ['a create hook', () => class extends Model {}, { beforeCreate: (row: any) => void row.set(lower(row.get())) }, true],
])('a key that %s normalizes stays so', async (_, model, hooks, hasIndex) => {
  const User = await define(model(), {}, { hooks });
  if (!hasIndex) await sequelize.query(`ALTER TABLE "${User.tableName}" DROP CONSTRAINT "${User.tableName}_email_key"`);
  for (const email of ['Ann', 'Ann', 'ann', 'ANN']) await crudOf(User).upsert({ data: { email, token: email } });
  expect(await User.findAll({ attributes: ['email', 'token'], raw: true })).toEqual([{ email: 'ann', token: 'ANN' }]);
});

test('an update that is a class field, and a save that the constructor installs, run', async () => {
  class User extends (Model as any) {
    update = (values: any, options: any) => Model.prototype.update.call(this as any, hash(values), options);
    constructor(...args: unknown[]) {
      super(...args);
      this.save = (options: any) =>
        Model.prototype.save.call(this.isNewRecord ? this.set('token', 'saved') : this, options);
    }
  }
  const users = crudOf(await define(User));
  expect(await users.create({ data: {} })).toMatchObject({ token: 'saved' });
  expect(await users.update({ id: 1, data: { password: 'x' } })).toMatchObject({ password: '#x' });
});

test.each<[string, any]>([
  ['passes on as undefined', creating(({ email, owner }) => ({ email, orgId: owner?.orgId }))],
  [
    'leaves out of a bulkCreate',
    class extends (Model as any) {
      static async create({ email }: any, options: any) {
        return (await super.bulkCreate([{ email }], options))[0];
      }
    },
  ],
])('an assigned field that create %s is set', async (_, model) => {
  const users = crudOf(await define(model), { assign: sameOrg });
  expect(await users.create({ data: { email: 'a' } }, call)).toMatchObject({ orgId: 1 });
});

test("an override may write other rows through its model's crud, but not its own", async () => {
  class User extends (Model as any) {
    static async create(values: any, options: any) {
      if (values.email === 'loop') return users.create({ data: values });
      if (values.email === 'parent') await users.create({ data: { email: 'child', password: 'c' } });
      return super.create(hash(values), options);
    }
  }
  const users = crudOf(await define(User));
  expect((await failure(users.create({ data: { email: 'loop' } }))).message).toContain('pass its row to super.create');
  await users.create({ data: { email: 'parent', password: 'p' } });
  expect(await users.list({})).toMatchObject([{ password: '#c' }, { password: '#p' }]);
});
