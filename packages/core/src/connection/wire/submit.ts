import type { Connection, DriverResult } from '../internals.js';

/** Hands `pg` a text, a query's configuration, or a query object. */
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
