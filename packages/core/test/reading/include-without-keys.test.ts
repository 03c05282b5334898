import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { modelsOn } from '../support/models.js';

const { sequelize } = await openDatabase();

test('a model with afterFind includes a relation for which no row has a key', async () => {
  const Node = modelsOn(sequelize)('node', {}, { hooks: { afterFind() {} } });
  Node.belongsTo(Node, { as: 'parent', foreignKey: 'parentId' });
  await Node.sync();
  await Node.create();
  const nodes = crudOf(Node, { relations: { parent: { fields: ['id'] } } });
  expect(await nodes.list({ include: { parent: true } })).toEqual([{ id: 1, parentId: null, parent: null }]);
});
