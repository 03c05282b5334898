import { setTimeout as sleep } from 'node:timers/promises';
import type { Attributes, Model, ModelStatic } from 'sequelize';
import { Call } from '../crud/call.js';
import { notFound } from '../crud/not-found.js';
import { toInstances } from '../crud/results/instances.js';
import { lookUp } from '../crud/store/lookup.js';
import { POLL_INTERVAL_MS } from '../crud/watch/watch.js';
import { CrudError } from '../errors/crud-error.js';
import { translate } from '../errors/translate.js';
import { byName } from '../model/entity.js';
import { OptionPath } from '../model/options.js';
import { describeResource } from '../model/resource.js';
import { selecting, selectList } from '../query/selection.js';
import { columnsOf } from '../query/sources.js';
import { tupleOf } from '../query/tuples.js';
import type { Id } from '../schema/inputs.js';
import { idSchema } from '../schema/parts.js';
import { parse } from '../schema/strict.js';

type KeyPart = string | number | bigint | boolean | Date | Uint8Array;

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
  const resource = describeResource(model);
  const { table } = resource;
  const option = new OptionPath(table.name);
  const watched = columns ? option.at('columns').findAll(columns, byName(table.stored)) : table.stored;
  if (watched.length === 0) option.at('columns').fail('Name at least one column');
  if (!(intervalMs > 0)) option.at('intervalMs').fail('Expected a positive number');
  if (!(timeoutMs >= 0)) option.at('timeoutMs').fail('Expected a number, 0 or more');
  const tuples = [tupleOf(table.key, parse<Id>(idSchema(table), id, 'id'))];
  // PostgreSQL's own text tells apart what JavaScript values do not, such as two times within a millisecond.
  const state = `ROW(${columnsOf(table, watched)})::text AS "~state"`;
  const list = `${selectList(table, selecting(table.loaded, table.key))}, ${state}`;

  const deadline = performance.now() + timeoutMs;
  let initial: unknown;
  for (;;) {
    signal?.throwIfAborted();
    try {
      const call = new Call(resource, 'watch', { transaction: null });
      const condition = await call.gate.plan((bounds) => bounds(resource));
      const [row] = await lookUp(call, table, { columns: table.key, tuples, list, condition });
      if (!row) throw notFound(table);
      initial ??= row['~state'];
      if (row['~state'] !== initial) {
        const [instance] = await toInstances(call, { table, columns: table.loaded }, [row]);
        if (!instance) throw notFound(table);
        return instance as M;
      }
    } catch (error) {
      throw translate(error);
    }
    const left = deadline - performance.now();
    if (left <= 0) throw new CrudError('TIMEOUT', `${table.name} did not change within ${timeoutMs} ms`);
    // An abort ends the sleep early, and the next turn throws its reason.
    await sleep(Math.min(intervalMs, left), undefined, { signal }).catch(() => undefined);
  }
}
