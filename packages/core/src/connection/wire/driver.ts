import { type CompiledSql, compile, type Sql } from '../../sql/sql.js';
import type { Connection, DriverResult } from '../internals.js';
import { hasDeferred, sendWithDeferred } from './deferred.js';
import { submit } from './submit.js';

/** Sends one statement, and with it any that are deferred. */
export function send(connection: Connection, statement: CompiledSql & { name?: string }): Promise<DriverResult> {
  if (hasDeferred(connection)) return sendWithDeferred(connection, statement);
  return submit(connection, statement.name || statement.values.length > 0 ? statement : statement.text);
}

/** Sends a statement that only serves another, and so is not logged. */
export const sendAside = (connection: Connection, statement: Sql): Promise<DriverResult> =>
  send(connection, compile(statement));
