import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { query, startCluster } from '../support/cluster.js';
import { createShopDatabase, outcomeOf, startServer, via } from './support/server.js';

const cluster = await startCluster();
afterAll(cluster.stop);

const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05I');
const TERMINATE =
  'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()';

/**
 * A proxy that, while armed, has each session terminated as soon as it is ready, and passes on both messages in one
 * piece. A busy process reads them so by chance, before Sequelize listens for the connection's errors.
 */
async function startProxy(url: string) {
  const state = { armed: true };
  const proxy = createServer((client) => {
    const server = connect(Number(new URL(url).port), '127.0.0.1');
    const held: Buffer[] = [];
    client.on('error', () => {}).pipe(server.on('error', () => {}));
    server.on('close', () => client.end(Buffer.concat(held)));
    server.on('data', (chunk) => {
      const strikes = state.armed && held.length === 0 && chunk.includes(READY_FOR_QUERY);
      if (strikes || held.length > 0) held.push(chunk);
      else client.write(chunk);
      // The next strike may end this one's own session.
      if (strikes) query(url, TERMINATE).catch(() => {});
    });
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return { state, url: via(url, `postgres://127.0.0.1:${(proxy.address() as AddressInfo).port}`) };
}

test.for([
  ['one pool', {}],
  ['replicas', { replication: { write: {}, read: [{}] } }],
] as const)('with %s, a session that ends the moment it is ready does not end the process', async ([, options]) => {
  const proxy = await startProxy(await createShopDatabase(cluster.url));
  const { client, stop } = await startServer(proxy.url, options as object);
  onTestFinished(stop);
  const write = () => outcomeOf(client.notes.createMany.mutate({ data: [{ token: 'a' }, { token: 'b' }] }));

  expect(await outcomeOf(client.notes.count.query())).toBe('UNAVAILABLE');
  expect(await write()).toBe('UNAVAILABLE');
  proxy.state.armed = false;
  expect(await write()).toBe('OK');
  expect(await client.notes.count.query()).toBe(2);
});
