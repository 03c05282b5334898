import { DataTypes, Sequelize } from 'sequelize';
import { expect, expectTypeOf, test } from 'vitest';
import { allProcedures, defaultProcedures, readProcedures, traitsOf } from '../../src/resource/procedures.js';
import { describeResource } from '../../src/resource/resource.js';
import { inputForTools } from '../../src/schema/published/inputs.js';

// Nothing here connects.
const sequelize = new Sequelize({ dialect: 'postgres' });
const Post = sequelize.define('Post', { title: DataTypes.TEXT }, { paranoid: true });
const Tag = sequelize.define('Tag', { name: DataTypes.TEXT });
Post.belongsToMany(Tag, { as: 'tags', through: 'PostTag' });
const resource = describeResource(Post as never, { relations: { tags: { fields: ['id'], idsField: 'tagIds' } } });

test.each(allProcedures)('the traits of %s agree with its schemas', (name) => {
  const { takes = [], pages = [], data, needs } = traitsOf(name);
  const keys = Object.keys(inputForTools(resource, name, true).shape);
  expect(takes.includes('search')).toBe(keys.includes('search'));
  // An aggregate orders its groups, and no rows.
  expect(takes.includes('orderBy')).toBe(keys.includes('orderBy') && !keys.includes('groupBy'));
  expect(pages.includes('offset')).toBe(keys.includes('page'));
  expect(pages.includes('cursor')).toBe(keys.includes('direction'));
  expect(data !== undefined).toBe(keys.includes('data'));
  expect(data === 'upsert').toBe(keys.includes('conflictFields'));
  expect(needs === 'idsField').toBe(keys.includes('relation'));
});

test('the exported lists are frozen tuples, in one order as values and as types', () => {
  const reads = ['get', 'first', 'list', 'count', 'exists', 'paginate', 'offsetPaginate', 'cursorPaginate'] as const;
  const defaults = [...reads, 'create', 'update', 'upsert', 'delete'] as const;
  expect([readProcedures, defaultProcedures]).toEqual([reads, defaults]);
  expect([readProcedures, defaultProcedures].every(Object.isFrozen)).toBe(true);
  expectTypeOf(readProcedures).toEqualTypeOf(reads);
  expectTypeOf(defaultProcedures).toEqualTypeOf(defaults);
});
