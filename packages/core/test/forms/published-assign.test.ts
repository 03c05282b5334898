import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { checkRouter } from '../../src/db/index.js';
import { createSchemas } from '../../src/index.js';
import { literalKeys } from '../../src/resource/policy/literal-keys.js';
import { openDatabase } from '../support/database.js';
import { crudOf, routerOf } from '../support/loose.js';
import { required } from '../support/models.js';

const { INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const Task: any = sequelize.define(
  'task',
  { title: required(STRING), teamId: required(INTEGER), createdBy: required(INTEGER) },
  { timestamps: false },
);
Task.hasMany(Task, { as: 'subtasks', foreignKey: 'parentId' });
await Task.sync();

const ctx = { user: { id: 7 } };
const stamp = (context: any) => ({ createdBy: context.user.id });
const mine = { createdBy: ({ ctx }: any) => ctx.user.id };
const data = { title: 'a', teamId: 1 };
const toJson = (schema: z.ZodType): any => z.toJSONSchema(schema, { io: 'input' });
const inputOf = (router: any) => router._def.procedures.create._def.inputs.at(-1);

/** The JSON Schemas of a create's data. `describe` is given no user, so that a policy throws. */
async function publishedBy(options: object) {
  const router = routerOf(Task, { ...options, procedures: ['create', 'describe'] });
  return [
    toJson(inputOf(router)).properties.data,
    (await router.createCaller({}).describe()).jsonSchema.create,
    toJson((createSchemas as any)(Task, options).create),
  ];
}

describe.each(['assign', 'assignOnCreate'])('%s', (option) => {
  test.each<[string, (args: any) => unknown]>([
    ['a helper', ({ ctx }) => stamp(ctx)],
    ['a spread', ({ ctx }) => ({ ...stamp(ctx), parentId: null })],
    ['a key of another object', ({ ctx }) => stamp({ ...ctx, teamId: 1 })],
    ['a condition', ({ ctx }) => (ctx.user.id === 1 ? { teamId: 1, createdBy: 1 } : { createdBy: ctx.user.id })],
    ['a literal', ({ ctx }) => ({ createdBy: ctx.user.id })],
  ])('with %s, no published schema refuses what the server takes', async (_, policy) => {
    expect(await crudOf(Task, { [option]: policy }).create({ data }, { ctx })).toMatchObject({ createdBy: 7 });
    const [forTools, described, forOwnProcedures] = await publishedBy({ [option]: policy });
    for (const json of [forTools, described]) expect(z.fromJSONSchema(json).safeParse(data).error).toBeUndefined();
    // No `assign` runs in a procedure that `createSchemas` guards.
    expect(forOwnProcedures.required.sort()).toEqual(['createdBy', 'teamId', 'title']);
  });

  test('in the declared form, every published schema is exact', async () => {
    for (const { properties, required } of await publishedBy({ [option]: mine })) {
      expect(Object.keys(properties).sort()).toEqual(['parentId', 'teamId', 'title']);
      expect(required.sort()).toEqual(['teamId', 'title']);
    }
  });

  test('describe is exact for a function that answers', async () => {
    const router = routerOf(Task, { [option]: ({ ctx }: any) => stamp(ctx), procedures: ['create', 'describe'] });
    const { properties, required } = (await router.createCaller(ctx).describe()).jsonSchema.create;
    expect([required.sort(), properties.createdBy]).toEqual([['teamId', 'title'], undefined]);
  });

  test("a field that the app's schema requires is optional if a function may set it", async () => {
    const create = z.object({ title: z.string(), teamId: z.number(), createdBy: z.number() }).readonly();
    const router = routerOf(Task, { [option]: ({ ctx }: any) => stamp(ctx), schemas: { create } });
    expect(inputOf(router).safeParse({ data }).error).toBeUndefined();
  });

  test('an inherited field is optional in a nested row', async () => {
    const relations = { subtasks: { crud: crudOf(Task), write: ['create'] } };
    for (const json of await publishedBy({ [option]: mine, relations })) {
      const { properties, required } = json.properties.subtasks.properties.create.items;
      expect([required.sort(), 'createdBy' in properties]).toEqual([['teamId', 'title'], true]);
    }
  });
});

describe('checkRouter', async () => {
  await sequelize.query(`CREATE TABLE notes (id serial PRIMARY KEY, slug text, "teamId" int, "createdBy" int NOT NULL,
    UNIQUE ("createdBy", slug))`);
  const Note = sequelize.define('note', { slug: STRING, teamId: INTEGER, createdBy: INTEGER }, { timestamps: false });
  const check = async (options: object) => {
    const findings = await checkRouter(routerOf(Note, { ...options, upsert: { conflictFields: ['slug'] } }));
    return findings.map(({ severity, code }) => `${severity} ${code}`).sort();
  };

  test.each(['assign', 'assignOnCreate'])(
    'is exact for a declared %s, and only warns of a function',
    async (option) => {
      expect(await check({ [option]: mine })).toEqual([]);
      expect(await check({ [option]: { teamId: () => 1 } })).toEqual(['error MISSING_INDEX', 'warning NULLABILITY']);
      for (const policy of [({ ctx }: any) => stamp(ctx), ({ ctx }: any) => ({ ...stamp(ctx), teamId: 1 })])
        expect(await check({ [option]: policy })).toEqual(['warning MISSING_INDEX', 'warning NULLABILITY']);
    },
  );
});

test.each<[string, string[] | undefined]>([
  ['({ctx:e})=>({a:e.a,"b":f(1,{c:2}),d})', ['a', 'b', 'd']],
  ['async function named({ ctx }) { /* c: 1, */ return { a: "}, b: 1", // d: 1,\n }; }', ['a']],
  ['() => ({})', []],
  ['() => ({ a: 1 }).a', undefined],
  ['() => ({ a: 1 }, other)', undefined],
  ['() => ({ a: 1, [b]: 2 })', undefined],
  ['() => ({ get a() { return 1; } })', undefined],
  ['() => ({ a: /, b: 1/ })', undefined],
  ['() => () => ({ a: 1 })', undefined],
  ['() => { if (x) return {}; return { a: 1 }; }', undefined],
  ['(() => ({ a: 1 })).bind(null)', undefined],
])('the keys of %s are %j', (source, keys) => {
  expect(literalKeys(new Function(`return ${source}`)())).toEqual(keys);
});
