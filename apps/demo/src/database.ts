import { randomBytes } from 'node:crypto';
import { createDatabase, dropDatabase, startPostgres } from 'trpc-sequelize/testing';

/** An empty database for one run: on the server that `serverUrl` names, or else on an embedded one. */
export async function throwawayDatabase(serverUrl: string | undefined) {
  if (!serverUrl) {
    const { url, stop } = await startPostgres();
    return { url, remove: stop };
  }
  const name = `trpc_sequelize_demo_${randomBytes(6).toString('hex')}`;
  return { url: await createDatabase(name, { serverUrl }), remove: () => dropDatabase(name, { serverUrl }) };
}
