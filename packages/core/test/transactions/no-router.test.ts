import { expect, test } from 'vitest';
import { advisoryLock, withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { rowsOf } from '../support/sql.js';

// Each instance here logs, as Sequelize does by default, and has no router.
const { sequelize: admin, connect } = await openDatabase();
await admin.query('CREATE TABLE notes (text text)');

test('advisoryLock needs no router', async () => {
  expect(await advisoryLock(connect(), 'digest', () => 'done')).toBe('done');
});

test('withTransaction needs no router to reject work that PostgreSQL has rolled back', async () => {
  const sequelize = connect();
  let isAnnounced = false;
  const outcome = await withTransaction(sequelize, async (transaction) => {
    await sequelize.query("INSERT INTO notes VALUES ('a')", { transaction });
    transaction.afterCommit(() => {
      isAnnounced = true;
    });
    await sequelize.query('SELECT 1 / 0', { transaction }).catch(() => {});
  }).then(
    () => 'resolved',
    () => 'rejected',
  );
  expect([outcome, isAnnounced, await rowsOf(admin, 'SELECT * FROM notes')]).toEqual(['rejected', false, []]);
});
