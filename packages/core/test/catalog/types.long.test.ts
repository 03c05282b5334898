import { expect, test, vi } from 'vitest';
import { createTypes, usualColumns } from '../support/columns.js';
import { openDatabase } from '../support/database.js';
import { expectRoundTrip, serveColumn, shown } from '../support/round-trip.js';

// `pg` reads a time with no zone in the process's, and PostgreSQL writes money as the locale does.
vi.stubEnv('TZ', 'UTC');
const { sequelize: admin, connect } = await openDatabase();
await admin.query(createTypes);
// Sequelize learns the extensions' types when it first connects.
const sequelize = connect({ logging: false, dialectOptions: { options: '-c lc_monetary=C' } });

test.each(usualColumns)('%s', async (_, column) => {
  const table = await serveColumn(sequelize, column);
  expect(shown(table.read)).toMatchSnapshot();
  await expectRoundTrip(table);
});
