import { spawn } from 'node:child_process';
import { chmodSync, mkdtempSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Account, canReach } from './account.js';

export interface Command {
  program: string;
  args: string[];
  account: Account;
}

/** A temporary folder and a place to run programs, neither of which outlives this process. */
export interface Sandbox {
  folder: string;
  account: Account;
  /** Runs one program at a time. Resolves when it ends, to whether it succeeded. */
  run(program: string, args: string[]): Promise<boolean>;
  /** What the latest program has printed so far. */
  output(): Promise<string>;
  /** Stops the program and removes the folder. */
  close(): Promise<void>;
}

/** Cleaning up is left to a process of its own (`keeper.mjs`), so the app's signals and exit code stay the app's. */
export function openSandbox(account: Account): Sandbox {
  const parent = canReach(account, tmpdir()) ? tmpdir() : '/tmp';
  const folder = mkdtempSync(resolve(parent, 'trpc-sequelize-'));
  chmodSync(folder, 0o711);
  const logFile = join(folder, 'output.log');

  const keeper = spawn(process.execPath, [fileURLToPath(new URL('keeper.mjs', import.meta.url)), folder, logFile], {
    // Out of Ctrl-C's reach, so that the database is still there while the app shuts down.
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    env: neutralEnvironment(),
    windowsHide: true,
  });
  const gone = new Promise<false>((settle) => keeper.on('exit', () => settle(false)).on('error', () => settle(false)));

  return {
    folder,
    account,
    async run(program, args) {
      const ended = new Promise<boolean>((settle) => {
        keeper.once('message', (reply: { succeeded: boolean }) => settle(reply.succeeded));
      });
      keeper.send({ program, args, account } satisfies Command);
      return Promise.race([ended, gone]);
    },
    output: () => readFile(logFile, 'utf8').catch(() => ''),
    async close() {
      if (keeper.connected) keeper.disconnect();
      await gone;
      await rm(folder, { recursive: true, force: true });
    },
  };
}

/** The same server on every machine, with messages in English since start-up reads them. */
function neutralEnvironment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !/^(PG|NODE_)/.test(name));
  return { ...Object.fromEntries(kept), LC_ALL: 'C', TZ: 'UTC' };
}
