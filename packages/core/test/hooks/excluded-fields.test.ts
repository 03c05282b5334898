import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';

// A `beforeFind` hook keeps two attributes from everyone but the payroll.

const { sequelize } = await openDatabase();
const payroll = new AsyncLocalStorage<true>();
const asPayroll = <T>(work: () => T) => payroll.run(true, work);

const Employee: any = sequelize.define(
  'Employee',
  {
    name: DataTypes.STRING,
    salary: DataTypes.INTEGER,
    review: DataTypes.STRING,
    pay: {
      type: DataTypes.VIRTUAL,
      get() {
        return `paid ${this.getDataValue('salary')}`;
      },
    },
  },
  { timestamps: false },
);
Employee.beforeFind((options) => {
  if (!payroll.getStore()) options.attributes = { exclude: ['salary', 'review'] };
});
const Desk: any = sequelize.define('Desk', { label: DataTypes.STRING }, { timestamps: false });
Desk.belongsTo(Employee, { as: 'owner', foreignKey: 'ownerId' });
Desk.hasMany(Employee, { as: 'guests', foreignKey: 'deskId', constraints: false });
await sequelize.sync();
await Employee.bulkCreate([
  { name: 'Ann', salary: 91_234, review: 'superb', deskId: 1 },
  { name: 'Bob', salary: 45_678, review: 'tardy', deskId: 1 },
]);
await Desk.create({ label: 'Window', ownerId: 1 });

const employees = crudOf(Employee, { facets: ['name', 'salary'] });
const fields = ['id', 'name', 'salary', 'review', 'pay'];
const desks = crudOf(Desk, {
  relations: { owner: { fields }, guests: { fields } },
  searchable: ['label', 'owner.name', 'owner.review', 'guests.review'],
  facets: ['label', 'owner.salary', 'guests.salary'],
});
const cruds = { employees, desks };
const rich = { salary: { gt: 50_000 } };
const bySalary = [{ field: 'salary' }];

test.each<[keyof typeof cruds, string, object]>([
  ['employees', 'get', { where: rich }],
  ['employees', 'list', { where: rich }],
  ['employees', 'count', { where: { OR: [{ name: 'x' }, { NOT: rich }] } }],
  ['employees', 'exists', { where: { salary: null } }],
  ['employees', 'first', { orderBy: bySalary }],
  ['employees', 'offsetPaginate', { orderBy: bySalary }],
  ['employees', 'cursorPaginate', { orderBy: bySalary, itemsPerPage: 1 }],
  ['employees', 'list', { search: { query: 'superb', fields: ['review'] } }],
  ['employees', 'paginate', { facets: ['salary'] }],
  ['employees', 'aggregate', { groupBy: ['salary'] }],
  ['employees', 'aggregate', { sum: ['salary'] }],
  ['employees', 'aggregate', { avg: ['salary'] }],
  ['employees', 'aggregate', { min: ['salary'] }],
  ['employees', 'aggregate', { max: ['review'] }],
  ['employees', 'aggregate', { where: rich }],
  ['employees', 'updateMany', { where: rich, data: { name: 'Ann' } }],
  ['employees', 'deleteMany', { where: { salary: 1 } }],
  ['desks', 'list', { where: { owner: rich } }],
  ['desks', 'list', { where: { guests: { some: rich } } }],
  ['desks', 'count', { where: { guests: { every: rich } } }],
  ['desks', 'cursorPaginate', { orderBy: [{ field: 'owner.salary' }] }],
  ['desks', 'list', { search: { query: 'superb', fields: ['owner.review'] } }],
  ['desks', 'paginate', { facets: ['owner.salary'] }],
  ['desks', 'paginate', { facets: ['guests.salary'] }],
])('%s.%s(%j) is refused, except to the payroll', async (crud, method, input) => {
  const call = () => outcomeOf(cruds[crud][method](input));
  expect([await asPayroll(call), await call(), await asPayroll(call)]).toEqual(['OK', 'VALIDATION', 'OK']);
});

test('a hook that lists the attributes to keep excludes the others', async () => {
  const Brief = sequelize.define(
    'Brief',
    { name: DataTypes.STRING, salary: DataTypes.INTEGER },
    { tableName: 'Employees', timestamps: false },
  );
  Brief.beforeFind((options) => void Object.assign(options, { attributes: ['id', 'name'] }));
  expect(await crudOf(Brief).get({ id: 1 })).toEqual({ id: 1, name: 'Ann' });
  expect(await outcomeOf(crudOf(Brief).aggregate({ groupBy: ['salary'] }))).toBe('VALIDATION');
});

describe('a call that does not name the field', () => {
  test('searches the other fields', async () => {
    const found = async (search: string) => [await employees.count({ search }), await desks.count({ search })];
    expect(await asPayroll(() => found('superb'))).toEqual([1, 1]);
    expect(await found('superb')).toEqual([0, 0]);
    expect(await found('Ann')).toEqual([1, 1]);
  });

  test('counts the other facets', async () => {
    const facetsOf = async (crud: any) => Object.keys((await crud.paginate({ facets: true })).filterAttributes);
    expect(await asPayroll(() => facetsOf(employees))).toEqual(['name', 'salary']);
    expect([await facetsOf(employees), await facetsOf(desks)]).toEqual([['name'], ['label']]);
  });

  test('gets no cursor that holds it, where it is the default order', async () => {
    const ordered = crudOf(Employee, { defaultOrderBy: bySalary });
    const cursorText = async () => {
      const { pagination } = await ordered.cursorPaginate({ itemsPerPage: 1 });
      return Buffer.from(pagination.nextCursor, 'base64url').toString();
    };
    expect(await asPayroll(cursorText)).toContain('45678');
    const outcome = await cursorText().catch(async (error) => (await failure(Promise.reject(error))).errorCode);
    expect(outcome).not.toMatch(/45678|91234|INTERNAL/);
  });

  test('does not show it through a getter, as findAll does not', async () => {
    const unpaid = ['paid undefined', 'paid undefined'];
    expect(pluck(await Employee.findAll(), 'pay')).toEqual(unpaid);
    expect(pluck(await employees.list(), 'pay')).toEqual(unpaid);
    const results = [
      await desks.get({ id: 1, include: { owner: true, guests: true } }),
      await employees.update({ id: 1, data: { name: 'Ann' } }),
      await employees.upsert({ data: { id: 1, name: 'Ann' } }),
    ];
    expect(JSON.stringify(results)).not.toMatch(/91234|45678|superb|tardy/);
    expect(await asPayroll(() => employees.get({ id: 1 }))).toMatchObject({ salary: 91_234, pay: 'paid 91234' });
  });
});
