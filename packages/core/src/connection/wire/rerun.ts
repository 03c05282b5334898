import type { CompiledSql } from '../../sql/sql.js';
import type { ColumnValues, Connection, DriverResult, PgProtocol } from '../internals.js';

/** A statement that is prepared on a connection, and the columns that it returns. */
export interface DescribedStatement {
  name: string;
  fields: { name: string; dataTypeID: number }[];
  /** A row of NULLs, to copy. */
  blank: ColumnValues;
}

const isPlain = (value: unknown) => value === null || typeof value !== 'object';
const asText = (value: unknown) => (value === null || value === undefined ? null : String(value));

/** `pg-native` has no way to run a query object of ours, and `pg` has its own ways to write dates and lists. */
export const canRerun = ({ connection, pipeline }: Connection, { values }: CompiledSql): boolean =>
  typeof connection?.bind === 'function' && !pipeline && values.every(isPlain);

/**
 * Runs a prepared statement again, through the interface that `pg` has for `pg-cursor` and its like. `pg`'s own query
 * has PostgreSQL describe the result each time, which is a fifth of the work for a small one. The columns of a prepared
 * statement cannot change: PostgreSQL fails it instead.
 */
export class RerunQuery {
  /** These two are for instrumentation. */
  readonly text: string;
  readonly values: unknown[];
  /** `pg` sets it. */
  callback?: (error: unknown, result?: DriverResult) => void;
  private readonly parsers: ((text: string) => unknown)[];
  private readonly rows: ColumnValues[] = [];
  private failure: unknown;

  constructor(
    connection: Connection,
    private readonly described: DescribedStatement,
    { text, values }: CompiledSql,
  ) {
    this.text = text;
    this.values = values;
    this.parsers = described.fields.map(({ dataTypeID }) => connection.getTypeParser(dataTypeID));
  }

  submit(protocol: PgProtocol): void {
    protocol.stream.cork?.();
    protocol.bind({ statement: this.described.name, values: this.values.map(asText) });
    protocol.execute();
    protocol.sync();
    protocol.stream.uncork?.();
  }

  handleDataRow({ fields: texts }: { fields: (string | null)[] }): void {
    const { parsers, described } = this;
    const row = { ...described.blank };
    try {
      for (let index = 0; index < texts.length; index++) {
        const text = texts[index] as string | null;
        if (text !== null) row[(described.fields[index] as { name: string }).name] = parsers[index]?.(text);
      }
    } catch (error) {
      this.failure ??= error;
    }
    this.rows.push(row);
  }

  handleCommandComplete(): void {}

  handleError(error: unknown): void {
    this.callback?.(error);
  }

  handleReadyForQuery(): void {
    this.callback?.(this.failure, { rows: this.rows });
  }
}
