import { col, DataTypes, fn, literal } from 'sequelize';
import { beforeEach, expect, test } from 'vitest';
import { z } from 'zod';
import { allProcedures } from '../../src/resource/procedures.js';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { allWrites } from '../support/options.js';

const { INTEGER, JSONB, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const Team: any = sequelize.define('Team', {}, { timestamps: false });
const Person: any = sequelize.define(
  'Person',
  { name: STRING, salary: INTEGER, badge: { type: STRING, unique: true }, grade: INTEGER, pin: STRING, file: JSONB },
  { timestamps: false },
);
Team.hasMany(Person, { as: 'members', foreignKey: 'teamId' });
Person.belongsTo(Person, { as: 'manager', foreignKey: 'managerId' });
await sequelize.sync();
await sequelize.query('ALTER TABLE "People" ADD CONSTRAINT salary_fits_name CHECK (name <> \'intern\' OR salary < 5)');
beforeEach(async () => {
  await cleanupTables(sequelize);
  await Team.create();
  await Person.bulkCreate([
    { name: 'a', salary: 777002, badge: 'classified', grade: 1, teamId: 1, file: { bonus: 777003 } },
    { name: 'b', salary: 777001, grade: 2, teamId: 1, managerId: 1 },
  ]);
});

const isAdmin = async ({ ctx }) => ctx.admin;
const [admin, staff] = [{ ctx: { admin: true } }, { ctx: { admin: false } }];
const fieldAccess = {
  ...{ salary: { read: isAdmin }, badge: { read: isAdmin }, file: { read: isAdmin } },
  ...{ grade: { write: isAdmin }, pin: { read: isAdmin, write: () => true } },
};
const options = {
  procedures: allProcedures.filter((name) => !/restore|Related/.test(name)),
  fieldAccess,
  relations: { manager: { fields: ['name', 'salary'] } },
  computed: {
    bonus: { path: 'file.bonus', type: 'integer' },
    half: { sql: fn('div', col('salary'), 2), type: 'decimal' },
  },
  facets: ['name', 'salary'],
  defaultOrderBy: [{ field: 'salary' }],
};
const people = crudOf(Person, options);
const teams = crudOf(Team, {
  relations: { members: { crud: people, write: allWrites } },
  computed: { payroll: { sum: 'members.salary' } },
});

test('a caller who may read a field has it everywhere', async () => {
  expect(await people.list({ include: { manager: true }, where: { salary: { gt: 1 } } }, admin)).toMatchObject([
    { salary: 777001, half: '388500', manager: { salary: 777002 } },
    { badge: 'classified', bonus: 777003 },
  ]);
  expect(await teams.get({ id: 1, include: { members: true } }, admin)).toMatchObject({
    payroll: 1554003,
    members: [{ salary: 777002 }, {}],
  });
});

test('for any other, no result has it or anything made of it', async () => {
  const watch = await routerOf(Person, options).createCaller(staff.ctx).watch({ id: 1 });
  const results = [
    (await watch.next()).value,
    await people.paginate({ include: { manager: true }, facets: true }, staff),
    await people.update({ id: 1, data: { name: 'c' } }, staff),
    await teams.list({ include: { members: { include: { manager: true } } } }, staff),
    await teams.describe({}, staff),
    await people.describe({}, staff),
  ];
  await watch.return();
  expect(JSON.stringify(results)).not.toMatch(/777|388|1554|classified|salary|badge|bonus|half|payroll/);
  expect(await people.count({ search: 'classified' }, staff)).toBe(0);
  // Nor does the default order give it away.
  expect(pluck(await walk((page) => people.cursorPaginate({ ...page, itemsPerPage: 1 }, staff)))).toEqual([1, 2]);
});

test.each<[string, object]>([
  ['list', { where: { salary: 1 } }],
  ['list', { where: { salry: 1 } }],
  ['list', { where: { manager: { salary: 1 } } }],
  ['list', { select: ['salary'] }],
  ['list', { orderBy: [{ field: 'salary' }] }],
  ['list', { orderBy: [{ field: 'manager.salary' }] }],
  ['list', { search: { query: 'a', fields: ['badge'] } }],
  ['list', { include: { manager: { where: { salary: 1 } } } }],
  ['paginate', { facets: ['salary'] }],
  ['aggregate', { sum: ['salary'] }],
  ['aggregate', { groupBy: ['manager.salary'] }],
  ['aggregate', { orderBy: [{ field: 'max.salary' }] }],
  ['create', { data: { salary: 1 } }],
  ['update', { id: 1, data: { salary: 777002 } }],
  ['update', { id: 1, data: { id: 1, salary: 777002 } }],
  ['update', { id: 1, data: { name: 'intern' } }],
  ['update', { id: 1, increment: { salary: 1 } }],
  ['update', { where: { salary: 777002 }, data: {} }],
  ['upsert', { data: { name: 'x' }, conflictFields: ['badge'] }],
  ['upsert', { data: { name: 'x' } }],
  ['deleteMany', { where: { salary: 777002 } }],
])('%s %j fails exactly as if the field were hidden', async (name, input) => {
  const hiding = crudOf(Person, {
    ...{ hidden: ['salary', 'badge', 'file'], readOnly: ['grade'], writeOnly: ['pin'] },
    ...{ relations: { manager: { fields: ['name'] } }, facets: ['name'] },
  });
  const [own, hidden] = [await failure(people[name](input, staff)), await failure(hiding[name](input))];
  expect([own.errorCode, own.message, own.fields]).toEqual([hidden.errorCode, hidden.message, hidden.fields]);
});

test("an admin's cursor opens nothing for another caller", async () => {
  const cursor = (await people.cursorPaginate({ itemsPerPage: 1 }, admin)).pagination.nextCursor;
  expect(await refusal(people.cursorPaginate({ cursor }, staff))).toEqual(['INVALID_CURSOR', 'cursor']);
});

test('one that may only be read is read-only, and one that may only be written write-only', async () => {
  const row = await people.update({ id: 1, data: { pin: '1234' } }, staff);
  expect(row).not.toHaveProperty('pin');
  expect(await refusal(people.update({ id: 1, data: { grade: 5 } }, staff))).toEqual(['VALIDATION', 'data.grade']);
  await people.update({ id: 1, data: { ...row, grade: 5, name: 'c' } }, staff);
  expect(await people.get({ id: 1 }, admin)).toMatchObject({ name: 'c', grade: 1, pin: '1234', salary: 777002 });
  const writable = async (call) =>
    pluck(
      (await people.describe({}, call)).fields.filter((field) => field.writable),
      'name',
    );
  expect(await writable(staff)).toEqual(['name', 'pin', 'teamId', 'managerId']);
  expect(await writable(admin)).toContain('grade');
});

test('it holds for nested writes', async () => {
  const hire = (call) => teams.update({ id: 1, data: { members: { create: [{ salary: 1 }] } } }, call);
  expect(await refusal(hire(staff))).toEqual(['VALIDATION', 'data.members.create.0.salary']);
  expect((await hire(admin)).payroll).toBe(1554004);
});

test("the user's schemas do without what is denied", async () => {
  const fields = z.object({ name: z.string(), salary: z.number(), grade: z.number().default(3) });
  const own = crudOf(Person, {
    fieldAccess,
    schemas: { create: fields, update: fields, output: fields.extend({ id: z.number() }) },
  });
  const row = await own.create({ data: { name: 'c' } }, staff);
  expect(row).toEqual({ id: 3, name: 'c', grade: 3 });
  expect(await own.update({ id: 3, data: { ...row, name: 'd', grade: 9 } }, staff)).toEqual({ ...row, name: 'd' });
  expect(await refusal(own.create({ data: { name: 'c', grade: 9 } }, staff))).toEqual(['VALIDATION', 'data.grade']);
});

test("an upsert does not reset a field that its caller may not write to the schema's default", async () => {
  const own = crudOf(Person, {
    fieldAccess: { grade: { write: isAdmin } },
    upsert: { updateFields: ['name', 'grade'] },
    schemas: { create: z.object({ name: z.string(), grade: z.number().default(3) }) },
  });
  expect((await own.upsert({ data: { id: 1, name: 'z' } }, staff)).data).toMatchObject({ name: 'z', grade: 1 });
});

test('SQL that names a denied column in capitals is kept back too', async () => {
  const own = crudOf(Person, { fieldAccess, computed: { yearly: { sql: literal('SALARY * 12'), type: 'integer' } } });
  expect(await own.get({ id: 1 }, admin)).toHaveProperty('yearly');
  expect(await own.get({ id: 1 }, staff)).not.toHaveProperty('yearly');
});

test("it holds for a nested write that leads back to the router's own table", async () => {
  const own = crudOf(Person, { fieldAccess, relations: { manager: { crud: crudOf(Person), write: ['create'] } } });
  const hire = (create: object, call: object) => own.update({ id: 1, data: { manager: { create } } }, call);
  expect(await refusal(hire({ grade: 9 }, staff))).toEqual(['VALIDATION', 'data.manager.create.grade']);
  await hire({ name: 'c' }, staff);
  await hire({ grade: 9 }, admin);
});

test('a secret that is returned on create is returned of the new row alone', async () => {
  const read = ({ operation }) => operation === 'create';
  const own = crudOf(Person, {
    fieldAccess: { badge: { read } },
    relations: { manager: { fields: ['name', 'badge'] } },
  });
  const row = await own.create({ data: { badge: 'once', managerId: 1 }, include: { manager: true } }, staff);
  expect([row.badge, row.manager]).toEqual(['once', { name: 'a' }]);
  expect(await own.get({ id: row.id }, staff)).not.toHaveProperty('badge');
});

test('it fails closed', async () => {
  const by = (read: unknown) => crudOf(Person, { fieldAccess: { salary: { read } } });
  for (const answer of [undefined, null, 1, 'false', {}])
    expect(await by(() => answer).get({ id: 1 }, staff)).not.toHaveProperty('salary');
  expect(await refusal(by(({ ctx }) => ctx.user.admin).get({ id: 1 }, staff))).toEqual(['INTERNAL']);
  expect(await refusal(people.get({ id: 1 }))).toEqual(['INTERNAL']);
  expect(() => by(undefined)).toThrow('"fieldAccess.salary.read": Expected a function');
  expect(() => crudOf(Person, { fieldAccess: { salry: { read: isAdmin } } })).toThrow('the nearest is "salary"');
  expect(() => crudOf(Person, { fieldAccess: { id: { read: isAdmin } } })).toThrow('is the key');
});
