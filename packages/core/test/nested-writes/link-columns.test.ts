import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { call, defineShop } from './app.js';

const shops = await Promise.all(
  ways.map(async ([way, hooks]) => ({ way, ...(await defineShop((await openDatabase()).sequelize, hooks)) })),
);

const soft = await openDatabase();

describe.each(shops)('$way', ({ orders, seed, Order, Tag, way }) => {
  beforeEach(async () => {
    await seed();
    await Tag.create({ orgId: 1, name: 'more' });
  });
  const tagsOf = async (tags: unknown = true) => (await orders.get({ id: 1, include: { tags } }, call)).tags;
  const links = async () => (await tagsOf()).map(({ id, through }) => [id, through.role, through.rank]);
  const setIds = (tagIds: unknown[]) => orders.update({ id: 1, data: { tagIds } }, call);
  const link = { id: 1, relation: 'tags' };

  test("a link's columns are written with it, and stay unless they are sent", async () => {
    await setIds([{ id: 1, through: { role: 'main', rank: '2' } }, 3]);
    expect(await links()).toEqual([
      [1, 'main', 2],
      [3, 'plain', null],
    ]);
    await setIds([1, { id: 3, through: { rank: 5 } }]);
    expect(await links()).toEqual([
      [1, 'main', 2],
      [3, 'plain', 5],
    ]);
    const through = { role: 'main', rank: 2, createdAt: expect.any(Date) };
    expect(await tagsOf({ select: ['name'], limit: 1 })).toEqual([{ name: 'old', through }]);
    await setIds((await tagsOf()).map(({ id, through }) => ({ id, through: { ...through, rank: id } })));
    expect(await links()).toEqual([
      [1, 'main', 1],
      [3, 'plain', 3],
    ]);
  });

  test('the link that is written is the one that is read, where a pair repeats or is linked again', async () => {
    const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
    const options = { paranoid: true, version: true, hooks: new Map(ways).get(way) };
    const Seat = Order.sequelize.define('Seat', { id, role: DataTypes.STRING }, options);
    Order.belongsToMany(Tag, { as: 'seats', through: { model: Seat, unique: false }, constraints: false });
    await Seat.sync();
    await Seat.bulkCreate(['first', 'second'].map((role) => ({ OrderId: 1, TagId: 1, role })));
    const own = crudOf(Order, { relations: { seats: { fields: [], idsField: 'ids', throughFields: ['role'] } } });
    const seat = async (...roles: string[]) => {
      const ids = roles.map((role) => ({ id: 1, through: { role } }));
      return (await own.update({ id: 1, data: { ids }, include: { seats: true } })).seats;
    };
    expect(await seat('main')).toEqual([{ through: { role: 'main' } }]);
    expect(await seat()).toEqual([]);
    expect(await seat('again')).toEqual([{ through: { role: 'again' } }]);
  });

  test('addRelated and setRelated take them', async () => {
    await orders.addRelated({ ...link, ids: [{ id: 1, through: { rank: 1 } }] }, call);
    await orders.addRelated({ ...link, ids: [{ id: 1, through: { rank: 2 } }], ignoreConflicts: true }, call);
    expect(await links()).toEqual([[1, 'plain', 1]]);
    expect(await orders.setRelated({ ...link, ids: [{ id: 1, through: { rank: 3 } }] }, call)).toEqual({
      added: 0,
      removed: 0,
    });
    expect(await links()).toEqual([[1, 'plain', 3]]);
  });

  test.each<[unknown[], string, string]>([
    [[{ id: 1, through: { orgId: 1 } }], 'VALIDATION', '.0.through.orgId'],
    [[3, { id: 1, through: { rank: 'x' } }], 'VALIDATION', '.1.through.rank'],
    [[3, { id: 1, through: { role: 'x' } }], 'VALIDATION', '.1.through.role'],
    [[1, 2].map((rank) => ({ id: 1, through: { rank } })), 'VALIDATION', '.1.through'],
    [[{ through: {} }], 'VALIDATION', '.0.id'],
    [[{ id: 2, through: {} }], 'NOT_FOUND', ''],
  ])('%j is refused, for a new link and for one that exists', async (ids, code, path) => {
    for (const before of [[], [1]]) {
      await setIds(before);
      expect(await refusal(setIds(ids))).toEqual([code, `data.tagIds${path}`]);
      expect(await links()).toHaveLength(before.length);
    }
  });
});

test("a link that comes back after a soft delete has a new one's values, and a getter's are not stored", async () => {
  const { sequelize } = soft;
  const define = (name: string, attributes = {}, options = {}): any => sequelize.define(name, attributes, options);
  const [Club, Member] = [define('Club'), define('Member')];
  const note = {
    type: DataTypes.STRING,
    get(this: any) {
      return `(${this.getDataValue('note')})`;
    },
  };
  const role = { type: DataTypes.STRING, defaultValue: 'guest' };
  const through = define('Seat', { role, note, row: DataTypes.INTEGER }, { paranoid: true });
  Club.belongsToMany(Member, { as: 'members', through });
  await sequelize.sync();
  await sequelize.query('ALTER TABLE "Seats" ALTER "row" SET DEFAULT 7');
  await Promise.all([Club.create(), Member.bulkCreate([{}, {}])]);
  const members = { fields: ['id'], idsField: 'memberIds', throughFields: ['role', 'note', 'row'] };
  const clubs = crudOf(Club, { relations: { members }, defaultInclude: { members: true } });
  const set = async (memberIds: unknown[]) => (await clubs.update({ id: 1, data: { memberIds } })).members;

  const linked = await set([1, 2].map((id) => ({ id, through: { role: 'admin', note: 'n', row: 1 } })));
  expect(await set(linked)).toEqual(linked);
  await set([]);
  expect(await set([1, { id: 2, through: { row: 3 } }])).toEqual([
    { id: 1, through: { role: 'guest', note: '(null)', row: 7 } },
    { id: 2, through: { role: 'guest', note: '(null)', row: 3 } },
  ]);
});
