// Several statements in one round trip. PostgreSQL runs those that come before one Sync in order, and skips the rest once
// one fails. Each still takes its own snapshot, so a SELECT after an advisory lock sees what the lock's holder committed.

import type { CompiledSql } from '../../sql/sql.js';
import type { Connection, DriverQuery, PgProtocol } from '../internals.js';

/** `pg`'s own query for the last statement, after some whose results nobody reads. */
export interface Flush extends DriverQuery {
  readonly leading: readonly CompiledSql[];
  /** How many of those have succeeded. */
  readonly completed: number;
}

type FlushClass = new (leading: readonly CompiledSql[], last: CompiledSql) => Flush;
type QueryClass = new (config: CompiledSql) => DriverQuery;

/** `pg-native` has no way to run a query object of ours, and in `pg`'s pipeline mode it refuses one. */
export const canFlush = (connection: Connection): boolean =>
  typeof connection.connection?.bind === 'function' && !connection.pipeline && queryClassOf(connection) !== undefined;

/** That of the client's own copy of `pg`. */
const queryClassOf = (connection: Connection) => (connection.constructor as { Query?: QueryClass }).Query;

const flushClasses = new WeakMap<QueryClass, FlushClass>();

export function flushOf(connection: Connection, leading: readonly CompiledSql[], last: CompiledSql): Flush {
  const Query = queryClassOf(connection) as QueryClass;
  const known = flushClasses.get(Query) ?? extend(Query);
  flushClasses.set(Query, known);
  return new known(leading, last);
}

function extend(Query: QueryClass): FlushClass {
  return class extends Query {
    completed = 0;

    constructor(
      readonly leading: readonly CompiledSql[],
      { text, values }: CompiledSql,
    ) {
      super({ text, values });
    }

    /** A simple query would be skipped after a failure too, and has no Sync to end that. */
    override requiresPreparation(): boolean {
      return true;
    }

    override prepare(wire: PgProtocol): void {
      for (const { text, values } of this.leading) {
        wire.parse({ text });
        wire.bind({ statement: '', values: values.map((value) => (value === null ? null : String(value))) });
        wire.execute();
      }
      super.prepare(wire);
    }

    override handleDataRow(message: unknown): void {
      if (this.completed === this.leading.length) super.handleDataRow(message);
    }

    override handleCommandComplete(message: unknown, wire: PgProtocol): void {
      if (this.completed < this.leading.length) this.completed++;
      else super.handleCommandComplete(message, wire);
    }
  };
}
