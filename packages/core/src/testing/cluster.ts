import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type Account, canReach, handOver } from './account.js';
import { type Binaries, programPath } from './binaries.js';
import type { Sandbox } from './sandbox.js';

export const superuser = 'postgres';

/** Creates a cluster in `dataDir` unless an earlier run did, and resolves to the superuser's password. */
export async function prepareCluster(dataDir: string, binaries: Binaries, sandbox: Sandbox): Promise<string> {
  const { account } = sandbox;
  const passwordFile = join(dataDir, 'trpc-sequelize.password');
  if (existsSync(passwordFile)) return readFile(passwordFile, 'utf8');
  await claimFolder(dataDir, account);

  // Every user of the machine can reach a loopback port, and a superuser can run programs.
  const password = randomBytes(16).toString('hex');
  const firstPasswordFile = join(sandbox.folder, 'password');
  await writeSecret(firstPasswordFile, password, account);
  const succeeded = await sandbox.run(programPath(binaries, 'initdb'), [
    `--pgdata=${dataDir}`,
    `--username=${superuser}`,
    `--pwfile=${firstPasswordFile}`,
    '--auth=scram-sha-256',
    '--no-sync',
    ...localeFlags(binaries),
  ]);
  if (!succeeded) throw new Error(`PostgreSQL could not create its data folder:\n${await sandbox.output()}`);
  await writeSecret(passwordFile, password, account);
  return password;
}

/** Every check comes before the one change, so a folder that is refused stays as it was. */
async function claimFolder(dataDir: string, account: Account): Promise<void> {
  const created = await mkdir(dataDir, { recursive: true });
  if ((await readdir(dataDir)).length > 0) {
    throw new Error(`dataDir "${dataDir}" holds files that startPostgres did not create. Name a new or empty folder.`);
  }
  if (!canReach(account, dirname(dataDir))) {
    if (created) await rm(created, { recursive: true });
    throw new Error(
      `PostgreSQL cannot run as root, and the user it runs as (uid ${account.uid}) may not enter "${dirname(dataDir)}". ` +
        'Name a dataDir whose parent folders are open to others, such as one in /var/tmp, or run as another user.',
    );
  }
  await handOver(account, dataDir);
}

async function writeSecret(file: string, secret: string, account: Account): Promise<void> {
  await writeFile(file, secret, { mode: 0o600 });
  await handOver(account, file);
}

/**
 * In the plain C locale `ILIKE` folds only ASCII. From version 17 PostgreSQL has a Unicode locale of its own;
 * older versions, and `pg_trgm` in any, go by the system's.
 */
function localeFlags({ major }: Binaries): string[] {
  const installed = spawnSync('locale', ['-a'], { encoding: 'utf8' }).stdout ?? '';
  const system = /^C\.utf-?8$/im.exec(installed) ?? /^en_US\.utf-?8$/im.exec(installed);
  const builtin = major >= 17 ? ['--locale-provider=builtin', '--builtin-locale=C.UTF-8'] : [];
  return ['--encoding=UTF8', '--locale=C', `--lc-ctype=${system?.[0] ?? 'C'}`, ...builtin];
}
