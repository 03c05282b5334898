import { appendFile, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { findAccount, handOver } from '../../src/testing/account.js';
import { type Binaries, findBinaries, makeRunnable, programPath } from '../../src/testing/binaries.js';
import { prepareCluster, superuser } from '../../src/testing/cluster.js';
import { launch, loopback } from '../../src/testing/launch.js';
import { openSandbox, type Sandbox } from '../../src/testing/sandbox.js';

// What `startPostgres` is made of, put together for what it does not offer: another version, a crash, a replica.

export interface Cluster {
  url: string;
  /** SIGKILL for the server and each of its sessions. */
  kill(): Promise<void>;
  /** Starts a killed server again on the same port, and waits for its recovery. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

interface ClusterOptions {
  /** The package that holds the binaries. */
  from?: string;
  /** Or a PostgreSQL that the system has installed: the folder that holds its `bin`, and its major version. */
  system?: Binaries;
  withReplica?: boolean;
}

// A killed process loses nothing that it has handed to the system, so even the crash tests need no fsync.
const settings = ['--max_connections=300', '--fsync=off', '--wal_keep_size=256MB'];

/** Runs one statement on a connection of its own. */
export async function query<Row = Record<string, unknown>>(url: string, sql: string): Promise<Row[]> {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

export async function startCluster({
  from,
  system,
  withReplica,
}: ClusterOptions = {}): Promise<Cluster & { replica?: Cluster }> {
  const account = findAccount();
  const sandboxes = [openSandbox(account), ...(withReplica ? [openSandbox(account)] : [])];
  const [main, standby] = sandboxes as [Sandbox, Sandbox?];
  const dataOf = ({ folder }: Sandbox) => join(folder, 'data');
  async function stop() {
    for (const sandbox of sandboxes.toReversed()) await sandbox.close();
  }

  try {
    const binaries = system
      ? await linkInto(main.folder, system)
      : await makeRunnable(findBinaries(from), account, main.folder);
    const password = await prepareCluster(dataOf(main), binaries, main);

    const start = async (sandbox: Sandbox): Promise<Cluster> => {
      const args = ['-D', dataOf(sandbox), ...settings];
      const port = await launch(args, binaries, sandbox);
      const url = `postgres://${superuser}:${password}@${loopback}:${port}/postgres`;
      const address = [`--port=${port}`, `--listen_addresses=${loopback}`, '--unix_socket_directories='];
      return {
        url,
        stop,
        kill: () => kill(url, dataOf(sandbox)),
        restart: () =>
          keepStarting(url, sandbox, () => sandbox.run(programPath(binaries, 'postgres'), [...args, ...address])),
      };
    };
    if (!standby) return await start(main);

    // The binaries lack pg_basebackup, but a copy of a cluster that is shut down is a base backup too.
    await mkdir(dataOf(standby), { mode: 0o700 });
    await handOver(account, dataOf(standby));
    if (!(await standby.run('/bin/cp', ['-a', `${dataOf(main)}/.`, dataOf(standby)])))
      throw new Error(await standby.output());
    const primary = await start(main);
    await writeFile(join(dataOf(standby), 'standby.signal'), '');
    await handOver(account, join(dataOf(standby), 'standby.signal'));
    await appendFile(join(dataOf(standby), 'postgresql.auto.conf'), `primary_conninfo = '${primary.url}'\n`);
    return { ...primary, replica: await start(standby) };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Lays a system's installation out as the embedded packages are, which is where `programPath` looks. */
async function linkInto(folder: string, { root, major }: Binaries): Promise<Binaries> {
  await symlink(root, join(folder, 'native'));
  return { root: folder, major };
}

async function kill(url: string, dataDir: string): Promise<void> {
  const postmaster = Number.parseInt(await readFile(join(dataDir, 'postmaster.pid'), 'utf8'), 10);
  const sessions = await query<{ pid: number }>(url, 'SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()');
  for (const pid of [postmaster, ...sessions.map(({ pid }) => pid)]) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch (error) {
      // A session ends by itself once it finds the server gone.
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }
}

/** Runs a server until it answers at `url`. A start fails for as long as a process of the last run holds its memory. */
export async function keepStarting(url: string, sandbox: Sandbox, run: () => Promise<unknown>): Promise<void> {
  const deadline = Date.now() + 60_000;
  let ended = true;
  while (Date.now() < deadline) {
    if (ended) {
      ended = false;
      void run().then(() => {
        ended = true;
      });
    }
    await sleep(100);
    if (await query(url, 'SELECT 1').catch(() => undefined)) return;
  }
  throw new Error(`The server did not start:\n${await sandbox.output()}`);
}
