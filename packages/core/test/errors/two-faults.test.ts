import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { sequelize } = await openDatabase();

test.for(['without', 'with'])('a bad foreign key is reported before a taken value, %s a hook', async (hook) => {
  const unique = () => ({ type: DataTypes.TEXT, unique: true });
  const Node = sequelize.define(`node_${hook}`, { code: unique(), slug: unique() });
  Node.belongsTo(Node, { as: 'parent', foreignKey: 'parentId', constraints: false });
  if (hook === 'with') Node.addHook('beforeSave', () => {});
  await Node.sync();
  await Node.bulkCreate([{ code: 'a' }, { code: 'b', slug: 'b' }]);
  const nodes = crudOf(Node, { relations: { parent: { fields: ['id'] } } });

  for (const [parentId, expected] of [
    [99, ['NOT_FOUND', 'data.parentId']],
    [1, ['UNIQUE_VIOLATION', 'data.code']],
  ]) {
    const data = { code: 'a', parentId };
    expect(await refusal(nodes.create({ data }))).toEqual(expected);
    expect(await refusal(nodes.update({ id: 2, data }))).toEqual(expected);
    expect(await refusal(nodes.upsert({ data: { ...data, slug: 'b' }, conflictFields: ['slug'] }))).toEqual(expected);
  }
});
