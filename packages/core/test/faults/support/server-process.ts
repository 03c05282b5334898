import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { type Options, Sequelize } from 'sequelize';
import { answer } from '../../support/child.js';
import { poolState } from '../../support/pool.js';
import { createShop } from './shop.js';

// It has no handler for uncaught errors: if one escapes, the process ends and the test fails.

answer(async ({ url, options }: { url: string; options: Options }) => {
  const sequelize = new Sequelize(url, { logging: false, ...options });
  let statements = 0;
  sequelize.addHook('beforeQuery', () => void statements++);
  const server = createHTTPServer({
    router: createShop(sequelize),
    onError({ error }) {
      if (error.code === 'INTERNAL_SERVER_ERROR') console.error(String(error.cause ?? error));
    },
    middleware(request, response, next) {
      if (request.url === '/state') response.end(JSON.stringify({ ...poolState(sequelize), statements }));
      else next();
    },
  });
  // Closing an idle socket just as the client reuses it would be a fault that no test has asked for.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});
