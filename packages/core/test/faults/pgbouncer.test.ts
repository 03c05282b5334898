import type { Options } from 'sequelize';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { query, startCluster } from '../support/cluster.js';
import { audit } from './support/audit.js';
import { Load } from './support/load.js';
import { startPgBouncer } from './support/pgbouncer.js';
import { createShopDatabase, outcomeOf, startServer, via } from './support/server.js';

const SESSIONS = 2;
const cluster = await startCluster();
afterAll(cluster.stop);
const bouncer = await startPgBouncer(cluster.url, SESSIONS);
afterAll(bouncer.stop);

/** A server whose pool is larger than PgBouncer's, so that its connections share sessions. */
async function serveThroughBouncer(url: string, options: Options = {}) {
  const server = await startServer(via(url, bouncer.url), { pool: { max: 8 }, ...options });
  onTestFinished(server.stop);
  return server;
}

const databaseOf = (url: string) => new URL(url).pathname.slice(1);

test('a mixed load from two processes passes through two sessions', async () => {
  const url = await createShopDatabase(cluster.url);
  const load = new Load(await Promise.all([serveThroughBouncer(url), serveThroughBouncer(url)]));
  onTestFinished(() => load.stop());
  load.start();
  await load.sees(400, 'OK');
  await audit(url, load, {});

  const others = "datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
  const sessions = await query(url, `SELECT state FROM pg_stat_activity WHERE ${others}`);
  expect(sessions).toEqual(Array(SESSIONS).fill({ state: 'idle' }));
});

test('the remaining operations give their results and their errors', async () => {
  const { orders, notes } = (await serveThroughBouncer(await createShopDatabase(cluster.url))).client;
  const { id } = await orders.create.mutate({ data: { token: 'a', tagIds: [1] } });
  expect(await orders.upsert.mutate({ data: { id, token: 'b' } })).toMatchObject({
    created: false,
    data: { token: 'b' },
  });
  expect(await orders.setRelated.mutate({ id, relation: 'tags', ids: [2, 3] })).toEqual({ added: 2, removed: 1 });
  expect(await orders.list.query({ search: 'B', where: { tags: { some: { id: 3 } } } })).toMatchObject([{ id }]);
  expect(await orders.updateMany.mutate({ where: { id }, data: { token: 'c' } })).toEqual({ count: 1 });
  expect(await orders.delete.mutate({ id })).toMatchObject({ token: 'c' });
  expect(await outcomeOf(orders.get.query({ id }))).toBe('NOT_FOUND');
  expect(await orders.restore.mutate({ id })).toMatchObject({ id });
  expect(await orders.aggregate.query({ max: ['token'] })).toMatchObject([{ count: 1, max: { token: 'c' } }]);
  expect(await orders.deleteMany.mutate({ where: { id } })).toEqual({ count: 1 });

  const data = { token: 'twice', slot: 'a' };
  expect(await outcomeOf(notes.createMany.mutate({ data: [data, data] }))).toBe('UNIQUE_VIOLATION');
  expect(await notes.upsert.mutate({ data })).toMatchObject({ created: true });
});

test('locks hold, and leave nothing behind in a session', async () => {
  const url = await createShopDatabase(cluster.url);
  const { client } = await serveThroughBouncer(url);
  for (const lock of ['advisory', 'table'] as const)
    await Promise.all(Array.from({ length: 20 }, () => client.deposit.mutate(lock)));

  expect(await client.accounts.get.query({ id: 1 })).toMatchObject({ balance: 40 });
  expect(await query(url, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
  for (let session = 0; session < 2 * SESSIONS; session++) {
    expect(await query(via(url, bouncer.url), 'SHOW lock_timeout')).toEqual([{ lock_timeout: '0' }]);
  }
});

test('each process keeps its own time zone in the sessions that they share', async () => {
  const url = await createShopDatabase(cluster.url);
  // A column with no zone is read in the session's, so it shows which that is.
  await query(
    url,
    `ALTER DATABASE ${databaseOf(url)} SET timezone = 'Pacific/Auckland';
     ALTER TABLE notes ALTER "createdAt" TYPE timestamp;
     INSERT INTO notes (token, "createdAt") VALUES ('noon', '2030-01-01 12:00')`,
  );
  const servers = await Promise.all([serveThroughBouncer(url), serveThroughBouncer(url, { timezone: '+05:30' })]);
  const times = await Promise.all(
    servers.map(async ({ client }) => {
      const notes = await Promise.all(Array.from({ length: 30 }, () => client.notes.get.query({ id: 1 })));
      return [...new Set(notes.map(({ createdAt }) => createdAt.toISOString()))];
    }),
  );
  expect(times).toEqual([['2030-01-01T12:00:00.000Z'], ['2030-01-01T06:30:00.000Z']]);
});

test('statement_timeout is refused as a connection option, and works when set on the database', async () => {
  const url = await createShopDatabase(cluster.url);
  await query(
    url,
    `ALTER DATABASE ${databaseOf(url)} SET statement_timeout = 2000;
     ALTER TABLE notes ADD CHECK (token <> 'slow' OR pg_sleep(60)::text = '')`,
  );
  const [refused, server] = await Promise.all([
    serveThroughBouncer(url, { dialectOptions: { statement_timeout: 2000 } }),
    serveThroughBouncer(url),
  ]);
  expect(await outcomeOf(refused.client.notes.count.query())).toBe('UNAVAILABLE');
  expect(await outcomeOf(server.client.notes.create.mutate({ data: { token: 'slow' } }))).toBe('TIMEOUT');
  expect(await server.client.notes.count.query()).toBe(0);
});

test('connections that are terminated behind PgBouncer are UNAVAILABLE, and lose nothing', async () => {
  const url = await createShopDatabase(cluster.url);
  const load = new Load([await serveThroughBouncer(url)]);
  onTestFinished(() => load.stop());
  load.start();
  const busy = "datname = current_database() AND state LIKE '%in transaction' AND pid <> pg_backend_pid()";
  for (let round = 0; round < 200 && load.entries.filter(({ outcome }) => outcome !== 'OK').length < 5; round++) {
    await load.sees(10, 'OK');
    await query(url, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${busy}`);
  }
  await load.sees(30, 'OK');
  await audit(url, load, { unknown: ['UNAVAILABLE'] });
  expect(load.entries.map(({ outcome }) => outcome)).toContain('UNAVAILABLE');
});
