// Installs the dependencies if they are missing, or the lockfile has changed since they were installed.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { npm, root } from './shell.mjs';

const stampFile = join(root, 'node_modules', '.lockfile-hash');
const lockfile = readFileSync(join(root, 'package-lock.json'));
const stamp = createHash('sha256').update(lockfile).digest('hex');

if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== stamp) {
  console.error('Installing dependencies...');
  // NODE_ENV=production would leave out the tools. No dependency needs its install script, and turbo does the build.
  npm(['install', '--no-save', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund']);
  writeFileSync(stampFile, stamp);
}
