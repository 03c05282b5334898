import { col, DataTypes, fn, Op, where } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, latch, refusal } from '../support/loose.js';
import { untilBlocked } from '../support/sql.js';

const { sequelize, connect } = await openDatabase({ pool: { max: 8 } });
const observer = connect();
const { INTEGER, STRING } = DataTypes;
let models = 0;
async function define(attributes: object = {}, options: object = {}): Promise<any> {
  const all = { code: { type: STRING, unique: true }, name: STRING, ...attributes };
  return sequelize.define(`item${++models}`, all, options).sync();
}
const dropIndex = ({ tableName }: any) =>
  sequelize.query(`ALTER TABLE ${tableName} DROP CONSTRAINT ${tableName}_code_key`);
const outcomeOf = (call: Promise<unknown>) =>
  call.then(
    () => 'ok',
    (error) => error.errorCode,
  );

describe.each([[[]], [['afterSave']], [['afterUpsert']], [['afterRestore']]])(
  'with the hooks %j',
  (names: string[]) => {
    const hooks = () => Object.fromEntries(names.map((name) => [name, () => {}]));

    test('an upsert advances the version once, also if it restores the row', async () => {
      const Item = await define({}, { version: true, paranoid: true, hooks: hooks() });
      const upsert = async (name: string) => (await crudOf(Item).upsert({ data: { code: 'a', name } })).data;
      await upsert('A');
      await sequelize.query(`UPDATE ${Item.tableName} SET "updatedAt" = '2001-01-01'`);
      const idle = await upsert('A');
      // With hooks the row is saved as an instance, and Sequelize saves nothing for an unchanged one.
      const isSaved = names.length === 0;
      expect([idle.version, idle.updatedAt > new Date('2002-01-01')]).toEqual([isSaved ? 1 : 0, isSaved]);
      for (const version of [idle.version + 1, idle.version + 2]) {
        await sequelize.query(`UPDATE ${Item.tableName} SET "deletedAt" = now()`);
        expect(await upsert('B')).toMatchObject({ version, name: 'B', deletedAt: null });
      }
    });

    test('one row that is named by two indexes is refused', async () => {
      const Item = await define({}, { version: true, hooks: hooks() });
      await Item.create({ code: 'a' });
      const data = [
        { code: 'a', name: 'A' },
        { id: 1, name: 'B' },
      ];
      expect(await refusal(crudOf(Item).upsertMany({ data }))).toEqual(['VALIDATION', 'data.1']);
    });

    test.each(['none', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const)(
      'racing upserts with no real index make one row, in a transaction: %s',
      async (isolationLevel) => {
        const Item = await define({}, { hooks: hooks() });
        await dropIndex(Item);
        const items = crudOf(Item);
        const upsert = () => items.upsert({ data: { code: 'a', name: 'A' } });
        const race = () =>
          isolationLevel === 'none' ? upsert() : withTransaction(sequelize, upsert, { isolationLevel, retries: 20 });
        const results: any[] = await Promise.all([race(), race(), race(), race()]);
        expect([await Item.count(), results.filter(({ created }) => created).length]).toEqual([1, 1]);
      },
    );
  },
);

test('with no real index, a snapshot from before the last insert inserts nothing', async () => {
  const Item = await define();
  await dropIndex(Item);
  const upsert = () => crudOf(Item).upsert({ data: { code: 'a' } });
  const [hasSnapshot, hasInserted] = [latch(), latch()];
  const late = async (transaction: any) => {
    await Item.count({ transaction });
    hasSnapshot.open();
    await hasInserted.opened;
    return upsert();
  };
  const outcome = outcomeOf(withTransaction(sequelize, late, { isolationLevel: 'REPEATABLE READ' }));
  await hasSnapshot.opened;
  await upsert();
  hasInserted.open();
  expect([await outcome, await Item.count()]).toEqual(['SERIALIZATION_FAILURE', 1]);
});

test('racing findOrCreates with no real index make one row', async () => {
  const [Post, Tag] = [await define(), await define()];
  Post.belongsToMany(Tag, { as: 'tags', through: 'post_tags' });
  await sequelize.models.post_tags?.sync();
  await dropIndex(Tag);
  const posts = crudOf(Post, { relations: { tags: { crud: crudOf(Tag), write: ['create'] } } });
  await Promise.all([1, 2, 3, 4].map(() => posts.create({ data: { tags: { findOrCreate: [{ code: 'a' }] } } })));
  expect(await Tag.count()).toBe(1);
});

test('the first upsertMany gives what later ones do, with a validator that returns a promise', async () => {
  function isFree(this: any, name: string) {
    return Item.count({ where: { name, code: { [Op.ne]: this.code } } }).then((count: number) => {
      if (count > 0) throw new Error('taken');
    });
  }
  const Item: any = await define({ name: { type: STRING, validate: { isFree } }, parentId: INTEGER });
  Item.hasMany(Item, { as: 'parts', foreignKey: 'parentId' });
  await Item.bulkCreate([{ code: 'a', name: 'x' }]);
  const data = [
    { code: 'a', name: 'y' },
    { code: 'b', name: 'x' },
  ];
  expect(await crudOf(Item).upsertMany({ data })).toMatchObject([{ created: false }, { created: true }]);
});

test.each([
  [{ id: 1 }, 'NOT_FOUND'],
  [{ code: 'a' }, 'UNIQUE_VIOLATION'],
])("an upsert by %j that has waited for a lock tests the model's scope again", async (key, errorCode) => {
  const Event = await define();
  await sequelize.query(`CREATE TABLE IF NOT EXISTS seats (event int); TRUNCATE seats;
    CREATE OR REPLACE FUNCTION taken(int) RETURNS bigint STABLE LANGUAGE sql
      AS 'SELECT count(*) FROM seats WHERE event = $1'`);
  await Event.create({ code: 'a' });
  const events = crudOf(Event.scope({ where: where(fn('taken', col('id')), 0 as never) }));
  const transaction = await sequelize.transaction();
  await Event.findByPk(1, { lock: true, transaction });
  await sequelize.query('INSERT INTO seats VALUES (1)', { transaction });
  const waiting = outcomeOf(events.upsert({ data: { ...key, name: 'late' } }));
  await untilBlocked(observer);
  await transaction.commit();
  expect(await waiting).toBe(errorCode);
});
