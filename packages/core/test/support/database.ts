import { randomBytes } from 'node:crypto';
import { type Options, Sequelize } from 'sequelize';
import { afterAll, inject } from 'vitest';
import { createDatabase, dropDatabase } from '../../src/testing/index.js';
import { recordStatements } from './recorder.js';

declare module 'vitest' {
  interface ProvidedContext {
    serverUrl: string;
  }
}

/**
 * An empty database for one test file, dropped after its last test. Call it at the file's top level.
 * `connect` opens a further Sequelize instance on it. Instances have `logging: false`, as in production, and what they
 * send is recorded in `statements`. One that is given a `logging` option of its own is not recorded.
 */
export async function openDatabase(options: Options = {}) {
  const serverUrl = inject('serverUrl');
  const name = `trpc_sequelize_test_${randomBytes(8).toString('hex')}`;
  const url = await createDatabase(name, { serverUrl });
  const statements: string[] = [];
  const instances: Sequelize[] = [];

  function connect(overrides: Options = {}) {
    const instance = new Sequelize(url, { logging: false, ...overrides });
    if (!('logging' in overrides)) recordStatements(instance, statements);
    instances.push(instance);
    return instance;
  }

  afterAll(async () => {
    // Dropping first ends any transaction that a failed test left open, which `close` would wait for.
    await dropDatabase(name, { serverUrl });
    await Promise.all(instances.map((instance) => instance.close()));
  });

  return { sequelize: connect(options), url, statements, connect };
}
