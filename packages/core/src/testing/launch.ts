import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Binaries, programPath } from './binaries.js';
import type { Sandbox } from './sandbox.js';

export const loopback = '127.0.0.1';

/** Another process took the port first, or the last run's server is still shutting down. */
const passingFailure = /could not bind|lock file "postmaster\.pid" already exists/;
const retryForMs = 3000;

/** Starts a server with the given arguments on a free port, and resolves to the port once it takes connections. */
export async function launch(args: string[], binaries: Binaries, sandbox: Sandbox): Promise<number> {
  const deadline = Date.now() + retryForMs;
  for (;;) {
    const port = await freePort();
    const address = [`--port=${port}`, `--listen_addresses=${loopback}`, '--unix_socket_directories='];
    const ended = sandbox.run(programPath(binaries, 'postgres'), [...args, ...address]);
    if (await becomesReady(ended, sandbox)) return port;

    const output = await sandbox.output();
    if (!passingFailure.test(output) || Date.now() > deadline) throw new Error(`PostgreSQL did not start:\n${output}`);
    await sleep(100);
  }
}

async function becomesReady(ended: Promise<unknown>, sandbox: Sandbox): Promise<boolean> {
  while (await Promise.race([ended.then(() => false), sleep(20, true)])) {
    if (/ready to accept (read-only )?connections/.test(await sandbox.output())) return true;
  }
  return false;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, loopback);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
