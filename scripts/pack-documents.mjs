// Usage: node scripts/pack-documents.mjs add|remove
// npm packs only what lies in the package's folder, and follows no links.
import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './shell.mjs';

for (const name of ['README.md', 'LICENSE']) {
  const copy = join(root, 'packages', 'core', name);
  if (process.argv[2] === 'add') copyFileSync(join(root, name), copy);
  else rmSync(copy, { force: true });
}
