// Usage: node scripts/run.mjs <workspace> <script> [the script's arguments]
// Installs and builds what the workspace needs, then runs one of its scripts with the terminal and the whole
// environment, which turbo would filter.
import './install.mjs';
import { npm, turbo } from './shell.mjs';

const [workspace = '', script = '', ...args] = process.argv.slice(2);

turbo(['build', `--filter=${workspace}`]);
npm(['run', script, `--workspace=${workspace}`, '--', ...args]);
