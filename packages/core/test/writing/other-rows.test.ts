import { col, DataTypes, fn, literal, Op, where } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { untilBlocked } from '../support/sql.js';

// SQL of the app's can read other rows without the word SELECT in it.

const { sequelize } = await openDatabase({ pool: { max: 6 } });
const plain = { timestamps: false };
const Show: any = sequelize.define(
  'Show',
  { title: { type: DataTypes.STRING, unique: true }, fans: DataTypes.INTEGER },
  plain,
);
const Seat: any = sequelize.define('Seat', {}, plain);
Show.hasMany(Seat, { as: 'seats', foreignKey: 'showId' });
await sequelize.sync();
await sequelize.query(`
  CREATE FUNCTION rank_of(int) RETURNS int STABLE LANGUAGE sql
    RETURN (SELECT count(*) FROM "Shows" WHERE fans >= (SELECT fans FROM "Shows" WHERE id = $1));
  CREATE FUNCTION taken(int) RETURNS int STABLE LANGUAGE sql RETURN (SELECT count(*) FROM "Seats" WHERE "showId" = $1)`);

beforeEach(async () => {
  await sequelize.query('TRUNCATE "Shows", "Seats" RESTART IDENTITY');
  await Show.bulkCreate([
    { title: 'a', fans: 10 },
    { title: 'b', fans: 20 },
  ]);
});

const rank = fn('rank_of', col('id'));
describe.each([
  ['a computed field', () => crudOf(Show, { computed: { rank: { sql: rank, type: 'integer' } } })],
  ["an attribute of the model's scope", () => crudOf(Show.scope({ attributes: { include: [[rank, 'rank']] } }))],
])('%s that reads other rows', (_, make) => {
  test('is in the result of a write as get gives it', async () => {
    const shows = make();
    expect((await shows.update({ id: 1, data: { fans: 30 } })).rank).toBe(1);
    expect((await shows.create({ data: { title: 'c', fans: 25 } })).rank).toBe(2);
    expect((await shows.upsert({ data: { title: 'b', fans: 40 } })).data.rank).toBe(1);
    const many = await shows.createMany({ data: [{ fans: 50 }, { fans: 60 }] });
    expect(many.map((show) => show.rank)).toEqual([2, 1]);
  });
});

const shows = crudOf(Show, {
  relations: { seats: { crud: crudOf(Seat), write: ['create'] } },
  computed: { sold: { count: 'seats' }, taken: { sql: fn('taken', col('id')), type: 'integer' } },
});
const data = { seats: { create: [{}] } };

/** Starts calls while the show is locked, so that each has tested its condition before any goes on. */
async function race<T>(calls: (() => Promise<T>)[], meanwhile?: (transaction: unknown) => Promise<unknown>) {
  const transaction = await sequelize.transaction();
  await Show.findByPk(1, { transaction, lock: true });
  const outcomes = Promise.all(calls.map((call) => call()));
  await untilBlocked(sequelize, calls.length);
  await meanwhile?.(transaction);
  await transaction.commit();
  return outcomes;
}

test.each<[string, () => Promise<unknown>]>([
  ['a count in updateMany', () => shows.updateMany({ where: { id: 1, sold: 0 }, data })],
  ['a function in updateMany', () => shows.updateMany({ where: { id: 1, taken: 0 }, data })],
  ['a relation in updateMany', () => shows.updateMany({ where: { id: 1, seats: { none: {} } }, data })],
  ['a count in update', () => shows.update({ id: 1, where: { sold: 0 }, data })],
  ['a function in update', () => shows.update({ id: 1, where: { taken: 0 }, data })],
  ["the call's filters", () => shows.update({ id: 1, data }, { filters: where(fn('taken', col('id')), Op.eq, 0) })],
])('of two calls for the last seat, one wins: %s', async (_, book) => {
  await race([() => outcomeOf(book()), () => outcomeOf(book())]);
  expect(await Seat.count()).toBe(1);
});

const unsold = crudOf(Show, { scope: () => literal('taken(id) = 0') });
test.each<[string, () => Promise<unknown>]>([
  ['deleteMany', () => shows.deleteMany({ where: { id: 1, sold: 0 } })],
  ['a delete in a scope', () => unsold.delete({ id: 1 }, { ctx: {} })],
  ['an update in a scope', () => unsold.update({ id: 1, data: { fans: 0 } }, { ctx: {} })],
])('%s sees a seat that is sold while it waits', async (_, change) => {
  await race([() => outcomeOf(change())], (transaction) => Seat.create({ showId: 1 }, { transaction }));
  expect(await Show.findByPk(1)).toMatchObject({ fans: 10 });
});
