import { AsyncResource } from 'node:async_hooks';
import { isDeepStrictEqual } from 'node:util';
import { translate } from '../../errors/translate.js';
import type { Resource } from '../../model/resource.js';
import { tupleOf } from '../../query/tuples.js';
import type { WatchInput } from '../../schema/inputs.js';
import { notFound } from '../not-found.js';
import { present } from '../results/present.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { Clock } from './clock.js';
import { Poller } from './poller.js';

export const POLL_INTERVAL_MS = 500;
const clock = new Clock(POLL_INTERVAL_MS);

export interface Subscriber {
  ctx: unknown;
  signal?: AbortSignal;
  /** Applied to each row before it is sent. */
  wrap(row: unknown): unknown;
}

/** Makes the `watch` subscription of a resource. */
export function createWatch(resource: Resource): (input: WatchInput, subscriber: Subscriber) => AsyncIterable<unknown> {
  const poller = new Poller(resource);
  const { table } = resource;

  return ({ id, fields }, { ctx, signal, wrap }) => {
    const key = tupleOf(table.key, id);
    let last: unknown;

    // Bound here, so that find hooks see the request's asynchronous context at every poll.
    const poll = AsyncResource.bind(async (): Promise<unknown[]> => {
      const call = poller.newCall(ctx);
      await call.gate.clear(resource);
      const shape = resultShape(resource);
      const stored = await poller.read(call, shape, key);
      const [own] = stored ? await present(call, { ...shape, includes: [] }, [stored]) : [];
      if (!stored || !own) throw notFound(table);
      // Only what the client can see is compared: an event for a hidden change would reveal it.
      const watched = fields ? fields.map((name) => own[name]) : own;
      if (isDeepStrictEqual(watched, last)) return [];
      last = watched;
      return results(call, shape, [stored]);
    });

    const left = new AbortController();
    const stop = signal ? AbortSignal.any([signal, left.signal]) : left.signal;
    async function* events() {
      for (; !stop.aborted; await clock.tick(stop)) {
        const rows = await poll().catch((error) => Promise.reject(translate(error)));
        if (!stop.aborted) yield* rows.map(wrap);
      }
    }
    const iterator = events();
    // A generator hears `return` only at a `yield`, and a row that never changes has none to come.
    const finish = iterator.return.bind(iterator);
    iterator.return = (value) => {
      left.abort();
      return finish(value);
    };
    return iterator;
  };
}
