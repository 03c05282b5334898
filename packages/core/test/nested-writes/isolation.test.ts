import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { m2mSet } from '../../src/db/many-to-many.js';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { untilBlocked } from '../support/sql.js';

const { sequelize } = await openDatabase({ pool: { max: 5 } });
const [Show, Seat, Tag]: any[] = ['Show', 'Seat', 'Tag'].map((name) =>
  sequelize.define(name, { name: DataTypes.STRING }, { timestamps: false }),
);
Show.hasMany(Seat, { as: 'seats' });
const Link = Show.belongsToMany(Tag, { as: 'tags', through: 'Link' }).through.model;
const Gig: any = sequelize.define('Gig', { name: DataTypes.STRING }, { timestamps: false });
Gig.hasMany(Seat, { as: 'seats' });
await sequelize.sync();
await sequelize.query(`ALTER TABLE "Gigs" ADD CHECK (name <> '')`);
beforeEach(async () => {
  await sequelize.truncate({ cascade: true, restartIdentity: true });
  for (const model of [Show, Gig, Tag, Tag]) await model.create();
});

const seats = { crud: crudOf(Seat), write: ['create', 'update', 'delete'] };
const shows = crudOf(Show, {
  relations: { seats, tags: { fields: ['id'], idsField: 'tagIds' } },
  computed: { sold: { count: 'seats' } },
});
const gigs = crudOf(Gig, { relations: { seats } });
type Write = (id: number, options: any) => Promise<unknown>;

/** The second write waits for the first one's row lock. Resolves to its outcome. */
async function race(write: Write, levels: string[]) {
  const [first, second]: any[] = await Promise.all(
    levels.map(async (level) => {
      const transaction = await sequelize.transaction();
      await sequelize.query(`SET TRANSACTION ISOLATION LEVEL ${level}`, { transaction });
      return transaction;
    }),
  );
  await write(1, { transaction: first });
  const outcome = outcomeOf(write(2, { transaction: second }));
  await untilBlocked(sequelize);
  await first.commit();
  await outcome.finally(() => second.commit());
  return outcome;
}

describe.each([
  ['REPEATABLE READ', 'REPEATABLE READ'],
  ['SERIALIZABLE', 'SERIALIZABLE'],
  ['READ COMMITTED', 'REPEATABLE READ'],
])('%s against %s', (...levels) => {
  test.each<[string, any, Write]>([
    ['set', Seat, (_, options) => shows.update({ id: 1, data: { seats: { set: [{}] } } }, options)],
    ['idsField', Link, (id, options) => shows.update({ id: 1, data: { tagIds: [id] } }, options)],
    ['setRelated', Link, (id, options) => shows.setRelated({ id: 1, relation: 'tags', ids: [id] }, options)],
    ['m2mSet', Link, (id, options) => m2mSet(Show.build({ id: 1 }), 'tags', [id], options)],
    [
      'the last seat',
      Seat,
      (_, options) => shows.update({ id: 1, where: { sold: 0 }, data: { seats: { create: [{}] } } }, options),
    ],
  ])('one wins: %s', async (_, model, write) => {
    expect(await race(write, levels)).toBe('SERIALIZATION_FAILURE');
    expect(await model.count()).toBe(1);
  });
});

test('one wins where the table would notice an update', async () => {
  const write: Write = (_, options) => gigs.update({ id: 1, data: { seats: { set: [{}] } } }, options);
  expect(await race(write, ['REPEATABLE READ', 'REPEATABLE READ'])).toBe('SERIALIZATION_FAILURE');
});
