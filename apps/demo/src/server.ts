import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { createHTTPHandler } from '@trpc/server/adapters/standalone';
import sirv from 'sirv';
import { createAppRouter } from './router.js';
import { createContext } from './trpc.js';

/** Serves the page, with the API under /trpc, and resolves to the address. If `port` is taken, any free one will do. */
export async function serve(port: number, stopping: AbortSignal) {
  const api = createHTTPHandler({
    router: createAppRouter(),
    createContext,
    basePath: '/trpc/',
    maxBodySize: 100_000,
    onError: ({ error }) => error.code === 'INTERNAL_SERVER_ERROR' && !stopping.aborted && console.error(error),
  });
  // `dev` reads the files at each request, so a rebuilt page needs no restart.
  const page = sirv(fileURLToPath(new URL('../web', import.meta.url)), { dev: true });
  const server = createServer((req, res) => (req.url?.startsWith('/trpc/') ? api(req, res) : page(req, res)));
  // A subscription never ends by itself, and would go on polling a database that is being removed.
  stopping.addEventListener('abort', () => server.close().closeAllConnections());

  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen(port).catch((error) => (error.code === 'EADDRINUSE' ? listen(0) : Promise.reject(error)));
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
