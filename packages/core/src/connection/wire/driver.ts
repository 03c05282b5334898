import { type CompiledSql, compile, type Sql } from '../../sql/sql.js';
import type { Connection, DriverResult } from '../internals.js';

/** Hands one statement to `pg`. */
export function send(connection: Connection, statement: CompiledSql & { name?: string }): Promise<DriverResult> {
  return submit(connection, statement.name || statement.values.length > 0 ? statement : statement.text);
}

export function submit(connection: Connection, query: object | string): Promise<DriverResult> {
  return new Promise((resolve, reject) => {
    // With `binary`, a statement that has parameters would get its results in a form that most parsers cannot read.
    const { binary } = connection;
    if (binary) connection.binary = false;
    connection.query(query, (error, result) => {
      if (error) reject(error);
      else resolve(Array.isArray(result) ? (result.at(-1) as DriverResult) : result);
    });
    if (binary) connection.binary = binary;
  });
}

/** Sends a statement that only serves another, and so is not logged. */
export const sendAside = (connection: Connection, statement: Sql): Promise<DriverResult> =>
  send(connection, compile(statement));
