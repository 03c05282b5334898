// Compiles packages/core to ES modules, and again to dist/cjs for CommonJS apps.
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './shell.mjs';

const core = join(root, 'packages', 'core');
const dist = join(core, 'dist');
/** @param {string} project */
const compile = (project) =>
  run(process.execPath, [join(root, 'scripts', 'tsc.mjs'), '--project', join(core, project)]);

rmSync(dist, { recursive: true, force: true });
compile('tsconfig.json');

// A CommonJS app has a copy of tRPC of its own, and tRPC merges only routers that come from one copy.
compile('tsconfig.cjs.json');
writeFileSync(join(dist, 'cjs', 'package.json'), '{ "type": "commonjs", "sideEffects": false }\n');

// The testing entry point finds its files through `import.meta` and does not use tRPC, so one build serves both.
for (const file of readdirSync(join(dist, 'testing'))) {
  if (file.endsWith('.d.ts')) cpSync(join(dist, 'testing', file), join(dist, 'cjs', 'testing', file));
}
writeFileSync(join(dist, 'cjs', 'testing', 'index.js'), "module.exports = require('../../testing/index.js');\n");
