import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';

const { sequelize } = await openDatabase();
const plain = { timestamps: false };

async function setUp(timing: string) {
  const List: any = sequelize.define(`List${timing}`, {}, plain);
  const Item: any = sequelize.define(`Item${timing}`, { position: DataTypes.INTEGER }, plain);
  const Link: any = sequelize.define(`Link${timing}`, { rank: DataTypes.INTEGER }, plain);
  List.hasMany(Item, { as: 'items', foreignKey: 'listId' });
  List.belongsToMany(Item, { as: 'tags', through: Link });
  for (const model of [Item, Link]) model.beforeUpdate(() => {});
  for (const model of [List, Item, Link]) await model.sync();
  await sequelize.query(`ALTER TABLE "${Item.tableName}" ADD UNIQUE (position) DEFERRABLE INITIALLY ${timing};
    ALTER TABLE "${Link.tableName}" ADD UNIQUE (rank) DEFERRABLE INITIALLY ${timing}`);
  await List.create();
  await Item.bulkCreate([1, 2].map((position) => ({ position, listId: 1 })));
  const items = crudOf(Item);
  const lists = crudOf(List, {
    relations: {
      items: { crud: items, write: ['create', 'update', 'delete'] },
      tags: { fields: ['id'], idsField: 'tagIds', throughFields: ['rank'] },
    },
  });
  return { timing, Item, Link, items, lists };
}
const immediate = await setUp('IMMEDIATE');
const placed = (...positions: number[]) => positions.map((position, index) => ({ id: index + 1, position }));
const changes = (...positions: number[]) => placed(...positions).map(({ id, ...data }) => ({ id, data }));

describe.each([immediate, await setUp('DEFERRED')])('INITIALLY $timing', ({ Item, Link, items, lists }) => {
  test('rows with a hook swap their positions', async () => {
    const positions = async () => pluck(await Item.findAll({ order: ['id'] }), 'position');
    await items.updateMany({ rows: changes(2, 1) });
    expect(await positions()).toEqual([2, 1]);
    await items.upsertMany({ data: placed(1, 2) });
    expect(await positions()).toEqual([1, 2]);
    await lists.update({ id: 1, data: { items: { set: placed(2, 1) } } });
    expect(await positions()).toEqual([2, 1]);
    await items.updateMany({ where: { listId: 1 }, increment: { position: 1 } });
    expect(await positions()).toEqual([3, 2]);
  });

  test('links are made, and swap their values', async () => {
    const ranked = (...ranks: number[]) => ranks.map((rank, index) => ({ id: index + 1, through: { rank } }));
    await lists.update({ id: 1, data: { tagIds: ranked(1, 2) } });
    await lists.setRelated({ id: 1, relation: 'tags', ids: ranked(2, 1) });
    expect(pluck(await Link.findAll({ order: [Link.primaryKeyAttributes[1]] }), 'rank')).toEqual([2, 1]);
  });
});

test('a real duplicate names its row, and the constraint is immediate again afterwards', async () => {
  const { items, Item } = immediate;
  expect(await refusal(items.updateMany({ rows: changes(7, 7) }))).toEqual([
    'UNIQUE_VIOLATION',
    'rows.1.data.position',
  ]);
  const transaction = await sequelize.transaction();
  await items.updateMany({ rows: changes(8, 9) }, { transaction });
  await expect(Item.create({ position: 8 }, { transaction }).finally(() => transaction.rollback())).rejects.toThrow();
});

test("the app's own SET CONSTRAINTS stays", async () => {
  const { items } = immediate;
  await sequelize.transaction(async (transaction) => {
    await sequelize.query('SET CONSTRAINTS ALL DEFERRED', { transaction });
    expect(await items.updateMany({ rows: changes(5, 5) }, { transaction })).toEqual({ count: 2 });
    await items.updateMany({ rows: changes(5, 6) }, { transaction });
  });
});
