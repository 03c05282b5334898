import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';

export interface Child<Reply> {
  process: ChildProcess;
  /** Its first message. Rejects, with what it printed, if it ends before that. */
  reply: Promise<Reply>;
  /** What it has written to standard error. */
  errors(): string;
  stop(): Promise<void>;
}

/** Runs a TypeScript module in a process of its own, whose heap is 256 MB. The module calls `answer`. */
export function startChild<Reply>(module: URL, request: object): Child<Reply> {
  const child = fork(module, {
    execArgv: ['--import=tsx', '--max-old-space-size=256', '--expose-gc'],
    cwd: new URL('.', module),
    serialization: 'advanced',
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
  });
  let errors = '';
  child.stderr?.on('data', (chunk) => {
    errors += chunk;
  });
  const closed = once(child, 'close');
  child.send(request);
  const reply = new Promise<Reply>((resolve, reject) => {
    child.once('message', (message) => resolve(message as Reply));
    closed.then(([code, signal]) => reject(new Error(`The child ended with ${signal ?? code}:\n${errors}`)), reject);
  });
  async function stop() {
    child.kill('SIGKILL');
    await closed;
  }
  return { process: child, reply, errors: () => errors, stop };
}

/** The child's side: replies to the request, and ends when its parent does. */
export function answer<Request>(work: (request: Request) => Promise<unknown>): void {
  process.once('disconnect', () => process.exit());
  process.once('message', async (request) => process.send?.(await work(request as Request)));
}
