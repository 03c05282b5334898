import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Cluster, query, startCluster } from '../support/cluster.js';
import { until } from '../support/until.js';
import { audit } from './support/audit.js';
import { Load } from './support/load.js';
import { createShopDatabase, outcomeOf, type Server, startServer, via } from './support/server.js';

const primary = await startCluster({ withReplica: true });
const replica = primary.replica as Cluster;
const servers: Server[] = [];
afterAll(async () => {
  await Promise.all(servers.map((server) => server.stop()));
  await primary.stop();
});

async function caughtUp() {
  const [row] = await query(primary.url, 'SELECT pg_current_wal_lsn() AS lsn');
  const replayed = `SELECT 1 WHERE pg_last_wal_replay_lsn() >= '${row?.lsn}'`;
  await until('the replica has caught up', async () => (await query(replica.url, replayed)).length, 60_000);
}

async function pauseReplay() {
  await caughtUp();
  await query(replica.url, 'SELECT pg_wal_replay_pause()');
  const paused = "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'";
  await until('replay is paused', async () => (await query(replica.url, paused)).length);
}

async function resumeReplay() {
  await query(replica.url, 'SELECT pg_wal_replay_resume()');
  await caughtUp();
}
afterEach(resumeReplay);

/** Two processes, in different time zones, over a new database. */
async function startPair() {
  const url = await createShopDatabase(primary.url);
  await caughtUp();
  const at = ({ url: server }: Cluster) => ({ port: Number(new URL(server).port) });
  const replication = { write: at(primary), read: [at(replica)] };
  const pair = await Promise.all([
    startServer(url, { replication }),
    startServer(url, { replication, timezone: '+05:30' }),
  ]);
  servers.push(...pair);
  return { url, pair };
}

describe('two processes over a primary and a streaming replica', () => {
  let url: string;
  let a: Server['client'];
  let b: Server['client'];
  beforeAll(async () => {
    const started = await startPair();
    [url, a, b] = [started.url, started.pair[0].client, started.pair[1].client];
  });

  test('every read goes to the replica', async () => {
    const { id } = await a.orders.create.mutate({ data: { token: 'old', accountId: 1, tagIds: [1] } });
    await pauseReplay();
    await a.orders.update.mutate({ id, data: { token: 'new', accountId: 2, tagIds: [2] } });
    await a.orders.createMany.mutate({ data: [{ token: 'new' }, { token: 'new' }] });

    const include = { tags: true } as const;
    const old = { token: 'old', tags: [{ id: 1 }] };
    const facets = { filterAttributes: { accountId: [{ value: 1, count: 1 }] } };
    for (const { orders } of [a, b]) {
      expect(await orders.get.query({ id, include })).toMatchObject(old);
      expect(await orders.first.query({ include })).toMatchObject(old);
      expect(await orders.list.query({ include })).toMatchObject([old]);
      expect(await orders.count.query()).toBe(1);
      expect(await orders.exists.query({ search: 'new' })).toBe(false);
      expect(await orders.aggregate.query()).toMatchObject([{ count: 1 }]);
      expect(await orders.cursorPaginate.query({ include, facets: true })).toMatchObject({ data: [old], ...facets });
      expect(await orders.paginate.query({ page: 2 })).toMatchObject({ pagination: { totalCount: 1 } });
    }
    await resumeReplay();
    expect(await b.orders.count.query({ search: 'new' })).toBe(3);
  });

  test("a write's checks and result come from the primary while the replica lags", async () => {
    await pauseReplay();
    // None of these rows is on the replica, and the two processes take turns.
    await query(url, 'INSERT INTO tags VALUES (100), (101)');
    const account = await a.accounts.create.mutate({ data: { balance: 0 } });
    const include = { account: true, tags: true } as const;
    const order = await b.orders.create.mutate({
      data: { token: 'lag', accountId: account.id, tagIds: [100] },
      include,
    });
    const { id } = order;
    expect(order).toMatchObject({ account: { id: account.id }, tags: [{ id: 100 }] });
    expect(await outcomeOf(a.orders.get.query({ id }))).toBe('NOT_FOUND');

    const updated = await a.orders.update.mutate({ id, version: 0, data: { tagIds: [101] }, include });
    expect(updated).toMatchObject({ version: 1, tags: [{ id: 101 }] });
    expect(await outcomeOf(b.orders.update.mutate({ id, version: 0, data: {} }))).toBe('STALE_VERSION');
    expect(await b.orders.upsert.mutate({ data: { id, token: 'lag' }, include })).toMatchObject({
      created: false,
      data: { tags: [{ id: 101 }] },
    });
    const link = { id, relation: 'tags' } as const;
    expect(await a.orders.addRelated.mutate({ ...link, ids: [100] })).toEqual({ added: 1, removed: 0 });
    expect(await b.orders.removeRelated.mutate({ ...link, ids: [101] })).toEqual({ added: 0, removed: 1 });
    expect(await a.orders.setRelated.mutate({ ...link, ids: [101] })).toEqual({ added: 1, removed: 1 });
    expect(await b.orders.delete.mutate({ id })).toMatchObject({ id, token: 'lag' });
    expect(await a.orders.restore.mutate({ id })).toMatchObject({ id });
    expect(await b.orders.updateMany.mutate({ where: { token: 'lag' }, data: { token: 'lagged' } })).toEqual({
      count: 1,
    });
    expect(await a.orders.deleteMany.mutate({ where: { token: 'lagged' } })).toEqual({ count: 1 });

    const data = { token: 'lag', slot: 'lag' };
    expect(await a.notes.upsert.mutate({ data })).toMatchObject({ created: true });
    expect(await b.notes.upsertMany.mutate({ data: [data] })).toMatchObject([{ created: false }]);
    expect(await outcomeOf(a.notes.create.mutate({ data }))).toBe('UNIQUE_VIOLATION');
  });

  test('a row that only the replica still has cannot be written or linked to', async () => {
    const { id } = await a.orders.create.mutate({ data: { token: 'gone' } });
    await pauseReplay();
    await a.orders.delete.mutate({ id });
    await query(url, 'DELETE FROM tags WHERE id = 6');

    expect(await b.orders.get.query({ id })).toMatchObject({ token: 'gone' });
    expect(await outcomeOf(b.orders.update.mutate({ id, data: { token: 'back' } }))).toBe('NOT_FOUND');
    expect(await outcomeOf(b.orders.create.mutate({ data: { token: 'new', tagIds: [6] } }))).toBe('NOT_FOUND');
  });

  test("the middleware's reads go to the replica until its transaction opens, and then to the primary", async () => {
    await pauseReplay();
    await a.notes.create.mutate({ data: { token: 'around' } });
    expect(await b.countAround.mutate('around')).toEqual([0, 2]);
  });

  test('a cursor from one process works on the other, in both directions', async () => {
    await query(
      url,
      `INSERT INTO notes (token, "createdAt")
       SELECT 'walk', CASE WHEN n % 7 > 0 THEN '2030-01-01'::timestamptz + n % 5 * interval '1 microsecond' END
       FROM generate_series(1, 60) AS n`,
    );
    await caughtUp();
    const rows = await query(url, `SELECT id FROM notes WHERE token = 'walk' ORDER BY "createdAt" DESC, id DESC`);

    for (const direction of ['forward', 'backward'] as const) {
      const pages: { id: number }[][] = [];
      let cursor: string | null = null;
      do {
        const orderBy = [{ field: 'createdAt', direction: 'desc' }] as const;
        const input = { where: { token: 'walk' }, orderBy, itemsPerPage: 4, direction };
        const { data, pagination } = await (pages.length % 2 ? a : b).notes.cursorPaginate.query({ ...input, cursor });
        pages.push(data.map(({ id }) => ({ id })));
        cursor = direction === 'forward' ? pagination.nextCursor : pagination.prevCursor;
      } while (cursor && pages.length < 60);
      expect((direction === 'forward' ? pages : pages.toReversed()).flat()).toEqual(rows);
    }
  });

  test('with the replica down, reads are UNAVAILABLE and writes go on; reads return with it', async () => {
    await replica.kill();
    try {
      expect(await outcomeOf(a.orders.list.query())).toBe('UNAVAILABLE');
      await a.orders.create.mutate({
        data: { token: 'meanwhile', accountId: 1, tagIds: [1] },
        include: { tags: true },
      });
    } finally {
      await replica.restart();
    }
    await caughtUp();
    expect(await a.orders.count.query({ where: { token: 'meanwhile' } })).toBe(1);
  });
});

test('a mixed load over two processes loses nothing while replay stops and starts', async () => {
  const { url, pair } = await startPair();
  const load = new Load(pair);
  onTestFinished(() => load.stop());
  load.start();
  for (const step of [caughtUp, pauseReplay, resumeReplay]) {
    await step();
    await load.sees(150, 'OK');
  }
  await audit(url, load, {});

  await caughtUp();
  const effects = 'SELECT token FROM effects ORDER BY 1';
  expect(await query(via(url, replica.url), effects)).toEqual(await query(url, effects));
});
