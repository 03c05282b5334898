import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { findAccount, handOver } from '../../../src/testing/account.js';
import { freePort } from '../../../src/testing/launch.js';
import { openSandbox } from '../../../src/testing/sandbox.js';
import { keepStarting } from '../../support/cluster.js';

function findProgram(): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const program = folders.map((folder) => join(folder, 'pgbouncer')).find(existsSync);
  if (!program) throw new Error('These tests need pgbouncer on PATH. On Debian: apt-get install pgbouncer');
  return program;
}

/** Starts PgBouncer in transaction mode before a server, on a free loopback port. */
export async function startPgBouncer(serverUrl: string, poolSize: number) {
  const program = findProgram();
  const server = new URL(serverUrl);
  const url = Object.assign(new URL(serverUrl), { port: await freePort() });
  const sandbox = openSandbox(findAccount());
  async function write(name: string, lines: string[]) {
    const file = join(sandbox.folder, name);
    await writeFile(file, `${lines.join('\n')}\n`, { mode: 0o600 });
    await handOver(sandbox.account, file);
    return file;
  }

  try {
    const config = await write('pgbouncer.ini', [
      '[databases]',
      `* = host=${server.hostname} port=${server.port}`,
      '[pgbouncer]',
      `listen_addr = ${url.hostname}`,
      `listen_port = ${url.port}`,
      'unix_socket_dir =',
      'auth_type = scram-sha-256',
      `auth_file = ${await write('users.txt', [`"${server.username}" "${server.password}"`])}`,
      'pool_mode = transaction',
      `default_pool_size = ${poolSize}`,
      // A client then rarely gets the same session twice, so any reliance on one would show.
      'server_round_robin = 1',
    ]);
    await keepStarting(url.href, sandbox, () => sandbox.run(program, [config]));
    return { url: url.href, stop: sandbox.close };
  } catch (error) {
    await sandbox.close();
    throw error;
  }
}
