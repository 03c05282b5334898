import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal, routerOf } from '../support/loose.js';

const { sequelize } = await openDatabase({ define: { timestamps: false } });
const { STRING } = DataTypes;
const Team: any = sequelize.define('team', {});
const User: any = sequelize.define('user', { name: STRING, password: STRING });
Team.hasMany(User, { as: 'users', foreignKey: 'teamId' });
await sequelize.sync();
const call = { ctx: {} };
const writeOnly = ['password'];
const name = z.string();

describe.each<[string, object]>([
  ['writeOnly', { writeOnly }],
  ['fieldAccess', { fieldAccess: { password: { read: () => false, write: () => true } } }],
  ['schemas.output', { schemas: { output: z.object({ id: z.number(), name }) } }],
  [
    'a schema with a least length',
    { writeOnly, schemas: { update: z.object({ name, password: name.min(3).optional() }) } },
  ],
  ['a schema that requires it', { writeOnly, schemas: { update: z.object({ name, password: name }) } }],
])('a field that is write-only by %s', (_, options) => {
  const users = crudOf(User, options);
  const teams = crudOf(Team, { relations: { users: { crud: users, write: ['create', 'update', 'delete'] } } });

  test.each<[string, (data: any, teamId: number) => Promise<unknown>]>([
    ['update', (data) => users.update({ id: data.id, data }, call)],
    ['updateMany', (data) => users.updateMany({ rows: [{ id: data.id, data }] }, call)],
    ['a set', (data, id) => teams.update({ id, data: { users: { set: [data] } } }, call)],
  ])('is left as it is if %s sends it back empty', async (_, write) => {
    const { id: teamId } = await Team.create();
    const user = await User.create({ name: 'a', password: 'old', teamId });
    await write({ id: user.id, name: '', password: '' }, teamId);
    expect((await user.reload()).get()).toMatchObject({ name: '', password: 'old' });
    await write({ id: user.id, name: '', password: 'new' }, teamId);
    expect((await user.reload()).password).toBe('new');
  });
});

test('an empty value is stored if the row is not sent back, and a hidden field is still refused', async () => {
  const user = await User.create({ password: 'old' });
  const { id } = user;
  await crudOf(User, { writeOnly }).update({ id, data: { password: '' } });
  expect((await user.reload()).password).toBe('');
  const hiding = crudOf(User, { hidden: ['password'] });
  expect(await refusal(hiding.update({ id, data: { id, password: '' } }))).toEqual(['VALIDATION', 'data.password']);
});

test('the published update takes the empty box too, beside the rules of the field', () => {
  const Login = sequelize.define('login', { name: STRING, password: { type: STRING, validate: { len: [8, 20] } } });
  const update = routerOf(Login, { writeOnly })._def.procedures.update._def.inputs.at(-1);
  const { data } = z.toJSONSchema(update, { io: 'input' }).properties as any;
  expect(data.properties.password.anyOf).toMatchObject([
    { anyOf: [{ minLength: 8 }, { type: 'null' }] },
    { type: 'string', maxLength: 0 },
  ]);
  const takes = (password: unknown) => update.safeParse({ id: 1, data: { id: 1, password } }).success;
  expect(['', 'long enough', undefined, {}].map(takes)).toEqual([true, true, true, false]);
});
