import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createTRPCClient, httpBatchLink } from '@trpc/client';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import { fastifyTRPCPlugin } from '@trpc/server/adapters/fastify';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import express from 'express';
import Fastify from 'fastify';
import { Sequelize } from 'sequelize';
import superjson from 'superjson';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../src/testing/index.js';
import { createShopDatabase, outcomeOf } from './support/server.js';
import { createShop, type Shop } from './support/shop.js';

// The set-ups of docs/deployment.md, and the traps that it names.

const server = await startPostgres();
afterAll(server.stop);
const sequelize = new Sequelize(await createShopDatabase(server.url), { logging: false });
afterAll(() => sequelize.close());

const BODY_LIMIT = 1_000_000;
const options = { router: createShop(sequelize), allowMethodOverride: true, maxBatchSize: 20 };

async function onExpress(app = express()) {
  app.use('/trpc', createExpressMiddleware({ ...options, maxBodySize: BODY_LIMIT }));
  const listener = app.listen(0, '127.0.0.1');
  onTestFinished(() => listener.close().closeAllConnections());
  await once(listener, 'listening');
  return { url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}/trpc`, fetch };
}

async function onFastify(routerOptions: object = { maxParamLength: 5000 }) {
  const app = Fastify({ bodyLimit: BODY_LIMIT, routerOptions, forceCloseConnections: true });
  onTestFinished(() => app.close());
  await app.register(fastifyTRPCPlugin, { prefix: '/trpc', trpcOptions: options });
  return { url: `${await app.listen({ host: '127.0.0.1', port: 0 })}/trpc`, fetch };
}

async function onFetch() {
  const handle: typeof fetch = (url, init) =>
    fetchRequestHandler({ ...options, endpoint: '/trpc', req: new Request(url, init) });
  return { url: 'http://127.0.0.1/trpc', fetch: handle };
}

type Mounted = Awaited<ReturnType<typeof onFetch>>;

/** A client, and the HTTP status of each of its requests. */
function connect({ url, fetch }: Mounted, link: object = { methodOverride: 'POST' }) {
  const statuses: number[] = [];
  const recording = async (input: unknown, init: unknown) => {
    const response = await fetch(input as string, init as RequestInit);
    statuses.push(response.status);
    return response;
  };
  const links = [httpBatchLink({ url, transformer: superjson, fetch: recording, ...link })];
  return { statuses, notes: createTRPCClient<Shop>({ links }).notes };
}

const longQuery = { where: { token: { in: Array.from({ length: 1000 }, () => crypto.randomUUID()) } } };
const counts = (notes: ReturnType<typeof connect>['notes'], length: number) =>
  Promise.all(Array.from({ length }, () => outcomeOf(notes.count.query())));

describe.for([
  ['Express', onExpress],
  ['Fastify', onFastify],
  ['a fetch handler', onFetch],
] as const)('on %s', ([name, mount]) => {
  test('writes, reads and errors arrive, and a long query does by POST', async () => {
    const { notes } = connect(await mount());
    const data = { token: name, slot: name };
    const created = await notes.create.mutate({ data });
    expect(await notes.get.query({ id: created.id })).toEqual({ ...created, createdAt: expect.any(Date) });
    expect(await outcomeOf(notes.create.mutate({ data }))).toBe('UNIQUE_VIOLATION');
    expect(await notes.count.query(longQuery)).toBe(0);
  });

  test('a batch past maxBatchSize is refused, unless the client splits it', async () => {
    const mounted = await mount();
    const [whole, split] = [connect(mounted), connect(mounted, { maxItems: 20 })];
    await counts(whole.notes, 21);
    expect(whole.statuses).toEqual([400]);
    expect(await counts(split.notes, 21)).toEqual(Array(21).fill('OK'));
  });
});

test.for([
  ['Express', onExpress],
  ['Fastify', onFastify],
] as const)('on %s, a body past the limit is refused, and so is a long query by GET', async ([, mount]) => {
  const mounted = await mount();
  const [posting, getting] = [connect(mounted), connect(mounted, {})];
  await outcomeOf(posting.notes.create.mutate({ data: { token: 'x'.repeat(BODY_LIMIT) } }));
  await outcomeOf(getting.notes.count.query(longQuery));
  expect([...posting.statuses, ...getting.statuses]).toEqual([413, 431]);
});

test('behind express.json(), its limit applies and maxBodySize does not', async () => {
  const { notes, statuses } = connect(await onExpress(express().use(express.json({ limit: 2 * BODY_LIMIT }))));
  await notes.exists.query({ where: { token: 'x'.repeat(BODY_LIMIT) } });
  expect(statuses).toEqual([200]);
});

test("Fastify's default maxParamLength refuses a batch of a few calls", async () => {
  const { notes, statuses } = connect(await onFastify({}));
  await counts(notes, 10);
  expect(statuses).toEqual([414]);
});
