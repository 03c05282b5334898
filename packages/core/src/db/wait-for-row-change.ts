import { setTimeout as sleep } from 'node:timers/promises';
import type { Attributes, Model, ModelStatic } from 'sequelize';
import type { Call } from '../crud/call/call.js';
import { CatalogCache } from '../crud/call/catalog-cache.js';
import { perform } from '../crud/call/perform.js';
import { lookUp } from '../crud/lookup.js';
import { afterFind, buildInstances } from '../crud/results/instances.js';
import { notFound } from '../crud/row-errors.js';
import { POLL_INTERVAL_MS } from '../crud/watch/watch.js';
import { CrudError } from '../errors/crud-error.js';
import { withState } from '../query/lookup.js';
import { selecting, selectList } from '../query/selection.js';
import { tupleOf } from '../query/tuples.js';
import { byName } from '../resource/entity.js';
import { OptionPath } from '../resource/options.js';
import { ResourceSource } from '../resource/resource-source.js';
import { idSchema } from '../schema/input/input-parts.js';
import type { Id } from '../schema/inputs.js';
import { parse } from '../schema/parsing.js';

type KeyPart = string | number | bigint | boolean | Date | Uint8Array;

const catalogs = new WeakMap<object, CatalogCache>();

/** The options of {@link waitForRowChange}. */
export interface WaitOptions<Column extends string = string> {
  /** The attributes to watch. By default, all that are stored. */
  columns?: readonly Column[];
  /** Default 500. */
  intervalMs?: number;
  /** How long to wait before `TIMEOUT`. By default there is no limit. */
  timeoutMs?: number;
  /** Stops the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/**
 * Polls a row until it changes, by whatever means, and resolves to the changed instance. It holds no connection
 * between polls, and joins no transaction. A row that is missing or goes away gives `NOT_FOUND`.
 *
 * @example
 * const job = await waitForRowChange(Job, id, { columns: ['status'], timeoutMs: 30_000 });
 */
export async function waitForRowChange<M extends Model>(
  model: ModelStatic<M>,
  id: KeyPart | Record<string, KeyPart>,
  {
    columns,
    intervalMs = POLL_INTERVAL_MS,
    timeoutMs = Number.POSITIVE_INFINITY,
    signal,
  }: WaitOptions<keyof Attributes<M> & string> = {},
): Promise<M> {
  const catalog = catalogs.get(model) ?? new CatalogCache(new ResourceSource(model));
  catalogs.set(model, catalog);
  const { table } = catalog.source.declared;
  const option = new OptionPath(table.name);
  const watched = columns ? option.at('columns').findAll(columns, byName(table.stored)) : table.stored;
  if (table.key.length === 0) throw new TypeError(`${table.name} has no primary key, which waitForRowChange needs`);
  if (watched.length === 0) option.at('columns').fail('Name at least one column');
  if (!(intervalMs > 0)) option.at('intervalMs').fail('Expected a positive number');
  if (!(timeoutMs >= 0)) option.at('timeoutMs').fail('Expected a number, 0 or more');

  let initial: unknown;
  const poll = async (call: Call) => {
    const { resource } = call;
    const { key, loaded } = resource.table;
    const tuples = [tupleOf(key, parse<Id>(idSchema(resource.table), id, 'id'))];
    const list = withState(table, selectList(resource.table, selecting(loaded, key)), watched);
    const condition = await call.build((rowConditions) => rowConditions.rows(resource));
    const [row] = await lookUp(call, resource.table, { columns: key, tuples, list, condition });
    if (!row) throw notFound(table);
    initial ??= row['~state'];
    if (row['~state'] === initial) return undefined;
    const [instance] = await afterFind(call, table, await buildInstances(call, resource.table, loaded, [row]));
    if (!instance) throw notFound(table);
    return instance as M;
  };

  const deadline = performance.now() + timeoutMs;
  for (;;) {
    signal?.throwIfAborted();
    const changed = await perform(catalog, { operation: 'watch', options: { transaction: null } }, poll);
    if (changed) return changed;
    const left = deadline - performance.now();
    if (left <= 0) throw new CrudError('TIMEOUT', `${table.name} did not change within ${timeoutMs} ms`);
    // An abort ends the sleep early, and the next turn throws its reason.
    await sleep(Math.min(intervalMs, left), undefined, { signal }).catch(() => undefined);
  }
}
