import { initTRPC } from '@trpc/server';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { createSchemas } from '../../src/index.js';
import { allProcedures } from '../../src/resource/procedures.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf } from '../support/loose.js';
import { tablesOn } from '../support/tables.js';
import { defineBlog, everything } from './app.js';

const { sequelize } = await openDatabase();
const { Post, options } = await defineBlog(sequelize);
const router = routerOf(Post, options);
const caller = router.createCaller({});
const ajv = (formats as any)(new Ajv2020({ strict: false }));

const inputOf = (name: string, of = router) => of._def.procedures[name]._def.inputs.at(-1);
const outputOf = (name: string, of = router) => of._def.procedures[name]._def.output;
const toJson = (schema: z.ZodType): any => z.toJSONSchema(schema, { io: 'input' });
const problems = (json: object, value: unknown) =>
  ajv.validate(json, JSON.parse(JSON.stringify(value))) ? '' : ajv.errorsText();

const where = {
  OR: [{ title: { contains: 'o', caseInsensitive: true } }, { NOT: { rating: { in: [1, null] } } }],
  ...{ at: { gt: '2020-01-01' }, author: { name: 'Ada' }, tags: { some: { id: 1 } }, meta: { hasKey: 'a' } },
};
const include = { author: true, tags: { include: {} } };
const read = { where, include, search: 'o', orderBy: [{ field: 'author.name', direction: 'desc' }] };
const link = { id: 1, relation: 'tags', ids: [2] };
const calls: [string, object][] = [
  ['create', { data: { ...everything, title: 'one' }, include }],
  ['createMany', { data: [{ title: 'two' }] }],
  ['upsert', { data: { title: 'two', rating: null }, conflictFields: ['title'] }],
  ['upsertMany', { data: [{ id: 2, title: 'two' }] }],
  ['get', { id: 1, include }],
  ['get', { where: { title: 'one' }, select: ['title'] }],
  ['first', read],
  ['list', { ...read, limit: 5, deleted: 'include' }],
  ['count', { search: { query: 'o', fields: ['title'] } }],
  ['exists', {}],
  ['paginate', { ...read, page: 1, facets: true }],
  ['paginate', { paginationType: 'cursor', cursor: null }],
  ['offsetPaginate', { includeTotal: false, facets: ['status'] }],
  ['cursorPaginate', { itemsPerPage: 1, direction: 'backward' }],
  ['aggregate', { groupBy: ['status'], sum: ['price', 'rating'], max: ['at'] }],
  ['describe', {}],
  ['update', { id: 1, version: 0, data: { body: null } }],
  ['updateMany', { where: { id: 2 }, data: { rating: 2 } }],
  ['updateMany', { rows: [{ id: 2, data: { rating: 3 } }] }],
  ['addRelated', { ...link, ignoreConflicts: true }],
  ['removeRelated', link],
  ['setRelated', link],
  ['delete', { id: 2 }],
  ['restore', { id: 2 }],
  ['deleteMany', { where: { id: 2 } }],
];

describe("a procedure's schemas", () => {
  test.each(calls)('hold for %s and its result', async (name, input) => {
    const result = await caller[name](input);
    expect(problems(toJson(inputOf(name)), input)).toBe('');
    expect(problems(toJson(outputOf(name)), result)).toBe('');
    // A tool may parse first, and pass on what it gets.
    expect(inputOf(name).parse(input)).toEqual(input);
    expect(outputOf(name).parse(result)).toEqual(result);
  });

  test('are objects with no references and no hidden field, whichever way they are converted', () => {
    expect(new Set([...pluck(calls, '0'), 'watch'])).toEqual(new Set(allProcedures));
    for (const name of allProcedures) {
      expect(inputOf(name)).toBeInstanceOf(z.ZodObject);
      const input = JSON.stringify([toJson(inputOf(name)), z.toJSONSchema(inputOf(name))]);
      const output = JSON.stringify([toJson(outputOf(name)), z.toJSONSchema(outputOf(name))]);
      expect(input).not.toMatch(/\$ref|internal|salary/);
      expect(output).not.toMatch(/\$ref|internal|salary|"pin"/);
    }
  });

  test('have lengths, enums, comments and what is required', () => {
    const { properties, required } = toJson(inputOf('create')).properties.data;
    expect(required).toEqual(['title']);
    expect(properties.title).toEqual({ type: 'string', minLength: 2, maxLength: 20, description: 'The headline' });
    expect(properties.status).toEqual({ type: 'string', enum: ['draft', 'live'] });
    expect(Object.keys(properties)).not.toContain('orgId');
    expect(toJson(inputOf('get')).required).toBeUndefined();
    expect(toJson(inputOf('upsert')).required).toEqual(['data']);
  });

  test.each<[string, object]>([
    ['create', { data: {} }],
    ['create', { data: { title: 'ok', views: 1 } }],
    ['create', { data: { title: 'x'.repeat(21) } }],
    ['list', { where: { pin: 'a' } }],
    ['list', { where: { rating: { contains: 'a' } } }],
    ['list', { orderBy: [{ field: 'meta' }] }],
    ['list', { limit: 1001 }],
    ['restore', {}],
  ])('refuse what the call refuses: %s %j', async (name, input) => {
    expect(problems(toJson(inputOf(name)), input)).not.toBe('');
    expect(inputOf(name).safeParse(input).success).toBe(false);
    expect((await refusal(caller[name](input)))[0]).toMatch(/VALIDATION|LIMIT_EXCEEDED/);
  });

  test('take a row that is sent back', async () => {
    const input = { id: 1, data: await caller.get({ id: 1, include }) };
    expect(problems(toJson(inputOf('update')), input)).toBe('');
  });

  test("follow the envelope, the base's input and the user's schemas, which a call runs once", async () => {
    let runs = 0;
    const title = z
      .string()
      .min(3)
      .refine(async () => ++runs);
    const own = routerOf(Post, {
      procedure: initTRPC.create().procedure.input(z.object({ org: z.string() })),
      assign: options.assign,
      envelope: true,
      schemas: {
        create: z.object({ title, at: z.date().optional() }),
        output: z.object({ id: z.int(), at: z.date().nullable() }),
      },
    });
    expect(own._def.procedures.create._def.inputs).toHaveLength(2);
    expect(toJson(inputOf('create', own)).properties.data).toMatchObject({
      properties: { title: { minLength: 3 }, at: { format: 'date-time' } },
      required: ['title'],
    });
    const result = await own.createCaller({}).create({ org: 'a', data: { title: 'own' } });
    expect([problems(toJson(outputOf('create', own)), result), runs]).toEqual(['', 1]);
    expect(Object.keys(toJson(outputOf('create', own)).properties.data.properties)).toEqual(['id', 'at']);
  });
});

test('createSchemas converts too, with a filter to any depth', () => {
  const schemas = (createSchemas as any)(Post, { ...options, readOnly: ['orgId'] });
  const json = z.toJSONSchema(schemas.where);
  expect(problems(json, { AND: [where] })).toBe('');
  expect(problems(json, { AND: [{ OR: [{ pin: 'a' }] }] })).not.toBe('');
  expect(problems(json, { at: 5 })).not.toBe('');
  expect(problems(toJson(schemas.create), { ...everything, title: 'one' })).toBe('');
  expect(toJson(schemas.update).properties.at).toEqual({
    anyOf: [{ type: 'string', format: 'date-time' }, { type: 'null' }],
  });
  expect(toJson(schemas.row).required).toContain('createdAt');
});

describe('describe', () => {
  const fieldsOf = ({ fields }: any) => Object.fromEntries(fields.map((field: any) => [field.name, field]));

  test('tells what can be done with each field and relation', async () => {
    const description = await caller.describe();
    const fields = fieldsOf(description);
    expect(description).toMatchObject({ key: ['id'], procedures: allProcedures });
    expect(fields.title).toEqual({
      ...{ name: 'title', type: 'text', nullable: false, required: true, writable: true, filterable: true },
      ...{ sortable: true, maxLength: 20, description: 'The headline' },
    });
    expect(fields).toMatchObject({
      status: { type: 'enum', values: ['draft', 'live'], required: false },
      at: { type: 'timestamp', nullable: true },
      meta: { type: 'json', filterable: true, sortable: false },
      pin: { writable: true, filterable: false },
      ...Object.fromEntries(['id', 'orgId', 'views', 'shout'].map((name) => [name, { writable: false }])),
    });
    expect(description.relations).toMatchObject([
      { name: 'author', many: false, fields: [{ name: 'id' }, { name: 'name', sortable: true, writable: false }] },
      { name: 'tags', many: true, fields: [{ name: 'id' }, { name: 'name', sortable: false, filterable: true }] },
    ]);
    expect(JSON.stringify(description)).not.toMatch(/internal|salary/);
  });

  test("gives a form the model's validators", async () => {
    const form = z.fromJSONSchema((await caller.describe()).jsonSchema.create);
    expect(form.safeParse({ ...everything, title: 'fine' }).error).toBeUndefined();
    const { error } = form.safeParse({ title: 'a', email: 'ada', rating: 6, status: 'gone' });
    expect(error?.issues.map(({ path }) => path.join())).toEqual(['title', 'status', 'email', 'rating']);
  });

  test('calls nothing writable on a router that only reads', async () => {
    const { fields } = await routerOf(Post, { ...options, procedures: ['describe'] })
      .createCaller({})
      .describe();
    expect(fields.filter(({ name, writable, required }: any) => writable || required || name === 'pin')).toEqual([]);
  });

  test('goes by the real table, and by what this caller may see', async () => {
    const { model } = await tablesOn(sequelize)(
      "CREATE TABLE @ (id serial PRIMARY KEY, code varchar(7) NOT NULL DEFAULT 'a', salary int)",
      { code: { type: DataTypes.STRING, allowNull: false }, salary: DataTypes.INTEGER },
    );
    model.beforeFind((find: any) => {
      if (!find.isPayroll) find.attributes = ['id', 'code'];
    });
    const crud = crudOf(model, { readOnly: ['salary'], hookOptions: ({ ctx }) => ctx });
    const [usual, payroll] = [
      await crud.describe({}, { ctx: {} }),
      await crud.describe({}, { ctx: { isPayroll: true } }),
    ];
    expect(fieldsOf(usual).code).toMatchObject({ maxLength: 7, required: false });
    expect(JSON.stringify(usual)).not.toContain('salary');
    expect(fieldsOf(payroll).salary).toMatchObject({ filterable: true });
  });
});
