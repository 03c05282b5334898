import { once } from 'node:events';
import { Agent, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { AnyTRPCRouter } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import superjson from 'superjson';
import type { Request, Transport } from './transports.js';

const host = '127.0.0.1';
const TIMEOUT_MS = 30_000;

/**
 * Serves a router on loopback, and sends it what tRPC's `httpLink` would. The client shares the server's process, so
 * it uses `node:http`, which costs far less than `fetch`.
 */
export async function overHttp(router: AnyTRPCRouter): Promise<Transport> {
  const server = createHTTPServer({ router }).listen(0, host);
  // Sockets must last while the other contenders take their turns.
  server.keepAliveTimeout = 0;
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const agent = new Agent({ keepAlive: true, timeout: TIMEOUT_MS });

  const send = ({ procedure, input, mutates }: Request) =>
    new Promise<Buffer>((resolve, reject) => {
      const json = superjson.stringify(input);
      const target = mutates
        ? { method: 'POST', path: `/posts.${procedure}`, headers: { 'content-type': 'application/json' } }
        : { path: `/posts.${procedure}?input=${encodeURIComponent(json)}` };
      const outgoing = request({ host, port, agent, ...target }, (response) => {
        const chunks: Buffer[] = [];
        response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
        response.on('end', () => {
          const body = Buffer.concat(chunks);
          if (response.statusCode === 200) resolve(body);
          else reject(new Error(`${procedure} answered ${response.statusCode}: ${body}`));
        });
      });
      outgoing.on('error', reject).on('timeout', () => outgoing.destroy(new Error(`${procedure} timed out`)));
      outgoing.end(mutates ? json : undefined);
    });

  return {
    send,
    call: async (given) => superjson.deserialize(JSON.parse(String(await send(given))).result.data),
    async close() {
      agent.destroy();
      await once(server.close(), 'close');
    },
  };
}
