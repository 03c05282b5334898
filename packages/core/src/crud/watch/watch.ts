import { AsyncResource } from 'node:async_hooks';
import { isDeepStrictEqual } from 'node:util';
import { currentLevel } from '../../connection/transactions/context.js';
import type { DbRow } from '../../query/selection.js';
import { tupleOf } from '../../query/tuples.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { WatchInput } from '../../schema/inputs.js';
import { copyOf } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import type { CatalogCache } from '../call/catalog-cache.js';
import { perform } from '../call/perform.js';
import { load } from '../results/load.js';
import { present } from '../results/present.js';
import { results } from '../results/results.js';
import type { ResultShape } from '../results/shape.js';
import { resultShape } from '../results/shape.js';
import { multipleResults, notFound } from '../row-errors.js';
import { Clock } from './clock.js';
import { checkSameIdentity, checkTransaction } from './local-settings.js';
import { Poller } from './poller.js';

export const POLL_INTERVAL_MS = 500;
const clock = new Clock(POLL_INTERVAL_MS);

export interface Subscriber {
  ctx: unknown;
  signal?: AbortSignal;
  inputFor(resource: ResourceInfo): WatchInput;
  /** Applied to each row before it is sent. */
  wrap(row: unknown): unknown;
}

/** Makes the `watch` subscription of a resource. */
export function createWatch(catalog: CatalogCache): (subscriber: Subscriber) => Promise<AsyncIterable<unknown>> {
  const poller = new Poller();
  const { table } = catalog.source.declared;

  return async ({ ctx, signal, inputFor, wrap }) => {
    const isInTransaction = await currentLevel(table.sequelize)?.current({ writes: false });
    const { id, fields, identity } = await perform(catalog, { operation: 'watch', options: { ctx } }, async (call) => ({
      ...inputFor(call.resource),
      identity: isInTransaction && (await checkTransaction(catalog, call)),
    }));
    let last: unknown;

    const pollOnce = async (started: Call): Promise<unknown[]> => {
      const { resource } = started;
      if (identity && last === undefined) await checkSameIdentity(started, identity);
      await started.loadScopes(resource);
      const shape = resultShape(resource);
      const { rows: stored, call } = await poller.read(started, shape, tupleOf(resource.table.key, id));
      if (stored.length > 1) throw multipleResults(table);
      const watched = await watchedValues(call, { shape, stored, fields });
      if (isDeepStrictEqual(watched, last)) return [];
      last = watched;
      return results(call, shape, stored);
    };
    // Bound here, so that hooks see the request's asynchronous context at every poll.
    const poll = AsyncResource.bind(() =>
      perform(catalog, { operation: 'watch', options: { ctx, transaction: null } }, pollOnce),
    );

    const left = new AbortController();
    const stop = signal ? AbortSignal.any([signal, left.signal]) : left.signal;
    async function* events() {
      for (; !stop.aborted; await clock.tick(stop)) {
        const rows = await poll();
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

interface Poll {
  shape: ResultShape;
  stored: DbRow[];
  fields?: string[];
}

/** What a poll compares: only what the client can see, since an event for a hidden change would reveal it. */
async function watchedValues(call: Call, { shape, stored, fields }: Poll): Promise<unknown> {
  const { resource } = call;
  // A getter may need the included rows. A change that is only in those causes no event.
  const loaded = await load(call, shape.instances ? shape : { ...shape, includes: [] }, stored);
  const [row] = present(call, { ...loaded, related: [] });
  if (!row) throw notFound(resource.table);
  // It is a copy, since the subscriber may change its event in place.
  return copyOf((fields ?? [...resource.fields.keys()]).map((name) => row[name]));
}
