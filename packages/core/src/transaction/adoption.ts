import { type QueryOptions, QueryTypes, type Sequelize } from 'sequelize';
import { clsNamespace } from '../model/internals.js';
import { ambientFrame } from './context.js';
import type { Frame } from './frame.js';

const adopting = new WeakSet<Sequelize>();
const isInWrite = (frame: Frame | undefined): boolean =>
  frame !== undefined && (frame.isWrite || isInWrite(frame.parent));

/**
 * Gives a transaction to the queries that name none, in two cases, and leaves all others as they are.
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

  function query(this: Sequelize, sql: unknown, options?: QueryOptions & { lock?: unknown }) {
    const frame = options?.transaction === undefined ? ambientFrame(sequelize) : undefined;
    const isRead = options?.type === QueryTypes.SELECT && !options.lock;
    const opens = frame && !frame.transaction && !isRead && clsNamespace();
    if (!frame || frame.outcome || !(isInWrite(frame) || opens)) return owner.query.call(this, sql, options);
    return frame.open().then((transaction) => owner.query.call(this, sql, { ...options, transaction }));
  }
  Object.defineProperty(sequelize, 'query', { value: query, writable: true, configurable: true });
}
