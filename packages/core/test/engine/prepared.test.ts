import { DataTypes, type Sequelize } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { oneConnection, preparedOn } from '../support/prepared.js';
import { rowsOf } from '../support/sql.js';
import { createNotes, exercise } from './support/notes.js';

const { sequelize: admin, connect } = await openDatabase();

describe('statements are prepared', () => {
  test.each([{}, { preparedStatements: true }])('with the options %j', async (options) => {
    const sequelize = connect(oneConnection);
    const { table, Note } = await createNotes(sequelize);
    await exercise(crudOf(Note, options), 7);
    const texts = pluck(await preparedOn(sequelize), 'statement').filter((text) => text.includes(`"${table}"`));
    for (const verb of [/^SELECT/, /INSERT INTO/, /UPDATE "/, /DELETE FROM/]) {
      expect(texts).toContainEqual(expect.stringMatching(verb));
    }
  });

  test('once, whatever the values', async () => {
    const sequelize = connect(oneConnection);
    const notes = crudOf((await createNotes(sequelize)).Note);
    await exercise(notes, 7);
    const { length } = await preparedOn(sequelize);
    await exercise(notes, 7);
    expect(length).toBeGreaterThan(0);
    expect(await preparedOn(sequelize)).toHaveLength(length);
  });

  test.each([{}, { preparedStatements: true }])("never with a client's filter, under %j", async (options) => {
    const sequelize = connect(oneConnection);
    const { table, Note } = await createNotes(sequelize);
    const notes = crudOf(Note, options);
    for (const where of [{ code: 'first' }, { code: { ne: null } }]) {
      await notes.list({ where });
      await notes.update({ id: 1, where, data: { size: 3 } });
    }
    await notes.delete({ id: 1, where: { code: 'first' } });
    const texts = pluck(await preparedOn(sequelize), 'statement');
    expect(texts.filter((text) => text.includes(`"${table}"`))).toEqual([]);
  });

  test('up to a total length', async () => {
    const sequelize = connect(oneConnection);
    const names = Array.from({ length: 150 }, (_, index) => `${'long'.repeat(14)}${index}`);
    const Wide = sequelize.define('Widest', Object.fromEntries(names.map((name) => [name, DataTypes.INTEGER])));
    const rows = crudOf(await Wide.sync());
    for (let skipped = 0; skipped < 60; skipped++) await rows.list({ select: names.slice(skipped) });
    const { length } = pluck(await preparedOn(sequelize), 'statement').join('');
    expect(length).toBeGreaterThan(100_000);
    expect(length).toBeLessThanOrEqual(256_000);
  });

  test('never with preparedStatements: false', async () => {
    const sequelize = connect(oneConnection);
    await exercise(crudOf((await createNotes(sequelize)).Note, { preparedStatements: false }), 7);
    expect(await preparedOn(sequelize)).toEqual([]);
  });

  test('by an option that is checked at start-up', async () => {
    const { Note } = await createNotes(admin);
    expect(() => crudOf(Note, { preparedStatements: true })).not.toThrow();
    expect(() => crudOf(Note, { preparedStatements: 'no' })).toThrow(/preparedStatements/);
  });
});

describe.each([
  ['outside a transaction', (_: Sequelize, work: () => Promise<unknown>) => work()],
  ['in a transaction', withTransaction],
])('%s, a parameter does not keep the old type', (_, run) => {
  // No result has the column, so PostgreSQL sees no reason to refuse the old statement, and would store '7'.
  test.each<[string, (pin: string) => object]>([
    ['create', (pin) => ({ data: { pin } })],
    ['update', (pin) => ({ id: 1, data: { pin } })],
    ['upsert', (pin) => ({ data: { code: 'first', pin } })],
    ['createMany', (pin) => ({ data: [{ pin }] })],
    ['updateMany', (pin) => ({ where: { id: 1 }, data: { pin } })],
    ['updateMany', (pin) => ({ rows: [{ id: 1, data: { pin } }] })],
  ])('of a write-only column, in %s (%#)', async (name, inputFor) => {
    const sequelize = connect(oneConnection);
    const { table, Note } = await createNotes(sequelize);
    const notes = crudOf(Note, { writeOnly: ['pin'] });
    for (let pin = 1; pin <= 8; pin++) await notes[name](inputFor(String(pin)));
    await admin.query(`ALTER TABLE ${table} ALTER pin TYPE text`);
    await run(sequelize, () => notes[name](inputFor('007')));
    expect(await rowsOf(admin, `SELECT pin FROM ${table} ORDER BY id DESC LIMIT 1`)).toEqual([{ pin: '007' }]);
  });

  test('of a column in a filter', async () => {
    const sequelize = connect(oneConnection);
    const { table, Note } = await createNotes(sequelize);
    const notes = crudOf(Note);
    for (let turn = 0; turn < 8; turn++) await notes.count({ where: { pin: '7' } });
    await admin.query(`ALTER TABLE ${table} ALTER pin TYPE text; UPDATE ${table} SET pin = '007'`);
    await run(sequelize, async () => {
      expect([await notes.count({ where: { pin: '007' } }), await notes.count({ where: { pin: '7' } })]).toEqual([
        1, 0,
      ]);
    });
  });
});

test('a statement whose first run fails, or is rolled back, works afterwards', async () => {
  const sequelize = connect(oneConnection);
  const { table, Note } = await createNotes(sequelize);
  const notes = crudOf(Note);
  expect(await refusal(notes.create({ data: { code: 'first', size: 2 } }))).toEqual(['UNIQUE_VIOLATION', 'data.code']);
  await admin.query(`ALTER TABLE ${table} RENAME TO away`);
  expect(await refusal(notes.get({ id: 1 }))).toEqual(['INTERNAL']);
  await admin.query(`ALTER TABLE away RENAME TO ${table}`);
  const undone = withTransaction(sequelize, () => exercise(notes).then(() => Promise.reject(new Error('Undone'))));
  await expect(undone).rejects.toThrow('Undone');
  await exercise(notes, 2);
});
