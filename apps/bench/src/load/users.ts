import { median } from '../report/statistics.js';

export interface Crowd {
  users: number;
  /** How many requests of each user are timed. */
  requests: number;
}

/**
 * The steady state of users who each send a request when their last is answered.
 *
 * A user's first request is left out, as the queue is still forming. A user who is done keeps sending until all are,
 * so no timed request meets a lighter load. The rate is the sum of the users' own, each over whole requests, which
 * no edge of a time window can cut.
 */
export async function steadyState(send: () => Promise<unknown>, { users, requests }: Crowd) {
  const latencies: number[] = [];
  let timing = users;
  const user = async () => {
    const start = await send().then(() => performance.now());
    let last = start;
    for (let sent = 0; sent < requests; sent++) {
      await send();
      const now = performance.now();
      latencies.push(now - last);
      last = now;
    }
    timing--;
    // The count ends the loop should another user fail.
    for (let extra = 0; timing > 0 && extra < requests * users; extra++) await send();
    return (requests * 1000) / (last - start);
  };
  const rates = await Promise.all(Array.from({ length: users }, user));
  return { perSecond: rates.reduce((sum, rate) => sum + rate), latency: median(latencies) };
}
