// Usage: node scripts/turbo.mjs <task> [turbo's options]
// Installs what is missing, then runs a task in every workspace that has it.
import './install.mjs';
import { turbo } from './shell.mjs';

turbo(process.argv.slice(2));
