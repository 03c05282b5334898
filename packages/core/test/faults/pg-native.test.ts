import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { createDatabase } from '../../src/testing/index.js';
import { startChild } from '../support/child.js';
import { startCluster } from '../support/cluster.js';

const modules = fileURLToPath(new URL('native/node_modules', import.meta.url));
if (!existsSync(`${modules}/libpq/build/Release/addon.node`)) {
  throw new Error(
    'These tests need pg-native. On Debian: apt-get install libpq-dev g++ make python3, ' +
      'then npm ci --prefix packages/core/test/faults/native',
  );
}

const cluster = await startCluster();
afterAll(cluster.stop);

async function runCalls(native: boolean) {
  // That is where `pg` finds pg-native in the child.
  vi.stubEnv('NODE_PATH', modules);
  const url = await createDatabase(native ? 'native' : 'plain', { serverUrl: cluster.url });
  const program = new URL('support/native-process.ts', import.meta.url);
  const child = startChild<{ isNative: boolean; outcomes: Record<string, any> }>(program, { url, native });
  onTestFinished(child.stop);
  return child.reply;
}

test('pg-native gives the results and the errors that pg gives', async () => {
  const [plain, native] = await Promise.all([runCalls(false), runCalls(true)]);
  expect([plain.isNative, native.isNative]).toEqual([false, true]);
  expect(Object.values(plain.outcomes).flatMap(({ failed }) => failed ?? [])).toEqual([
    'UNIQUE_VIOLATION',
    'STALE_VERSION',
    'OUT_OF_SCOPE',
    'NOT_FOUND',
  ]);
  expect(native.outcomes).toEqual(plain.outcomes);
});
