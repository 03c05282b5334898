import { randomBytes } from 'node:crypto';
import { createTRPCClient, httpLink } from '@trpc/client';
import { type Options, Sequelize } from 'sequelize';
import superjson from 'superjson';
import { getCrudError } from '../../../src/client/index.js';
import { createDatabase } from '../../../src/testing/index.js';
import { startChild } from '../../support/child.js';
import type { PoolState } from '../../support/pool.js';
import { installShop, type Shop } from './shop.js';

/** A new database with the shop's tables, as its URL. */
export async function createShopDatabase(serverUrl: string): Promise<string> {
  const url = await createDatabase(`shop_${randomBytes(4).toString('hex')}`, { serverUrl });
  const sequelize = new Sequelize(url, { logging: false });
  await installShop(sequelize).finally(() => sequelize.close());
  return url;
}

/** The same database at another address. */
export const via = (url: string, serverUrl: string): string =>
  Object.assign(new URL(url), { port: new URL(serverUrl).port }).href;

/** Serves the shop over HTTP from a process of its own. */
export async function startServer(url: string, options: Options = {}) {
  const child = startChild<string>(new URL('server-process.ts', import.meta.url), { url, options });
  const address = await child.reply;
  return {
    ...child,
    address,
    client: createTRPCClient<Shop>({ links: [httpLink({ url: address, transformer: superjson })] }),
    state: async () => (await (await fetch(`${address}/state`)).json()) as PoolState & { statements: number },
  };
}

export type Server = Awaited<ReturnType<typeof startServer>>;

/** `OK`, the `errorCode` that reached the client, or else the error itself as text. */
export const outcomeOf = (call: Promise<unknown>): Promise<string> =>
  call.then(
    () => 'OK',
    (error) => getCrudError(error)?.errorCode ?? String(error),
  );
