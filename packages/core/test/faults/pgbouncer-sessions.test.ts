import { DataTypes, type Options, Sequelize } from 'sequelize';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { startCluster } from '../support/cluster.js';
import { crudOf } from '../support/loose.js';
import { preparedOn } from '../support/prepared.js';
import { rowsOf } from '../support/sql.js';
import { createSchemas, expectTenantsApart, memosOn } from '../support/tenant-schemas.js';
import { startPgBouncer } from './support/pgbouncer.js';

// Behind PgBouncer, each statement outside a transaction may meet another session, which other clients use too.

const SESSIONS = 2;
const cluster = await startCluster();
afterAll(cluster.stop);
const bouncer = await startPgBouncer(cluster.url, SESSIONS);
afterAll(bouncer.stop);

function connect(url: string, options: Options = {}) {
  const sequelize = new Sequelize(url, { logging: false, pool: { max: 6 }, ...options });
  onTestFinished(() => sequelize.close());
  return sequelize;
}

/** The prepared statements of all of PgBouncer's sessions, which open transactions keep apart. */
async function preparedBehindBouncer() {
  const sequelize = connect(bouncer.url);
  const transactions = await Promise.all(Array.from({ length: SESSIONS }, () => sequelize.transaction()));
  const found: unknown[] = [];
  for (const transaction of transactions) {
    found.push(...(await sequelize.query('SELECT statement FROM pg_prepared_statements', { transaction }))[0]);
    await transaction.commit();
  }
  return found;
}

async function useNotes(sequelize: Sequelize) {
  const Note = sequelize.define('Note', { title: DataTypes.TEXT });
  await Note.sync();
  const notes = crudOf(Note);
  async function round(title: string) {
    const { id } = await notes.create({ data: {} });
    await notes.update({ id, data: { title } });
    expect(await notes.get({ id })).toMatchObject({ title });
    await notes.delete({ id });
  }
  await Promise.all(
    Array.from({ length: 40 }, (_, n) => (n % 4 ? round(`${n}`) : withTransaction(sequelize, () => round(`${n}`)))),
  );
}

test('with no setting, nothing is prepared through PgBouncer, though it is on a direct connection', async () => {
  const direct = connect(cluster.url, { pool: { max: 1 } });
  await useNotes(direct);
  await useNotes(connect(bouncer.url));
  expect(await preparedBehindBouncer()).toEqual([]);
  expect(await preparedOn(direct)).not.toEqual([]);
});

test.each([
  ['a plain model', {}],
  ['a model with save hooks', { beforeSave() {}, beforeDestroy() {} }],
])('searchPath keeps tenants apart in shared sessions, for %s', async (_, hooks) => {
  const direct = connect(cluster.url);
  await createSchemas(direct);
  const sequelize = connect(bouncer.url, { dialectOptions: { prependSearchPath: true } });

  // Another client keeps changing the path of whichever session it gets.
  let isDone = false;
  const other = (async () => {
    while (!isDone) await rowsOf(sequelize, 'SELECT 1');
  })();
  try {
    await expectTenantsApart(memosOn(sequelize, hooks), direct, 15);
  } finally {
    isDone = true;
    await other;
  }
  expect(await preparedBehindBouncer()).toEqual([]);
});
