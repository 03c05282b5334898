import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';
import { modelsOn, ways } from '../support/models.js';
import { allWrites } from '../support/options.js';
import { outcomeOf } from '../support/outcome.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const optimisticLock = 'updatedAt';
const throughJson = (value: unknown) => JSON.parse(JSON.stringify(value));
let count = 0;

async function documents(hooks: object, columnType = 'timestamptz') {
  const n = count++;
  const options = { hooks, timestamps: true, paranoid: true };
  const attributes = () => ({
    code: { type: DataTypes.TEXT, unique: true },
    title: DataTypes.TEXT,
    hits: DataTypes.INTEGER,
  });
  const [Doc, Part, Tag] = ['doc', 'part', 'tag'].map((name) => define(`${name}${n}`, attributes(), options));
  const Link = define(`link${n}`, {});
  Doc.hasMany(Part, { as: 'parts', foreignKey: 'docId' });
  Doc.belongsToMany(Tag, { as: 'tags', through: Link });
  for (const model of [Doc, Part, Tag, Link]) await model.sync();
  await sequelize.query(`ALTER TABLE ${Doc.tableName} ALTER updated_at TYPE ${columnType}`);
  await Tag.bulkCreate([{}, {}]);
  const parts = { crud: crudOf(Part, { optimisticLock }), write: allWrites };
  const docs = crudOf(Doc, { optimisticLock, relations: { parts, tags: { fields: ['id'], idsField: 'tagIds' } } });
  await docs.create({ data: { code: 'a', parts: { create: [{ title: 'a' }] } } });
  const store = (time: string) => sequelize.query(`UPDATE ${Doc.tableName} SET updated_at = '${time}'`);
  return { Doc, docs, store };
}

describe.for(ways)('%s', ([, hooks]) => {
  test('a row sent back must have the stored time, as a read gives it', async () => {
    const { docs, store } = await documents(hooks);
    await store('2020-01-01 00:00:00.123999+00');
    const row = await docs.get({ id: 1 });
    const saved = await docs.update({ id: 1, data: throughJson({ ...row, title: 'b' }) });
    expect(await refusal(docs.update({ id: 1, data: { ...row, title: 'c' } }))).toEqual(['STALE_VERSION']);
    expect(await refusal(docs.updateMany({ rows: [{ id: 1, data: row }] }))).toEqual([
      'STALE_VERSION',
      'rows.0.data.updatedAt',
    ]);
    expect(await refusal(docs.update({ id: 1, data: { id: 1, updatedAt: null } }))).toEqual(['STALE_VERSION']);
    expect(await refusal(docs.update({ id: 1, data: { id: 1, updatedAt: 'x' } }))).toEqual([
      'VALIDATION',
      'data.updatedAt',
    ]);
    expect(await refusal(docs.update({ id: 9, data: { ...row, id: 9 } }))).toEqual(['NOT_FOUND']);
    expect((await docs.update({ id: 1, data: { ...saved, title: 'd' } })).title).toBe('d');
  });

  test('so must a nested row, also one that is to be restored', async () => {
    const { docs } = await documents(hooks);
    const { parts } = await docs.get({ id: 1, include: { parts: true } });
    const set = (rows: object[]) => docs.update({ id: 1, data: { parts: { set: rows } }, include: { parts: true } });
    const saved = await set(parts);
    const stale = ['STALE_VERSION', 'data.parts.set.0.updatedAt'];
    expect(await refusal(set(parts))).toEqual(stale);
    await set([]);
    expect(await refusal(set(saved.parts))).toEqual(stale);
  });

  test('of calls that race with one time, one wins, even if it changes no value', async () => {
    const { docs } = await documents(hooks);
    const data = await docs.get({ id: 1 });
    const outcomes = await Promise.all([1, 2, 3, 4].map(() => outcomeOf(docs.update({ id: 1, data }))));
    expect(outcomes.sort()).toEqual(['OK', 'STALE_VERSION', 'STALE_VERSION', 'STALE_VERSION']);
  });

  test.for(['timestamptz', 'timestamptz(0)', 'timestamp(2)'])('every change moves a %s in the future', async (type) => {
    const { docs, store } = await documents(hooks, type);
    await store('2999-01-01 00:00:00.0009+00');
    const changes: [string, object][] = [
      ['update', { id: 1, data: { title: 'b' } }],
      ['update', { id: 1, increment: { hits: 1 } }],
      ['update', { id: 1, data: { tagIds: [1] } }],
      ['update', { id: 1, data: { parts: { create: [{}] } } }],
      ['addRelated', { id: 1, relation: 'tags', ids: [2] }],
      ['updateMany', { where: { id: 1 }, data: { title: 'c' } }],
      ['upsert', { data: { code: 'a', title: 'd' } }],
      ['upsert', { data: { code: 'a', parts: { set: [] } } }],
      ['upsertMany', { data: [{ code: 'a', title: 'e' }, { code: 'b' }] }],
      ['delete', { id: 1 }],
      ['restore', { id: 1 }],
    ];
    const time = async () => (await docs.get({ id: 1, deleted: 'include' })).updatedAt.getTime();
    for (const [procedure, input] of changes) {
      const before = await time();
      await docs[procedure](input);
      expect(await time(), JSON.stringify([procedure, input])).toBeGreaterThan(before);
    }
  });
});

test('a hook after the save sees the stored time, and a silent save moves it too', async () => {
  const seen: Date[] = [];
  const { Doc, docs, store } = await documents({ afterUpdate: (doc: any) => void seen.push(doc.updatedAt) });
  await store('2999-01-01 00:00:00+00');
  const { save } = Doc.prototype;
  Doc.prototype.save = function (options: object) {
    return save.call(this, { ...options, silent: true });
  };
  const { updatedAt } = await docs.update({ id: 1, data: { title: 'b' } });
  expect([updatedAt, ...seen]).toEqual([new Date('2999-01-01T00:00:00.001Z'), updatedAt]);
});

test('so does a save in a savepoint of an override', async () => {
  const { Doc, docs, store } = await documents({ beforeSave() {} });
  await store('2999-01-01 00:00:00+00');
  const { save } = Doc.prototype;
  Doc.prototype.save = function (options: any) {
    const parent = { transaction: options.transaction };
    return sequelize.transaction(parent, (transaction) => save.call(this, { ...options, transaction }));
  };
  expect((await docs.update({ id: 1, data: { title: 'b' } })).updatedAt).toEqual(new Date('2999-01-01T00:00:00.001Z'));
});

test('the option is checked at start-up, and described', async () => {
  const { Doc, docs } = await documents({});
  expect((await docs.describe()).optimisticLock).toBe('updatedAt');
  expect(() => crudOf(Doc, { optimisticLock: 'title' })).toThrow('"optimisticLock": Expected "updatedAt"');
  expect(() => crudOf(Doc, { optimisticLock, hidden: ['updatedAt'] })).toThrow('is hidden');
  expect(() => crudOf(define('untimed', {}), { optimisticLock })).toThrow('has no updatedAt');
  expect(() => crudOf(define('versioned', {}, { version: true }), { optimisticLock })).toThrow('has a version');
});
