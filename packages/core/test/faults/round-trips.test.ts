import { type Options, Sequelize } from 'sequelize';
import { afterAll, expect, test, vi } from 'vitest';
import { query, startCluster } from '../support/cluster.js';
import { createTypes, otherColumns, usualColumns } from '../support/columns.js';
import { expectRoundTrip, serveColumn, shown } from '../support/round-trip.js';

// The round trips that `catalog/types.long.test.ts` has no time for.

const cluster = await startCluster();
await query(cluster.url, createTypes);
const connect = (options: Options = {}) =>
  new Sequelize(cluster.url, { logging: false, dialectOptions: { options: '-c lc_monetary=C' }, ...options });
const [sequelize, zoned] = [connect(), connect({ timezone: '+05:30' })];
afterAll(() => Promise.all([sequelize.close(), zoned.close()]).finally(cluster.stop));
const columns = [...usualColumns, ...otherColumns];

test.each(otherColumns)('%s', async (_, column) => {
  vi.stubEnv('TZ', 'UTC');
  const table = await serveColumn(sequelize, column);
  expect(shown(table.read)).toMatchSnapshot();
  await expectRoundTrip(table);
});

test.each(columns)('%s, through save hooks', async (_, column) => {
  vi.stubEnv('TZ', 'UTC');
  await expectRoundTrip(await serveColumn(sequelize, column, { beforeSave() {} }));
});

const times = columns.filter(([label]) => /date|time|^ts.*range/.test(label));

test.each(times)("%s, where the process's zone is not Sequelize's", async (_, column) => {
  vi.stubEnv('TZ', 'America/New_York');
  await expectRoundTrip(await serveColumn(zoned, column));
});
