import { DataTypes, Sequelize } from 'sequelize';
import { withTransaction } from '../../../src/db/index.js';
import { createCrud } from '../../../src/index.js';
import { answer } from '../../support/child.js';

/** Runs the same calls through either driver, and replies with the outcome of each. */
answer(async ({ url, native }: { url: string; native: boolean }) => {
  const sequelize = new Sequelize(url, { native, logging: false, pool: { max: 1 }, define: { timestamps: false } });
  let isNative = false;
  sequelize.addHook('afterConnect', (connection: any) => {
    isNative = 'native' in connection;
  });
  const Tag = sequelize.define('Tag', { name: DataTypes.TEXT });
  const Note = sequelize.define(
    'Note',
    {
      org: DataTypes.INTEGER,
      code: { type: DataTypes.STRING(20), unique: true },
      big: DataTypes.BIGINT,
      at: DataTypes.DATE,
      flag: DataTypes.BOOLEAN,
      words: DataTypes.ARRAY(DataTypes.TEXT),
      meta: DataTypes.JSONB,
      bytes: DataTypes.BLOB,
    },
    { version: true },
  );
  Note.belongsToMany(Tag, { as: 'tags', through: 'NoteTags' });
  await sequelize.sync();
  await Tag.bulkCreate([{ name: 'one' }, { name: 'two' }]);
  const notes: any = (createCrud as any)(Note, {
    scope: () => ({ org: 1 }),
    relations: { tags: { fields: ['name'], idsField: 'tagIds' } },
    facets: ['flag', 'tags.name'],
  });

  const outcomes: Record<string, unknown> = {};
  const run = async (label: string, name: string, input: object) => {
    outcomes[label] = await notes[name](input, { ctx: {} }).catch((error: any) => ({
      failed: error.errorCode,
      paths: error.fields?.map(({ path }) => path),
    }));
  };
  const values = { big: '9007199254740993', at: new Date('2030-01-01T01:02:03.456Z'), flag: true };
  const data = { ...values, org: 1, code: "é's", words: ['a "b"', null], meta: { a: [1] } };

  await run('create', 'create', { data: { ...data, tagIds: [1, 2] } });
  await run('createMany', 'createMany', { data: ['b', 'c'].map((code) => ({ ...data, code })) });
  for (let round = 0; round < 7; round++) {
    await run(`get ${round}`, 'get', { id: 1, include: { tags: true } });
    await run(`update ${round}`, 'update', { id: 1, version: round, data: { big: round } });
  }
  await run('upsert', 'upsert', { data: { org: 1, code: 'b', flag: false } });
  await run('page', 'offsetPaginate', { where: { id: { in: [1, 2, 3] } }, itemsPerPage: 2, facets: true });
  await run('cursor page', 'cursorPaginate', { search: 'É', orderBy: [{ field: 'at' }] });
  await run('updateMany', 'updateMany', { where: { flag: true }, data: { words: [] } });
  await run('bytes', 'update', { id: 2, data: { bytes: new Uint8Array([0, 200, 255]) } });

  await run('refused: taken', 'update', { id: 1, data: { code: 'b' } });
  await run('refused: stale', 'update', { id: 1, version: 0, data: { flag: false } });
  await run('refused: moved', 'update', { id: 1, data: { org: 2 } });
  await run('refused: missing', 'delete', { id: 99 });

  for (const sql of ['ALTER TABLE "Notes" ALTER code TYPE text', 'DISCARD ALL']) {
    await sequelize.query(sql);
    await run(`after ${sql}`, 'get', { id: 1 });
  }
  for (const sql of ['ALTER TABLE "Notes" ALTER code TYPE varchar(30)', 'DISCARD ALL']) {
    await sequelize.query(sql);
    await withTransaction(sequelize, () => run(`in a transaction after ${sql}`, 'get', { id: 1 }));
  }
  await run('delete', 'delete', { id: 3 });
  return { isNative, outcomes };
});
