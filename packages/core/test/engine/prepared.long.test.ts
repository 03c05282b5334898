import { describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import {
  columnsFor,
  defineWide,
  MAX_PREPARED,
  mostPrepared,
  oneConnection,
  serveTenants,
  tenantScopes,
} from '../support/prepared.js';
import { createNotes, exercise, stepsOn } from './support/notes.js';

const { sequelize: admin, connect } = await openDatabase();

describe('a connection holds a bounded number', () => {
  const COUNT = 300;

  test.each(Object.entries(tenantScopes))('for many tenants with %s', async (_, scope) => {
    const { most, wrong } = await serveTenants(connect(oneConnection), COUNT, scope);
    expect(wrong).toEqual([]);
    expect(most).toBeLessThanOrEqual(MAX_PREPARED);
  });

  test('for any select lists, filters and data, over several routers', async () => {
    const sequelize = connect(oneConnection);
    const Wide = await defineWide(sequelize, 1);
    const cruds = [crudOf(Wide), crudOf(Wide), crudOf(Wide)];
    const most = await mostPrepared(sequelize, COUNT, async (number) => {
      const [rows, names] = [cruds[number % 3], columnsFor(number)];
      const data = Object.fromEntries(names.map((name) => [name, number]));
      expect(await rows.update({ id: 1, data })).toMatchObject(data);
      for (let run = 0; run < 2; run++) expect(await rows.get({ id: 1, select: names })).toEqual(data);
      expect(await rows.count({ where: { ...data, id: { in: Array(number).fill(1) } } })).toBe(1);
    });
    expect(most).toBeGreaterThan(0);
    expect(most).toBeLessThanOrEqual(MAX_PREPARED);
  });

  test('through repeated migrations', async () => {
    const sequelize = connect(oneConnection);
    const { table, Note } = await createNotes(sequelize);
    const notes = crudOf(Note);
    const most = await mostPrepared(sequelize, MAX_PREPARED + 25, async (number) => {
      await admin.query(`ALTER TABLE ${table} ALTER title TYPE varchar(${40 + number})`);
      for (let run = 0; run < 2; run++) expect(await notes.get({ id: 1 })).toMatchObject({ title: 'kept' });
    });
    expect(most).toBeLessThanOrEqual(MAX_PREPARED);
  });
});

/** Changes that can be made again and again, each time to another effect. */
const changes: Record<string, (table: string, turn: number) => string> = {
  'ALTER COLUMN TYPE': (table, turn) =>
    `ALTER TABLE ${table} ALTER title TYPE ${turn % 2 ? 'varchar(40)' : 'text'}, ALTER size TYPE ${turn % 2 ? 'smallint' : 'int'}`,
  'ADD COLUMN': (table, turn) => `ALTER TABLE ${table} ADD extra${turn} int`,
  'DISCARD ALL': () => 'DISCARD ALL',
  'DEALLOCATE ALL': () => 'DEALLOCATE ALL',
};

describe.each(Object.entries(changes))('no call fails after %s', (change, sqlFor) => {
  async function setUp(options: object = oneConnection) {
    const sequelize = connect(options);
    const { table, Note } = await createNotes(sequelize);
    const notes = crudOf(Note);
    await exercise(notes, 2);
    let turn = 0;
    const apply = (options = {}) => sequelize.query(sqlFor(table, turn++), options);
    return { sequelize, table, notes, apply };
  }

  test('outside a transaction', async () => {
    const { notes, apply } = await setUp();
    for (const step of stepsOn(notes)) {
      await apply();
      await step();
      await exercise(notes);
    }
  });

  test.each(['withTransaction', "Sequelize's own transaction"])('in %s, whose earlier work is kept', async (kind) => {
    const { sequelize, table, notes, apply } = await setUp();
    for (let index = 0; index < 5; index++) {
      await apply();
      const work = async (transaction) => {
        await sequelize.query(`INSERT INTO ${table} (title) VALUES ('earlier')`, { transaction });
        const call = kind === 'withTransaction' ? undefined : { transaction };
        await stepsOn(notes, call)[index]!();
        await exercise(notes, 1, call);
      };
      await (kind === 'withTransaction' ? withTransaction(sequelize, work) : sequelize.transaction(work));
      await exercise(notes);
    }
    expect(await notes.count({ where: { title: 'earlier' } })).toBe(5);
  });

  // PostgreSQL does not allow DISCARD ALL in a transaction.
  test.skipIf(change === 'DISCARD ALL')('in the middle of a transaction', async () => {
    const { sequelize, notes, apply } = await setUp();
    await withTransaction(sequelize, async (transaction) => {
      await exercise(notes, 2);
      await apply({ transaction });
      await exercise(notes);
    });
    expect(await notes.count()).toBe(1);
  });

  test('under load', async () => {
    const { sequelize, notes, apply } = await setUp({ pool: { max: 3 }, logging: false });
    let running = 4;
    const rounds = [false, false, true, true].map(async (inTransaction) => {
      try {
        for (let round = 0; round < 3; round++) {
          await (inTransaction ? withTransaction(sequelize, () => exercise(notes)) : exercise(notes));
        }
      } finally {
        running--;
      }
    });
    const outcomes = Promise.allSettled(rounds);
    while (running > 0) {
      await apply();
      await notes.get({ id: 1 });
    }
    expect((await outcomes).filter(({ status }) => status === 'rejected')).toEqual([]);
    expect(await notes.count()).toBe(1);
  });
});
