import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { sequelize } = await openDatabase();

test.for(['without', 'with'])('a key may point at a row that the same upsert restores, %s a hook', async (hook) => {
  const Node = sequelize.define(`node_${hook}`, { title: DataTypes.TEXT }, { paranoid: true });
  Node.belongsTo(Node, { as: 'parent', foreignKey: 'parentId' });
  if (hook === 'with') Node.addHook('beforeUpdate', () => {});
  await Node.sync();
  await Node.bulkCreate(['shown', 'shown', 'unlisted', 'shown'].map((title) => ({ title })));
  await Node.destroy({ where: {} });
  const nodes = crudOf(Node, { relations: { parent: { fields: ['id'], scope: () => ({ title: 'shown' }) } } });
  const upsertMany = (...data: object[]) => nodes.upsertMany({ data }, { ctx: {} });

  expect(await upsertMany({ id: 1, parentId: 1 }, { id: 2, parentId: 1 })).toMatchObject([
    { data: { parentId: 1, deletedAt: null } },
    { data: { parentId: 1, deletedAt: null } },
  ]);
  // One row is outside the relation's scope, and the other stays deleted.
  expect(await refusal(upsertMany({ id: 3, parentId: 3 }))).toEqual(['NOT_FOUND', 'data.0.parentId']);
  expect(await refusal(upsertMany({ id: 3, parentId: 4 }))).toEqual(['NOT_FOUND', 'data.0.parentId']);
});
