import { fork } from 'node:child_process';
import { once } from 'node:events';
import { withClient } from '../data/sql.js';
import { median } from '../report/statistics.js';
import { milliseconds } from './timing.js';

export const RELAY_MILLISECONDS = 1;
const SCRIPT = new URL('../../scripts/relay.mjs', import.meta.url);
const PINGS = 100;

export interface Relay {
  /** The same database, by way of the relay. */
  url: string;
  close(): Promise<void>;
}

/**
 * Makes each round trip to a database on loopback longer. The relay is a process of its own, so that it neither waits
 * for the contenders' event loop nor counts towards their CPU time.
 */
export async function startRelay(databaseUrl: string): Promise<Relay> {
  const url = new URL(databaseUrl);
  const child = fork(SCRIPT, [url.port, String(RELAY_MILLISECONDS)], { execArgv: [] });
  const exited = once(child, 'exit');
  const port = await new Promise((resolve, reject) => {
    child.once('message', resolve);
    exited.then(() => reject(new Error('The relay ended before it listened')), reject);
  });
  url.port = String(port);
  return {
    url: url.href,
    async close() {
      child.kill();
      await exited;
    },
  };
}

/** The median time of a query that does no work, in milliseconds. */
export const roundTripTo = (url: string) =>
  withClient(url, async (client) => {
    const samples: number[] = [];
    while (samples.length < PINGS) samples.push(await milliseconds(() => client.query('SELECT')));
    return median(samples);
  });
