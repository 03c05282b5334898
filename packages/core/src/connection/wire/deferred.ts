// A statement whose result nobody needs, such as BEGIN or SAVEPOINT, waits on its connection and travels with the next
// one. PostgreSQL sees the same statements in the same order, in fewer round trips.
import type { CompiledSql } from '../../sql/sql.js';
import { processWide } from '../../util/process-state.js';
import type { Connection, DriverResult } from '../internals.js';
import { flushOf } from './flush.js';
import { submit } from './submit.js';

export interface DeferredStatement extends CompiledSql {
  kind: 'begin' | 'settings' | 'savepoint' | 'release' | 'lock';
  /** What its failure means. That reaches whoever sends the next statement, who would take it for that one's. */
  explain?(error: unknown): unknown;
}

const waitingOn = processWide('deferredStatements', () => new WeakMap<Connection, DeferredStatement[]>());
const failedStatements = new WeakMap<object, DeferredStatement>();

/** The deferred statement that a `pg` error is about, if it is about one. */
export const deferredStatementOf = (error: unknown): DeferredStatement | undefined =>
  failedStatements.get(error as object);

export const hasDeferred = (connection: Connection): boolean => Boolean(waitingOn.get(connection)?.length);

export function defer(connection: Connection, statement: DeferredStatement): void {
  (waitingOn.get(connection) ?? guard(connection)).push(statement);
}

/** Has the waiting statements sent before any query that does not take them along: Sequelize's, or one of the app's. */
function guard(connection: Connection): DeferredStatement[] {
  const waiting: DeferredStatement[] = [];
  waitingOn.set(connection, waiting);
  const ofApp = Object.hasOwn(connection, 'query') ? connection.query : undefined;
  connection.query = (...args) => {
    // Looked up each time, so that later instrumentation of the class sees every query.
    const query: Connection['query'] = ofApp ?? Object.getPrototypeOf(connection).query;
    const isOwnFlush = typeof args[0] === 'object' && 'leading' in args[0];
    const last = isOwnFlush ? undefined : waiting.pop();
    if (!last) return query.apply(connection, args);
    // After a failure, the query that follows could only report that the transaction is aborted, and not why.
    let failure: Error | null = null;
    const statements = [...waiting.splice(0), last];
    const flush = flushOf(connection, statements.slice(0, -1), last);
    query.call(connection, flush, (error) => {
      if (error) failure = (statements[flush.completed]?.explain?.(error) as Error | undefined) ?? error;
    });
    const callback = args.at(-1);
    if (typeof callback === 'function') args[args.length - 1] = (error, result) => callback(failure ?? error, result);
    return query.apply(connection, args);
  };
  return waiting;
}

/** Sends a statement with those that wait. Any that have not succeeded go on waiting, for a rollback to `withdraw`. */
export async function sendWithDeferred(connection: Connection, statement: CompiledSql): Promise<DriverResult> {
  const waiting = waitingOn.get(connection) ?? [];
  const leading = waiting.splice(0);
  const flush = flushOf(connection, leading, statement);
  try {
    return await submit(connection, flush);
  } catch (error) {
    noteFailure(error, leading[flush.completed]);
    waiting.unshift(...leading.slice(flush.completed));
    throw error;
  }
}

/** Whether the transaction has yet to begin, and has nothing waiting but its settings. */
export function hasOnlySettings(connection: Connection): boolean {
  const [first, ...rest] = waitingOn.get(connection) ?? [];
  return first?.kind === 'begin' && rest.every(({ kind }) => kind === 'settings');
}

/**
 * Sends a read under the waiting settings, and leaves the transaction unbegun. Statements before one Sync share an
 * implicit transaction, so the settings hold for the read and end with it. A call that only reads then needs no COMMIT.
 */
export async function sendBeforeBegin(connection: Connection, statement: CompiledSql): Promise<DriverResult> {
  const settings = (waitingOn.get(connection) ?? []).slice(1);
  const flush = flushOf(connection, settings, statement);
  try {
    return await submit(connection, flush);
  } catch (error) {
    noteFailure(error, settings[flush.completed]);
    throw error;
  }
}

function noteFailure(error: unknown, statement: DeferredStatement | undefined): void {
  if (statement) failedStatements.set(error as object, statement);
}

/**
 * Drops what a rollback would undo: the statement with this text, which began the level, and all after it. True if
 * that one was never sent, so that there is nothing to roll back.
 */
export function withdraw(connection: Connection, opening: string): boolean {
  const waiting = waitingOn.get(connection) ?? [];
  const position = waiting.findLastIndex(({ text }) => text === opening);
  waiting.length = Math.max(position, 0);
  return position >= 0;
}
