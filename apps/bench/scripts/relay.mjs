// Usage: node relay.mjs <port> <milliseconds>, as a child of `startRelay`.
// Passes connections on to that loopback port, and holds back what clients send. It is JavaScript so that both the
// built benchmark and its tests can start it.
import { connect, createServer } from 'node:net';

const LOOPBACK = '127.0.0.1';
/** A timer cannot wait for less than a millisecond, and spinning would take a core from the contenders. */
const NAP_MILLISECONDS = 0.1;

const [port, delay] = process.argv.slice(2).map(Number);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
/** In the order of their `dueAt`, since all wait as long. */
const waiting = [];

function later(action) {
  if (waiting.length === 0) setImmediate(runDue);
  waiting.push({ dueAt: performance.now() + delay, action });
}

/** Naps block the event loop, so they are short, and sockets are read between them. */
function runDue() {
  const remaining = waiting[0].dueAt - performance.now();
  if (remaining > 0) Atomics.wait(neverNotified, 0, 0, Math.min(remaining, NAP_MILLISECONDS));
  while (waiting.length > 0 && waiting[0].dueAt <= performance.now()) waiting.shift().action();
  if (waiting.length > 0) setImmediate(runDue);
}

const relay = createServer({ noDelay: true }, (client) => {
  const server = connect({ host: LOOPBACK, port, noDelay: true });
  // Each chunk waits from its own arrival, so statements that are sent together share one delay, as on a network.
  client.on('data', (chunk) => later(() => server.write(chunk)));
  client.on('close', () => later(() => server.end()));
  server.pipe(client);
  client.on('error', () => server.destroy());
  server.on('error', () => client.destroy());
});

relay.listen(0, LOOPBACK, () => process.send(relay.address().port));
// The channel closes however the parent ends.
process.on('disconnect', () => process.exit());
