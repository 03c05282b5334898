import { TRPCError } from '@trpc/server';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { DataTypes } from 'sequelize';
import { beforeEach, expect, test } from 'vitest';
import { z } from 'zod';
import { checkRouter } from '../../src/db/index.js';
import { createSchemas } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal, routerOf } from '../support/loose.js';
import { allWrites, sameOrg } from '../support/options.js';
import { sentBy } from '../support/sql.js';
import { call, defineShop } from './app.js';

const { sequelize, statements } = await openDatabase();
const { Order, Line, Note, Tag, options, orders, ordersWith, seed, tables, linesOf } = await defineShop(sequelize);
beforeEach(seed);
const write = (crud: any, lines: object) => crud.update({ id: 1, data: { lines } }, call);
const rows = (count: number, more = {}) =>
  Array.from({ length: count }, (_, at) => ({ sku: `s${at}`, qty: 1, ...more }));

test("a crud's policy holds wherever its relation is read", async () => {
  const own = ordersWith(
    { filterable: ['sku'], hidden: ['orgId', 'cost'], readOnly: [] },
    {},
    { computed: { n: { count: 'lines' } } },
  );
  expect(await own.get({ id: 1, select: ['n'], include: { lines: true } }, call)).toEqual({
    n: 2,
    lines: [1, 2].map((id) => ({ id, sku: ' ab'[id], qty: id, orderId: 1, version: 0 })),
  });
  expect(await own.count({ where: { lines: { some: { sku: 'theirs' } } } }, call)).toBe(0);
  expect(await refusal(own.count({ where: { lines: { some: { qty: 1 } } } }, call))).toEqual([
    'VALIDATION',
    'where.lines.some.qty',
  ]);
  expect((await failure(crudOf(Order, { relations: options.relations }).list())).message).toContain('needs { ctx }');
  expect(await checkRouter(routerOf(Order, options))).not.toContainEqual(
    expect.objectContaining({ code: 'UNSCOPED_REFERENCE' }),
  );
});

test("the relation's own fields and scope narrow it, for writes too", async () => {
  const own = ordersWith({}, { fields: ['id', 'sku'], scope: () => ({ sku: ['a', 'c', 'theirs'] }) });
  expect((await own.get({ id: 1, include: { lines: true } }, call)).lines).toEqual([{ id: 1, sku: 'a' }]);
  expect(await refusal(write(own, { delete: [2] }))).toEqual(['NOT_FOUND', 'data.lines.delete.0']);
  expect(await refusal(write(own, { create: [{ sku: 'd' }] }))).toEqual(['OUT_OF_SCOPE', 'data.lines.create.0']);
  await write(own, { set: [{ sku: 'c', qty: 5 }] });
  expect(await linesOf(1)).toBe('b2 c5 theirs3');
});

test("a child's policies are told what is done to the child", async () => {
  const told: string[] = [];
  const scope = (args) => sameOrg({ ...args, _: told.push(args.operation) });
  await write(ordersWith({ scope }), { create: rows(1), update: [{ id: 1, data: {} }], delete: [2] });
  expect(told).toEqual(['list', 'delete', 'update', 'create']);
});

test("the crud's schemas, assignOnCreate, hookOptions and mapError apply", async () => {
  const seen: unknown[] = [];
  Line.addHook('afterCreate', 'test', ({ sku }, { actor, source }) => {
    seen.push([actor, source]);
    if (sku === 'NO') throw new RangeError('no');
  });
  const schemas = {
    create: z.object({ sku: z.string().toUpperCase(), qty: z.number().default(6) }),
    output: z.object({ id: z.number(), sku: z.string().transform((sku) => `<${sku}>`), cost: z.string().nullable() }),
  };
  const mapError = (error) => (error instanceof RangeError ? new TRPCError({ code: 'FORBIDDEN' }) : undefined);
  const ofLines = { schemas, assignOnCreate: () => ({ cost: 2 }), hookOptions: () => ({ source: 'lines' }) };
  const own = ordersWith(ofLines, {}, { hookOptions: () => ({ actor: 7 }), mapError });
  try {
    const order = await own.create({ data: { lines: { create: [{ sku: 'x' }] } }, include: { lines: true } }, call);
    expect([order.lines, await linesOf(3), seen]).toEqual([
      [{ id: 5, sku: '<X>', cost: '2.00' }],
      'X6',
      [[7, 'lines']],
    ]);
    await expect(write(own, { create: [{ sku: 'no' }] })).rejects.toMatchObject({ code: 'FORBIDDEN' });
  } finally {
    Line.removeHook('afterCreate', 'test');
  }
});

test("the crud's pgSettings hold for its rows, and two that disagree fail the call", async () => {
  const pgSettings = ({ ctx }) => ({ 'app.org': ctx.orgId });
  const computed = { org: { sql: sequelize.fn('current_setting', 'app.org'), type: 'text' } };
  const input = { id: 2, include: { lines: { select: ['org'] } } };
  expect((await ordersWith({ pgSettings, computed }).get(input, call)).lines).toEqual([{ org: '1' }]);
  const other = ordersWith({ pgSettings, computed }, {}, { pgSettings: () => ({ 'app.org': 9 }) });
  expect((await failure(other.get(input, call))).errorCode).toBe('INTERNAL');
});

test('an operation needs its rights, and set a relation that is loaded whole', async () => {
  const message = async (relation: object, lines: object) =>
    (await failure(write(ordersWith({}, relation), lines))).message;
  expect(await message({ write: ['create'] }, { delete: [1] })).toBe(
    'data.lines.delete: "lines" does not allow delete',
  );
  expect(await message({ write: ['create', 'update'] }, { set: [] })).toContain(
    'does not allow delete, which set needs',
  );
  expect(await message({ limit: 5 }, { set: [] })).toContain('has a limit');
  expect(await message({ fields: ['sku'] }, { set: [] })).toContain('does not show its key');
  expect(await message({ write: undefined }, { create: [] })).toBe('data.lines: "lines" cannot be written');
});

test.each<[object, RegExp]>([
  [{ lines: { fields: [], write: allWrites } }, /write needs crud/],
  [{ lines: { crud: undefined, fields: [] } }, /Expected what createCrud returns/],
  [{ lines: { crud: crudOf(Note) } }, /Expected a crud of Line, not of Note/],
  [{ lines: { crud: crudOf(Line, { hidden: ['cost'] }), fields: ['cost'] } }, /Unknown visible field "cost"/],
  [{ lines: { crud: crudOf(Line), write: ['remove'] } }, /Unknown right of a hasMany "remove"/],
  [{ tags: { crud: crudOf(Tag), write: allWrites } }, /Unknown right of a belongsToMany "update"/],
  [{ lines: { fields: [], relations: { notes: { crud: crudOf(Note), write: allWrites } } } }, /No write can reach/],
  [{ lines: { fields: [], throughFields: [] } }, /Only a belongsToMany/],
])('mistake %# in a relation fails at start-up', (relations, message) => {
  expect(() => crudOf(Order, { relations })).toThrow(message);
});

test('the number of statements does not grow with the number of children', async () => {
  const count = async (size: number) => {
    await seed();
    const lines = { create: rows(size, { notes: { create: [{}, {}] } }) };
    const tags = { findOrCreate: rows(size).map(({ sku }) => ({ name: sku })) };
    return sentBy(statements, async () => {
      const data = Array.from({ length: size }, () => ({
        lines,
        tags,
        customer: { create: { name: 'c' } },
        address: { create: {} },
      }));
      await orders.createMany({ data }, call);
      const stored = (await orders.get({ id: 3, include: { lines: true } }, call)).lines;
      const set = [...stored.slice(size / 2).map((line) => ({ ...line, qty: line.id })), ...rows(size / 2)];
      await orders.update({ id: 3, data: { lines: { set } } }, call);
    });
  };
  expect((await count(12)).length).toBe((await count(4)).length);
});

test('the rows of a whole call count towards the limits, before anything is written', async () => {
  const own = ordersWith({}, {}, { limits: { maxBulkRows: 6 } });
  const before = await tables();
  const sent = await sentBy(statements, async () => {
    const deep = { create: rows(3, { notes: { create: [{}, {}] } }) };
    expect(await refusal(write(own, deep))).toEqual(['LIMIT_EXCEEDED', 'data.lines.create.1.notes.create']);
    const data = Array(2).fill({ lines: { create: rows(3) } });
    expect(await refusal(own.createMany({ data }, call))).toEqual(['LIMIT_EXCEEDED', 'data.1.lines.create']);
    expect(await refusal(write(ordersWith({ limits: { maxBulkRows: 1 } }), { delete: [1, 2] }))).toEqual([
      'LIMIT_EXCEEDED',
      'data.lines.delete',
    ]);
  });
  expect(sent).toEqual([]);
  const both = { where: { id: { lt: 9 } }, data: { lines: { create: rows(3) } } };
  expect([await refusal(own.updateMany(both, call)), await tables()]).toEqual([['LIMIT_EXCEEDED', 'where'], before]);
});

test('two concurrent sets leave one of the two', async () => {
  for (let round = 0; round < 8; round++) {
    await seed();
    const sets = [
      [
        { id: 1, qty: 7 },
        { sku: 'x', qty: 1 },
      ],
      [
        { id: 1, qty: 1 },
        { sku: 'y', qty: 1 },
      ],
    ];
    await Promise.all(sets.map((set) => write(orders, { set })));
    expect(['a7 theirs3 x1', 'a1 theirs3 y1']).toContain(await linesOf(1));
  }
});

test('concurrent calls find or create one row between them', async () => {
  const create = (names: string[]) =>
    orders.create({ data: { tags: { findOrCreate: names.map((name) => ({ name })) } }, include: { tags: true } }, call);
  const made = await Promise.all(
    [
      ['p', 'q'],
      ['q', 'p'],
      ['q', 'p', 'q'],
      ['p', 'q'],
    ].map(create),
  );
  expect(new Set(made.map(({ tags }) => pluck(tags).join())).size).toBe(1);
  expect(await Tag.count()).toBe(4);
});

test("an association's scope is set on new children, and bounds the others", async () => {
  const Remark: any = sequelize.define(
    'Remark',
    { about: DataTypes.STRING, aboutId: DataTypes.INTEGER },
    { timestamps: false },
  );
  Order.hasMany(Remark, { as: 'remarks', foreignKey: 'aboutId', constraints: false, scope: { about: 'order' } });
  await Remark.sync();
  await Remark.create({ about: 'line', aboutId: 1 });
  const own = crudOf(Order, { relations: { remarks: { crud: crudOf(Remark), write: allWrites } } });
  await own.update({ id: 1, data: { remarks: { set: [{}] } } });
  expect(pluck(await Remark.findAll({ order: ['id'] }), 'about')).toEqual(['line', 'order']);
  expect(await refusal(own.update({ id: 1, data: { remarks: { delete: [1] } } }))).toEqual([
    'NOT_FOUND',
    'data.remarks.delete.0',
  ]);
});

test('a child that afterFind takes out cannot be deleted, and set leaves it', async () => {
  Line.addHook('afterFind', 'test', (found) => void found.splice(0, Infinity, ...found.filter(({ id }) => id !== 2)));
  try {
    expect(await refusal(write(orders, { delete: [2] }))).toEqual(['NOT_FOUND', 'data.lines.delete.0']);
    await write(orders, { set: [] });
  } finally {
    Line.removeHook('afterFind', 'test');
  }
  expect(await linesOf(1)).toBe('b2 theirs3');
});

test('findOrCreate goes by the key that a hook makes, and takes no NULL for another', async () => {
  const tags = { crud: crudOf(Tag, { assign: sameOrg, upsert: { conflictFields: ['name'] } }), write: ['create'] };
  const own = crudOf(Order, { relations: { tags } });
  const link = async (id: number, ...names: unknown[]) => {
    const data = { tags: { findOrCreate: names.map((name) => ({ name })) } };
    return pluck((await own.update({ id, data, include: { tags: true } }, call)).tags, 'name');
  };
  expect(await link(1, null, null)).toEqual([null, null]);
  Tag.addHook('beforeValidate', 'test', (tag) => void tag.set('name', tag.name.toLowerCase()));
  try {
    expect(await link(2, 'Old', 'Two', 'TWO')).toEqual(['old', 'two']);
  } finally {
    Tag.removeHook('beforeValidate', 'test');
  }
});

test('a new row that nothing could refer to is refused, and not left an orphan', async () => {
  const Claim: any = sequelize.define('Claim', {}, { timestamps: false });
  Claim.belongsTo(Order, { as: 'order', foreignKey: 'code', targetKey: 'code', constraints: false });
  await Claim.sync();
  const claims = crudOf(Claim, { relations: { order: { crud: crudOf(Order), write: ['create'] } } });
  expect(await refusal(claims.create({ data: { order: { create: {} } } }))).toEqual([
    'VALIDATION',
    'data.order.create',
  ]);
  expect((await claims.create({ data: { order: { create: { code: 'c' } } } })).code).toBe('c');
  expect(await Order.count()).toBe(3);
});

test("a procedure's published filter spells out a relation's fields once", () => {
  const { where } = routerOf(Order, options)._def.procedures.list._def.inputs[0].shape;
  expect(JSON.stringify(z.toJSONSchema(where, { io: 'input' })).match(/"lineId"/g)).toHaveLength(1);
  expect(where.safeParse({ lines: { none: { qty: 1 } } }).success).toBe(true);
  expect(where.safeParse({ lines: { every: { other: 1 } } }).success).toBe(false);
});

test('describe, the procedures and createSchemas all know of nested data', async () => {
  const { jsonSchema, relations } = await orders.describe({}, call);
  const input = routerOf(Order, options)._def.procedures.update._def.inputs[0];
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const [rebuilt, { update }] = [z.fromJSONSchema(jsonSchema.update), (createSchemas as any)(Order, options)];
  const judges = [
    (data) => ajv.validate(jsonSchema.update, data),
    (data) => input.safeParse({ id: 1, data }).success,
    (data) => rebuilt.safeParse(data).success,
    (data) => update.safeParse(data).success,
  ];
  const [line] = (await orders.get({ id: 1, include: { lines: true } }, call)).lines;
  for (const judge of judges) {
    expect(
      judge({
        lines: { set: [line, { sku: 'n', notes: { create: [{ text: 't' }] } }] },
        tagIds: [1, { id: 2, through: { rank: 1 } }],
      }),
    ).toBe(true);
    expect([
      judge({ lines: { create: [{ qty: 1 }] } }),
      judge({ lines: { set: [{ qty: 1 }] } }),
      judge({ lines: [] }),
    ]).toEqual([false, false, false]);
  }
  const { fields } = relations.find(({ name }) => name === 'lines');
  expect(
    pluck(
      fields.filter(({ writable }) => writable),
      'name',
    ),
  ).toEqual(['sku', 'qty']);
  expect(JSON.stringify(jsonSchema)).not.toContain('orgId');
});
