import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { checkRouter } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf } from '../support/loose.js';
import { modelsOn, required, ways } from '../support/models.js';
import { sameOrg } from '../support/options.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const { INTEGER, STRING } = DataTypes;
const call = { ctx: { orgId: 1 } };

const [Photo, Video] = ['Photo', 'Video'].map((name) => define(name, { orgId: INTEGER, title: STRING }));
const models = ways.map(([way, hooks], index) => {
  const attributes = { code: { type: STRING, unique: true }, targetType: required(STRING), targetId: INTEGER };
  const Note = define(`Note${index}`, attributes, { hooks, tableName: `notes${index}` });
  for (const [as, Target] of Object.entries({ photo: Photo, video: Video })) {
    Note.belongsTo(Target, { as, foreignKey: 'targetId', constraints: false });
    Target.hasMany(Note, { foreignKey: 'targetId', constraints: false, scope: { targetType: as } });
  }
  return { way, Note };
});
await sequelize.sync();
for (const { Note } of models)
  await sequelize.query(`ALTER TABLE ${Note.tableName} ALTER target_type SET DEFAULT 'video'`);

const entry = (Target: unknown, targetType: string) => ({
  crud: crudOf(Target, { scope: sameOrg, assign: sameOrg }),
  when: { targetType },
  write: ['create'],
});
const relations = { photo: entry(Photo, 'photo'), video: entry(Video, 'video') };

describe.each(models)('$way', ({ Note }) => {
  const notes = crudOf(Note, {
    relations,
    computed: { onPhoto: { exists: 'photo' } },
    searchable: ['photo.title'],
    facets: ['photo.title'],
  });
  // With no computed field, a write can be a single statement.
  const plain = crudOf(Note, { relations });

  // Both tables have a row 1. Video 2 is another tenant's.
  beforeEach(async () => {
    for (const model of [Note, Photo, Video]) await model.truncate({ restartIdentity: true });
    await Photo.bulkCreate(['sea', 'sky'].map((title) => ({ orgId: 1, title })));
    await Video.bulkCreate([1, 2].map((orgId) => ({ orgId, title: 'film' })));
    await Note.bulkCreate([
      { code: 'a', targetType: 'photo', targetId: 1 },
      { code: 'b', targetType: 'video', targetId: 1 },
      { code: 'c', targetType: 'photo', targetId: 2 },
    ]);
  });

  test('a row of another kind has no such relation, to any read', async () => {
    const ids = async (input: object) => pluck(await notes.list(input, call));
    const shape = { select: ['id'], include: { photo: true, video: true } };
    const titles = (rows: any[]) => rows.map(({ photo, video }) => `${photo?.title} ${video?.title}`);
    const expected = ['sea undefined', 'undefined film', 'sky undefined'];
    expect(titles(await notes.list(shape, call))).toEqual(expected);
    expect(titles((await notes.cursorPaginate(shape, call)).data)).toEqual(expected);
    expect(await ids({ where: { photo: { title: 'sea' } } })).toEqual([1]);
    expect(await ids({ where: { photo: null } })).toEqual([2]);
    expect(
      await ids({ where: { OR: Array.from({ length: 20 }, () => ({ photo: { title: 'sea' } })), photo: {} } }),
    ).toEqual([1]);
    expect(await ids({ where: { onPhoto: false } })).toEqual([2]);
    expect(await ids({ search: 'sea' })).toEqual([1]);
    expect(await ids({ orderBy: [{ field: 'photo.title' }] })).toEqual([1, 3, 2]);
    expect(pluck((await notes.paginate({ facets: true }, call)).filterAttributes['photo.title'], 'count')).toEqual([
      1, 1,
    ]);
    expect(pluck(await notes.aggregate({ groupBy: ['photo.title'] }, call), 'count')).toEqual([1, 1, 1]);
  });

  test("a key is checked in the table that the resulting row's type names", async () => {
    const foreign = { code: 'z', targetType: 'video', targetId: 2 };
    const toVideo = { targetType: 'video' };
    const conflictFields = ['code'];
    const writes = [
      () => plain.create({ data: foreign }, call),
      () => plain.createMany({ data: [{ ...foreign, code: 'y', targetType: 'photo' }, foreign] }, call),
      () => plain.update({ id: 2, data: { targetId: 2 } }, call),
      () => plain.update({ id: 3, data: toVideo }, call),
      () => plain.updateMany({ where: { targetType: 'photo' }, data: toVideo }, call),
      () => plain.upsert({ data: foreign, conflictFields }, call),
      () => plain.upsert({ data: { code: 'c', ...toVideo }, conflictFields }, call),
      () => plain.upsertMany({ data: ['a', 'c'].map((code) => ({ code, ...toVideo })), conflictFields }, call),
    ];
    for (const write of writes)
      expect(await refusal(write())).toEqual(['NOT_FOUND', expect.stringMatching(/targetId$/)]);
    const moved = await plain.update({ id: 1, data: toVideo, include: { photo: true, video: true } }, call);
    expect(moved).toMatchObject({ photo: null, video: { title: 'film' } });
    await plain.create({ data: { targetType: 'song', targetId: 9 } }, call);
  });

  test("the table's default counts as the row's type", async () => {
    const Loose = define(`Loose${Note.name}`, { targetType: STRING, targetId: INTEGER }, { tableName: Note.tableName });
    Loose.belongsTo(Video, { as: 'video', foreignKey: 'targetId', constraints: false });
    const loose = crudOf(Loose, { relations: { video: relations.video } });
    expect(await refusal(loose.create({ data: { targetId: 2 } }, call))).toEqual(['NOT_FOUND', 'data.targetId']);
  });

  test('a nested create sets the type', async () => {
    const video = { create: { title: 'new' } };
    expect(await plain.create({ data: { video } }, call)).toMatchObject({ targetType: 'video', targetId: 3 });
    expect(await plain.update({ id: 1, data: { video } }, call)).toMatchObject({ targetType: 'video', targetId: 4 });
    await plain.create({ data: { video, targetType: 'video' } }, call);
    expect(await refusal(plain.create({ data: { video, targetType: 'photo' } }, call))).toEqual([
      'VALIDATION',
      'data.video',
    ]);
    expect(await refusal(plain.create({ data: { video, photo: video } }, call))).toEqual(['VALIDATION', 'data.video']);
  });
});

const Note = models[0]?.Note;

test.each([
  [{ targetTyp: 'photo' }, 'targetType'],
  [{ targetType: undefined }, 'Expected text'],
  [{ targetId: 1 }, 'the foreign key itself'],
  [{ id: 'photo' }, 'cannot hold this value'],
  [{}, 'Expected attributes'],
])('when: %o is refused at start-up', (when, message) => {
  expect(() => crudOf(Note, { relations: { photo: { fields: ['id'], when } } })).toThrow(message);
});

test('checkRouter asks for when', async () => {
  const findings = await checkRouter(
    routerOf(Note, { relations: { photo: { fields: ['id'] }, video: relations.video } }),
  );
  expect(findings.filter(({ code }) => code === 'MISSING_WHEN')).toMatchObject([
    { severity: 'warning', field: 'photo' },
  ]);
});
