import { col, DataTypes, fn, literal } from 'sequelize';
import { expect, test } from 'vitest';
import { z } from 'zod/v4';
import { openDatabase } from '../support/database.js';
import { crudOf, routerOf } from '../support/loose.js';

const { sequelize } = await openDatabase();
const define = (name: string, options = {}): any =>
  sequelize.define(
    name,
    { name: DataTypes.STRING, salary: DataTypes.INTEGER, bossId: DataTypes.INTEGER },
    { tableName: 'staff', timestamps: false, ...options },
  );
const Staff = define('Staff');
Staff.belongsTo(Staff, { as: 'boss', foreignKey: 'bossId' });
await Staff.sync();
await Staff.create({ name: 'Ann', salary: 5, bossId: 1 });

const fieldAccess = { salary: { read: ({ ctx }: any) => ctx.isAdmin } };
const [admin, user] = [{ ctx: { isAdmin: true } }, { ctx: { isAdmin: false } }];
const visible = { id: 1, name: 'Ann', bossId: 1 };

test.each([literal('salary * 12'), fn('abs', col('salary')), 'salary', literal('"Staff"::text')])(
  "what the model's scope computes from a withheld column is withheld: %#",
  async (source) => {
    const include = [
      [source, 'pay'],
      [fn('upper', col('name')), 'name'],
    ];
    const model = Staff.scope({ attributes: { exclude: ['name'], include } });
    const staff = crudOf(model, { fieldAccess });
    expect(await staff.get({ id: 1 }, admin)).toHaveProperty('pay');
    expect(await staff.get({ id: 1 }, user)).toEqual({ ...visible, name: 'ANN' });
    expect(await staff.update({ id: 1, data: { bossId: 1 } }, user)).not.toHaveProperty('pay');
    const allowed = crudOf(model, { fieldAccess: { ...fieldAccess, pay: { read: () => true } } });
    expect(await allowed.get({ id: 1 }, user)).toHaveProperty('pay');
  },
);

test.each<[string, boolean]>([
  ['CAST("Staff" AS text)', false],
  [`'' || "Staff"`, false],
  ['ARRAY["Staff"]::text', false],
  ['"Staff" /* all */ . *::text', false],
  ['"Staff".to_jsonb::text', false],
  [`CASE WHEN true THEN "Staff" END::text`, false],
  ['(SELECT to_jsonb(s)::text FROM staff AS s LIMIT 1)', false],
  ['(SELECT staff::text FROM staff LIMIT 1)', false],
  ['(SELECT t::text FROM (SELECT * FROM staff) t LIMIT 1)', false],
  [`"Staff".name || ' ("Staff")'`, true],
  ['(SELECT count(*) FROM staff s WHERE s."bossId" = "Staff".id)::text', true],
  ['(EXISTS (SELECT * FROM public.staff WHERE staff.id = 1))::text', true],
])('beside a withheld column, %s is shown: %s', async (text, isShown) => {
  const staff = crudOf(Staff, { fieldAccess, computed: { text: { sql: literal(text), type: 'text' } } });
  expect(await staff.get({ id: 1 }, admin)).toHaveProperty('text');
  expect('text' in (await staff.get({ id: 1 }, user))).toBe(isShown);
});

const output = z.object({ id: z.number(), bossId: z.number(), salary: z.number(), yearly: z.number() });
const Hooked = define('Hooked');
Hooked.belongsTo(Hooked, { as: 'boss', foreignKey: 'bossId' });
Hooked.beforeFind((options: any) => {
  if (!options.isAdmin) options.attributes = ['id', 'bossId'];
});

test.each([
  ['fieldAccess', Staff, { fieldAccess }],
  ['a find hook', Hooked, { hookOptions: ({ ctx }: any) => ctx }],
])('schemas.output does without the fields that %s withholds', async (_, model, policy) => {
  for (const sql of [literal('salary * 12'), () => literal('salary * 12')]) {
    const options = { ...policy, schemas: { output }, computed: { yearly: { sql, type: 'integer' } } };
    const staff = crudOf(model, { ...options, relations: { boss: { crud: crudOf(model, options) } } });
    const row = { id: 1, bossId: 1 };
    expect(await staff.get({ id: 1 }, admin)).toEqual({ ...row, salary: 5, yearly: 60 });
    expect(await staff.list({ include: { boss: true } }, user)).toEqual([{ ...row, boss: row }]);
    expect(await staff.update({ id: 1, data: { bossId: 1 } }, user)).toEqual(row);
  }
});

test('the published schemas require no field that fieldAccess may deny', async () => {
  const router = routerOf(Staff, {
    procedures: ['create', 'describe'],
    schemas: { create: z.object({ name: z.string(), salary: z.number() }), output },
    computed: { yearly: { sql: literal('salary * 12'), type: 'integer' } },
    fieldAccess,
  });
  const input: any = z.toJSONSchema(router._def.procedures.create._def.inputs.at(-1), { io: 'input' });
  expect(input.properties.data.required).toEqual(['name']);
  const { jsonSchema } = await router.createCaller(admin.ctx).describe();
  expect([jsonSchema.create.required, jsonSchema.row.required]).toEqual([
    ['name', 'salary'],
    ['id', 'bossId'],
  ]);
});

test("each of describe's schemas follows its own operation", async () => {
  const only = (allowed: string) => (args: any) => args.operation === allowed;
  const router = routerOf(Staff, {
    procedures: ['create', 'update', 'describe'],
    fieldAccess: { name: { write: only('create') }, bossId: { write: only('update') }, salary: { read: only('get') } },
  });
  const { jsonSchema, fields } = await router.createCaller({}).describe();
  const written = ({ properties }: any) => Object.keys(properties).filter((name) => !properties[name].description);
  expect([written(jsonSchema.create), written(jsonSchema.update)]).toEqual([['name'], ['bossId']]);
  expect(jsonSchema.row.properties).toHaveProperty('salary');
  expect(JSON.stringify(jsonSchema.where)).not.toContain('salary');
  expect(fields).toMatchObject([
    { name: 'id' },
    { name: 'name', writable: true },
    { name: 'salary', writable: false, filterable: false, sortable: false },
    { name: 'bossId', writable: true },
  ]);
});
