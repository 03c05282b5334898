import { once } from 'node:events';
import { connect } from 'node:net';
import pg from 'pg';
import type { Options } from 'sequelize';
import { afterAll, expect, onTestFailed, onTestFinished, test } from 'vitest';
import { query, startCluster } from '../support/cluster.js';
import { until } from '../support/until.js';
import { type Allowed, audit, expectNoLeak } from './support/audit.js';
import { Load } from './support/load.js';
import { createShopDatabase, startServer } from './support/server.js';

// Each phase lasts until enough calls have ended in some way, so a slow machine takes longer but sees the same.

const cluster = await startCluster();
afterAll(cluster.stop);

async function underLoad(options: Options = {}) {
  const url = await createShopDatabase(cluster.url);
  // With a long idle time, the pool cannot hide a fault of ours by closing connections.
  const server = await startServer(url, { ...options, pool: { max: 5, idle: 600_000, ...options.pool } });
  const load = new Load([server]);
  onTestFailed(() => console.error(server.errors()));
  onTestFinished(() => server.stop().then(() => load.stop()));
  load.start();
  await load.sees(50, 'OK');

  async function verify(allowed: Allowed) {
    await load.sees(50, 'OK');
    await audit(url, load, allowed);
    await expectNoLeak(url, server);
  }
  return { url, server, load, verify };
}

/** Makes every call wait for as long as `work` takes. */
async function whileTablesAreLocked(url: string, work: () => Promise<void>) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    // One table, so that this lock cannot deadlock with the load. Each write has a trigger that needs it.
    await client.query('BEGIN; LOCK TABLE effects');
    await work();
  } finally {
    await client.end();
  }
}

test('connections are terminated', async () => {
  const { url, load, verify } = await underLoad();
  const others = "datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
  for (let round = 0; round < 30; round++) {
    // The second blow falls while the pool is making new connections.
    for (const _ of [1, 2]) await query(url, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${others}`);
    await load.sees(10, 'OK');
  }
  expect(
    load.entries.filter(({ outcome, effects }) => outcome === 'UNAVAILABLE' && effects > 0).length,
  ).toBeGreaterThan(10);
  await verify({ unknown: ['UNAVAILABLE'] });
});

test('PostgreSQL is killed and restarted', async () => {
  const { load, verify } = await underLoad();
  for (let round = 0; round < 3; round++) {
    await cluster.kill();
    await load.sees(20, 'UNAVAILABLE').finally(cluster.restart);
    await load.sees(50, 'OK');
  }
  await verify({ unknown: ['UNAVAILABLE'] });
});

test('the pool is exhausted', async () => {
  const { url, load, verify } = await underLoad({ pool: { max: 2, acquire: 2000 } });
  await whileTablesAreLocked(url, () => load.sees(12, 'UNAVAILABLE'));
  await verify({ undone: ['UNAVAILABLE'] });
});

test('statements time out', async () => {
  const { url, load, verify } = await underLoad({ dialectOptions: { statement_timeout: 2000 } });
  await whileTablesAreLocked(url, () => load.sees(10, 'TIMEOUT'));
  await verify({ undone: ['TIMEOUT'] });
});

test('transactions deadlock', async () => {
  const { load, verify } = await underLoad({
    pool: { max: 8 },
    dialectOptions: { options: '-c deadlock_timeout=200' },
  });
  load.ordered = false;
  await load.sees(5, 'SERIALIZATION_FAILURE');
  load.ordered = true;
  await verify({ undone: ['SERIALIZATION_FAILURE'] });
});

test('clients hang up', async () => {
  const { url, server, load, verify } = await underLoad();
  load.impatient = true;
  await load.sees(100, 'HUNG_UP');
  await whileTablesAreLocked(url, () => until('calls wait', async () => (await server.state()).using === 5));
  load.impatient = false;

  // One leaves with half of its body sent,
  const { hostname, port } = new URL(server.address);
  const socket = connect(Number(port), hostname).resume();
  socket.end(
    'POST /notes.create HTTP/1.1\r\nHost: shop\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{"json":',
  );
  await once(socket, 'close');
  await verify({ unknown: ['HUNG_UP'] });

  // and one in the middle of a subscription, whose polls must then stop.
  const leave = new AbortController();
  const before = (await server.state()).statements;
  const response = await fetch(
    `${server.address}/notes.watch?input={"json":{"id":${(await server.client.notes.first.query())?.id}}}`,
    leave,
  );
  expect(response.status).toBe(200);
  await until('it polls', async () => (await server.state()).statements > before + 2);
  leave.abort();
  let [statements, quietSince] = [0, 0];
  await until('three polls are missed', async () => {
    const now = (await server.state()).statements;
    if (now !== statements) [statements, quietSince] = [now, Date.now()];
    return Date.now() - quietSince > 1500;
  });
});
