// Compiles packages/core to ES modules, and adds dist/cjs for CommonJS apps.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { root, run } from './shell.mjs';

const core = join(root, 'packages', 'core');
const dist = join(core, 'dist');

rmSync(dist, { recursive: true, force: true });
run(process.execPath, [join(root, 'scripts', 'tsc.mjs'), '--project', core]);

// The same declarations, read as CommonJS: they then load under every `module` setting, and refer to the same copy of
// tRPC's types as the app does.
for (const file of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
  if (file.endsWith('.d.ts')) cpSync(join(dist, file), join(dist, 'cjs', file));
}
writeFileSync(join(dist, 'cjs', 'package.json'), '{ "type": "commonjs", "sideEffects": false }\n');

// The code is not copied: a second copy would have classes and transaction state of its own.
for (const entry of Object.values(JSON.parse(readFileSync(join(core, 'package.json'), 'utf8')).exports)) {
  if (!entry.require) continue;
  const target = posix.relative(dirname(entry.require), entry.import);
  mkdirSync(dirname(join(core, entry.require)), { recursive: true });
  writeFileSync(join(core, entry.require), `module.exports = require('${target}');\n`);
}
