// Runs PostgreSQL's programs, one at a time, for the process that forked it. The channel between the two closes
// however that process ends, SIGKILL included; the keeper then stops the program and removes the temporary folder.
// It is JavaScript so that Node can run it from the sources as well as from the build.
import { spawn } from 'node:child_process';
import { appendFileSync, closeSync, openSync, rmSync } from 'node:fs';

const [folder = '', logFile = ''] = process.argv.slice(2);
const patienceMs = 10_000;

/** @type {import('node:child_process').ChildProcess | undefined} */
let running;
let leaving = false;

/** @param {import('./sandbox.js').Command} command */
function run({ program, args, account }) {
  const log = openSync(logFile, 'w');
  running = spawn(program, args, { ...account, cwd: folder, stdio: ['ignore', log, log], windowsHide: true });
  closeSync(log);
  running.on('error', (error) => appendFileSync(logFile, error.message));
  running.on('close', (code) => {
    running = undefined;
    if (leaving) leave();
    else process.send?.({ succeeded: code === 0 }, () => {});
  });
}

function leave() {
  leaving = true;
  if (!running) {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    process.exit();
  }
  // To PostgreSQL, SIGINT is a fast shutdown and SIGQUIT an immediate one.
  running.kill('SIGINT');
  setTimeout(() => running?.kill('SIGQUIT'), patienceMs);
}

process.on('message', run);
for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) process.on(event, leave);
if (!process.connected) leave();
