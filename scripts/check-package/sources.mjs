import { ok } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { npm, root, run } from '../shell.mjs';

/**
 * Runs `npm pack` in a folder of the checkout, and returns the tarball's path.
 *
 * @param {string} folder
 * @param {string} destination
 */
export function pack(folder, destination) {
  mkdirSync(destination);
  npm(['pack', '--loglevel=warn', `--pack-destination=${destination}`], { cwd: join(root, folder) });
  const [tarball] = readdirSync(destination);
  ok(tarball, `npm pack made no tarball in ${folder}`);
  return join(destination, tarball);
}

/**
 * Commits the work tree to a new repository, and returns its URL. The checkout's own would leave out changes that are
 * not yet committed.
 *
 * @param {string} destination
 */
export function snapshot(destination) {
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of execFileSync('git', list, { cwd: root, encoding: 'utf8' }).split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(destination, file));
  }
  const settings = ['user.name=check', 'user.email=check@example.com', 'commit.gpgsign=false'];
  for (const args of [
    ['init', '--quiet'],
    ['add', '--all'],
    ['commit', '--quiet', '--message=Snapshot'],
  ]) {
    run('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], { cwd: destination });
  }
  return `git+${pathToFileURL(destination)}`;
}
