import { processWide } from '../../util/process-state.js';
import type { Connection } from '../internals.js';

const queues = processWide('queues', () => new WeakMap<Connection, Promise<unknown>>());
const ignore = () => undefined;

/** Runs `send` once the connection has answered all that were queued before: `pg` takes one statement at a time. */
export function enqueue<T>(connection: Connection, send: () => Promise<T>): Promise<T> {
  const sent = (queues.get(connection) ?? Promise.resolve()).then(send);
  queues.set(connection, sent.then(ignore, ignore));
  return sent;
}
