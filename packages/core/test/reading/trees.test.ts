import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { createSchemas, defaultProcedures } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf } from '../support/loose.js';
import { modelsOn, ways } from '../support/models.js';
import { allWrites, sameOrg } from '../support/options.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const call = { ctx: { orgId: 1 } };

const models = ways.map(([way, hooks], index) => {
  const { INTEGER, STRING } = DataTypes;
  const Node = define(`Node${index}`, { orgId: INTEGER, name: STRING, size: INTEGER, note: STRING }, { hooks });
  Node.hasMany(Node, { as: 'children', foreignKey: 'parentId' });
  Node.belongsTo(Node, { as: 'parent', foreignKey: 'parentId' });
  return { way, Node };
});
await sequelize.sync();

const down = (levels: number): object =>
  levels === 1 ? { children: true } : { children: { include: down(levels - 1) } };
const chain = (levels: number): object => ({
  name: `n${levels}`,
  ...(levels > 0 && { children: { create: [chain(levels - 1)] } }),
});
const tree = (children: number, parent = children) => ({
  children: { crud: 'self', depth: children, write: allWrites },
  parent: { crud: 'self', depth: parent, write: ['create'] },
});

describe.each(models)('$way', ({ Node }) => {
  const nodes = (options: object = {}) =>
    crudOf(Node, { scope: sameOrg, assign: sameOrg, relations: tree(2, 1), ...options });

  // 1 to 5 are a line of descent. 6 is another tenant's child of 3, and 7 a second child of 1.
  beforeEach(async () => {
    await Node.truncate({ restartIdentity: true, cascade: true });
    const parents = [null, 1, 2, 3, 4, 3, 1];
    await Node.bulkCreate(
      parents.map((parentId, at) => ({
        parentId,
        orgId: at === 5 ? 2 : 1,
        name: 'abcdefg'[at],
        size: at + 1,
        note: 'x',
      })),
    );
  });

  test('reads and filters reach the depth, and no further', async () => {
    const root = await nodes().get({ id: 1, include: down(2) }, call);
    expect(pluck(root.children)).toEqual([2, 7]);
    expect(pluck(root.children[0].children)).toEqual([3]);
    expect(await refusal(nodes().get({ id: 1, include: down(3) }, call))).toEqual([
      'VALIDATION',
      'include.children.include.children.include.children',
    ]);
    const below = (filter: object) => ({ children: { some: filter } });
    expect(pluck(await nodes().list({ where: below(below({ name: 'd' })) }, call))).toEqual([2]);
    expect(await nodes().list({ where: below(below({ name: 'f' })) }, call)).toEqual([]);
    expect((await refusal(nodes().list({ where: below(below(below({}))) }, call)))[0]).toBe('VALIDATION');
    const { parent } = await nodes().get({ id: 2, include: { parent: { include: down(1) } } }, call);
    expect(pluck(parent.children)).toEqual([2, 7]);
  });

  test('the last level has its computed fields, within the scope', async () => {
    const computed = {
      count: { count: 'children' },
      total: { sum: 'children.size' },
      widest: { max: 'children.count' },
    };
    const root = await nodes({ computed }).get({ id: 1, include: down(2) }, call);
    expect(root.children[0].children[0]).toMatchObject({ id: 3, count: 1, total: 4, widest: 1 });
    expect(() => nodes({ computed: { total: { sum: 'children.total' } } })).toThrow('is made of itself');
  });

  test('options may name the relations', async () => {
    const orderBy = [{ field: 'count' }, { field: 'parent.name' }];
    const crud = nodes({
      relations: { ...tree(2, 1), children: { crud: 'self', depth: 2, orderBy, fields: ['id', 'name', 'count'] } },
      computed: { count: { count: 'children' } },
      defaultInclude: down(2),
      defaultOrderBy: [{ field: 'parent.name' }],
      filterable: ['name', 'children', 'parent.name'],
      sortable: ['name', 'parent.name'],
      searchable: ['children.children.name'],
      facets: ['parent.name'],
      exposed: ['children.children.name'],
    });
    const [root] = await crud.list(
      { search: 'c', where: { children: { some: { children: { some: { name: 'c' } } } } } },
      call,
    );
    expect(root.children).toEqual([
      { id: 7, name: 'g', count: 0, children: [] },
      { id: 2, name: 'b', count: 1, children: [{ id: 3, name: 'c', count: 1 }] },
    ]);
    expect(() => nodes({ filterable: ['children.nmae'] })).toThrow('filterable');
  });

  test('a field that is withheld is so at each level, and in what the last one computes', async () => {
    const crud = nodes({
      hidden: ['note'],
      fieldAccess: { size: { read: () => false } },
      computed: { total: { sum: 'children.size' } },
    });
    const root = await crud.get({ id: 1, include: down(2) }, call);
    expect(root.children[0].children).toEqual([{ id: 3, orgId: 1, name: 'c', parentId: 2 }]);
  });

  test('nested writes reach the depth, under the whole policy', async () => {
    const made = await nodes().create({ data: chain(2), include: down(2) }, call);
    expect(made.children[0].children).toMatchObject([{ name: 'n0', orgId: 1 }]);
    expect(await refusal(nodes().create({ data: chain(3) }, call))).toEqual([
      'VALIDATION',
      'data.children.create.0.children.create.0.children',
    ]);
    const under = (parentId: number) => nodes().create({ data: { parent: { create: { parentId } } } }, call);
    expect(await refusal(under(6))).toEqual(['NOT_FOUND', 'data.parent.create.parentId']);
    await under(5);
  });
});

describe('a large tree', () => {
  const Node = models[0]?.Node;
  const sizeOf = (schema: z.ZodType) => JSON.stringify(z.toJSONSchema(schema, { io: 'input' })).length;
  const routerAt = (depth: number) =>
    routerOf(Node, { relations: tree(depth), procedures: [...defaultProcedures, 'describe'] });

  test.each([0, 1.5, 11, '2', Infinity])('a depth of %s is refused', (depth) => {
    expect(() => crudOf(Node, { relations: { children: { crud: 'self', depth } } })).toThrow(
      '"relations.children.depth": Expected a whole number from 1 to 10',
    );
  });

  test('depth and self are refused where they mean nothing', () => {
    expect(() => crudOf(Node, { relations: { children: { fields: ['id'], depth: 2 } } })).toThrow('takes a depth');
    const relations = { parent: { fields: ['id'], relations: { children: { crud: 'self' } } } };
    expect(() => crudOf(Node, { relations })).toThrow('give the one above a crud');
  });

  test('its schemas do not grow with the depth', async () => {
    const sizesAt = async (depth: number) => {
      const router = routerAt(depth);
      const { jsonSchema } = await router.createCaller({}).describe();
      const inputs = ['update', 'list'].map((name) =>
        z.toJSONSchema(router._def.procedures[name]._def.inputs[0], { io: 'input' }),
      );
      expect(JSON.stringify(inputs)).not.toContain('$ref');
      expect(JSON.stringify(jsonSchema.update)).toContain('$ref');
      return [...inputs, ...Object.values(jsonSchema)].map((schema) => JSON.stringify(schema).length);
    };
    const [shallow, deep] = [await sizesAt(2), await sizesAt(5)];
    for (const [index, size] of deep.entries()) expect(size).toBeLessThan((shallow[index] as number) * 1.2);
    expect(deep[0]).toBeLessThan(40_000);
  });

  test('a schema by reference still ends at the depth', () => {
    const { create, where } = (createSchemas as any)(Node, { relations: tree(5) });
    expect(sizeOf(create)).toBeLessThan(8000);
    expect([5, 6].map((levels) => create.safeParse(chain(levels)).success)).toEqual([true, false]);
    expect(where.safeParse({ parent: { parent: { name: 'a' } } }).success).toBe(true);
  });
});
