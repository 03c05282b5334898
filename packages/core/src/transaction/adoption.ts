import { type QueryOptions, QueryTypes, type Sequelize } from 'sequelize';
import { clsNamespace } from '../model/internals.js';
import { BOUNDARY } from './boundaries.js';
import { ambientFrame } from './context.js';
import type { Frame } from './frame.js';

type Options = QueryOptions & { lock?: unknown; [BOUNDARY]?: true };

const adopting = new WeakSet<Sequelize>();
const isInWrite = (frame: Frame | undefined): boolean =>
  frame !== undefined && (frame.isWrite || isInWrite(frame.parent));

/**
 * Gives a transaction to the queries that name none, in two cases, and never changes one that a query names.
 *
 * Validators and hooks run while our write holds a connection and its locks. A validator is not told the transaction,
 * and a hook need not use it; on a second connection their queries could wait for the write, or exhaust the pool.
 *
 * And with CLS an app's own write counts on joining the middleware's transaction, which may not be open yet.
 */
export function adoptQueries(sequelize: Sequelize): void {
  if (adopting.has(sequelize)) return;
  adopting.add(sequelize);
  // Looked up at each call, so that instrumentation which patches the class later still sees every query.
  const owner = Object.hasOwn(sequelize, 'query') ? { query: sequelize.query } : Object.getPrototypeOf(sequelize);

  function query(this: Sequelize, sql: unknown, options?: Options): Promise<unknown> {
    const frame = options?.transaction === null || options?.[BOUNDARY] ? undefined : ambientFrame(sequelize);
    if (!frame || frame.outcome) return owner.query.call(this, sql, options);
    const inWrite = isInWrite(frame);
    // A hook may have begun a nested write and not awaited it. If that one rolls back, it must take nothing else along.
    if (inWrite && frame.isBusy) return frame.settled().then(() => query.call(this, sql, options));
    const isRead = options?.type === QueryTypes.SELECT && !options.lock;
    const joins = inWrite || (!frame.transaction && !isRead && clsNamespace());
    if (options?.transaction || !joins) return owner.query.call(this, sql, options);
    return frame.open().then((transaction) => query.call(this, sql, { ...options, transaction }));
  }
  Object.defineProperty(sequelize, 'query', { value: query, writable: true, configurable: true });
}
