import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { modelsOn } from '../support/models.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const { INTEGER, STRING } = DataTypes;
const [List, Song] = ['List', 'Song'].map((name) => define(name, { position: INTEGER }));
const columns = { position: INTEGER, label: STRING, weight: INTEGER };
const Entry = define('Entry', { ...columns });
const Play = define('Play', { id: { type: INTEGER, primaryKey: true, autoIncrement: true }, ...columns });
const keys = { foreignKey: 'listId', otherKey: 'songId' };
List.belongsToMany(Song, { as: 'songs', through: Entry, ...keys });
List.belongsToMany(Song, { as: 'played', through: { model: Play, unique: false }, ...keys });
Play.belongsTo(List, { as: 'list', foreignKey: 'listId' });
await sequelize.sync();
await List.bulkCreate([{}, {}]);
await Song.bulkCreate([1, 2, 3].map((position) => ({ position })));
const links = [
  [1, 1, 30, 'b'],
  [1, 2, 4, 'C'],
  [1, 3, 20, 'a'],
  [2, 1, 2, 'a'],
  [2, 3, 1, 'b'],
].map(([listId, songId, position, label]) => ({ listId, songId, position, label }));
await Entry.bulkCreate(links);
// Of a repeated link, the first is the one that is read.
await Play.bulkCreate([...links, { ...links[0], position: 0 }]);

const orderBy = [{ field: 'through.position' }];
const entry = { fields: ['id', 'position'], throughFields: ['position', 'label'] };

describe.each(['songs', 'played'])('%s', (name) => {
  const lists = (options: object) => crudOf(List, { relations: { [name]: { ...entry, ...options } } });
  const ids = async (options: object, include: unknown) =>
    (await lists(options).list({ include: { [name]: include } })).map((list: any) => pluck(list[name]).join());

  test("a link's column sorts the related rows, and decides which a limit keeps", async () => {
    expect(await ids({ orderBy }, true)).toEqual(['2,3,1', '3,1']);
    expect(await ids({ orderBy, limit: 2 }, true)).toEqual(['2,3', '3,1']);
    expect(await ids({}, { orderBy, limit: 1, select: ['id'] })).toEqual(['2', '3']);
    expect(await ids({ orderBy }, { orderBy: [{ ...orderBy[0], direction: 'desc' }] })).toEqual(['1,3,2', '1,3']);
    expect(await ids({}, { orderBy: [{ field: 'through.label', caseInsensitive: true }], limit: 2 })).toEqual([
      '3,1',
      '1,3',
    ]);
  });

  test('only one of throughFields can be named', async () => {
    const byWeight = [{ field: 'through.weight' }];
    expect(() => lists({ orderBy: byWeight })).toThrow('through.weight');
    expect(await refusal(ids({}, { orderBy: byWeight }))).toEqual(['VALIDATION', `include.${name}.orderBy.0.field`]);
  });
});

test('a withheld link column sorts nothing', async () => {
  const plays = crudOf(Play, {
    fieldAccess: { position: { read: () => false } },
    relations: { list: { fields: ['id'], relations: { played: { ...entry, orderBy } } } },
  });
  const read = (played: unknown) => plays.get({ id: 1, include: { list: { include: { played } } } }, { ctx: {} });
  expect(pluck((await read(true)).list.played)).toEqual([1, 2, 3]);
  expect((await refusal(read({ orderBy })))[0]).toBe('VALIDATION');
});
