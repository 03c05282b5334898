import { Sequelize } from 'sequelize';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { crudOf } from '../support/loose.js';
import {
  columnsFor,
  defineWide,
  MAX_PREPARED,
  mostPrepared,
  oneConnection,
  preparedOn,
  serveTenants,
  tenantScopes,
} from '../support/prepared.js';

const COUNT = 10_000;
const cluster = await startCluster();
afterAll(cluster.stop);

function connect() {
  const sequelize = new Sequelize(cluster.url, oneConnection);
  onTestFinished(() => sequelize.close());
  return sequelize;
}

test.each(Object.entries(tenantScopes))('10,000 tenants with %s leave few prepared statements', async (_, scope) => {
  const { most, wrong } = await serveTenants(connect(), COUNT, scope);
  expect(wrong).toEqual([]);
  expect(most).toBeLessThanOrEqual(MAX_PREPARED);
});

test('10,000 select lists leave few, and room for a statement that is used often afterwards', async () => {
  const sequelize = connect();
  const rows = crudOf(await defineWide(sequelize, 1));
  const most = await mostPrepared(sequelize, COUNT, async (number) => {
    const names = columnsFor(number);
    for (let run = 0; run < 2; run++) expect(Object.keys(await rows.get({ id: 1, select: names }))).toEqual(names);
  });
  expect(most).toBeLessThanOrEqual(MAX_PREPARED);

  for (let run = 0; run < 50; run++) await rows.get({ id: 1, select: ['orgId'] });
  expect((await preparedOn(sequelize)).filter(({ statement }) => statement.includes('"orgId"'))).toHaveLength(1);
});
