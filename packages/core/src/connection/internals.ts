// The semi-private parts of Sequelize's connections and transactions, and of `pg`'s clients.
import { type QueryOptions, Sequelize, type Transaction } from 'sequelize';

export type ColumnValues = Record<string, unknown>;

export interface DriverResult {
  rows: ColumnValues[];
  command?: string;
  fields?: { name: string; dataTypeID: number }[];
}

/** The protocol, as a query object of `pg` speaks it. */
export interface PgProtocol {
  stream: { cork?(): void; uncork?(): void };
  parse(message: { text: string }): void;
  bind(message: { statement: string; values: (string | null)[] }): void;
  execute(): void;
  sync(): void;
  /** Where `pg` notes what it has prepared. */
  parsedStatements?: ColumnValues;
  submittedNamedStatements?: ColumnValues;
}

/** The methods of `pg`'s `Query` that the client calls as it sends one and reads the answers. */
export interface DriverQuery {
  requiresPreparation(): boolean;
  prepare(wire: PgProtocol): void;
  handleDataRow(message: unknown): void;
  handleCommandComplete(message: unknown, wire: PgProtocol): void;
}

/** A client of `pg` or of `pg-native`. */
export interface Connection {
  query(
    config: object | string,
    callback: (error: Error | null, result: DriverResult | DriverResult[]) => void,
  ): unknown;
  getTypeParser(oid: number): (text: string) => unknown;
  uuid?: string;
  binary?: boolean;
  /** The backend that the server claimed to be. A pooler makes one up. */
  processID?: number;
  pipeline?: boolean;
  connection?: PgProtocol;
  /** Where `pg-native` notes what it has prepared. */
  namedQueries?: ColumnValues;
  /** Makes Sequelize's pool replace the connection. */
  _invalid?: boolean;
}

/** Sequelize's object for one run of one query. */
export interface SequelizeQuery {
  connection: Pick<Connection, 'uuid'>;
  instance?: unknown;
  options: InternalQueryOptions;
  run(text: string, values?: unknown[]): Promise<unknown>;
  formatError(error: Error): Error;
}

/**
 * Stands in for one call of a query's `run`, after its `beforeQuery` hooks. `run` sends it as Sequelize would. An app's
 * subclass may call it several times, so `given` may be a statement of that subclass's.
 */
export type AroundQuery = (
  query: SequelizeQuery,
  run: (values?: unknown[]) => Promise<unknown>,
  given: { text: string; values?: unknown[] },
) => Promise<unknown>;
export const AROUND = Symbol.for('trpc-sequelize.around');

export interface InternalQueryOptions extends QueryOptions {
  lock?: unknown;
  model?: unknown;
  searchPath?: string;
  supportsSearchPath?: boolean;
  completesTransaction?: boolean;
  [AROUND]?: AroundQuery;
}

interface SequelizeInternals {
  options: InternalQueryOptions & {
    hooks?: Partial<Record<string, unknown[]>>;
    query?: InternalQueryOptions;
    isolationLevel?: string;
    dialectOptions?: { prependSearchPath?: boolean };
  };
  config: { pool: { acquire?: number } };
  dialect: { Query: new (connection: unknown, sequelize: Sequelize, options: InternalQueryOptions) => SequelizeQuery };
  connectionManager: {
    lib: { Client: new (config: unknown) => { on(event: 'error', listener: (error: Error) => void): unknown } };
    pool: { read?: unknown; destroy(connection: { queryType?: string }): unknown };
    getConnection(options: InternalQueryOptions): Promise<Connection>;
    releaseConnection(connection: Connection): void;
    getTypeParser: Connection['getTypeParser'];
  };
}

export const insideSequelize = (sequelize: Sequelize) => sequelize as unknown as SequelizeInternals;

interface TransactionInternals {
  sequelize: Sequelize;
  connection: Connection;
  parent?: Transaction;
  finished?: 'commit' | 'rollback';
  options: { isolationLevel?: string; defersStatements?: boolean };
  _afterCommitHooks: (() => void)[];
  setDeferrable(): Promise<unknown>;
  cleanup(): void;
  forceCleanup(): Promise<void>;
}

export const insideTransaction = (transaction: Transaction) => transaction as unknown as TransactionInternals;

interface ClsNamespace {
  run(work: () => void): unknown;
  bind<F extends (...args: never[]) => unknown>(work: F): F;
  get(key: 'transaction'): Transaction | null | undefined;
  set(key: 'transaction', value: Transaction): unknown;
}

/** The namespace that the app gave to `Sequelize.useCLS`, if it did. */
export const clsNamespace = (): ClsNamespace | undefined => (Sequelize as unknown as { _cls?: ClsNamespace })._cls;

/** The transaction that CLS holds for this Sequelize instance. */
export function clsTransaction(sequelize: Sequelize): Transaction | undefined {
  const transaction = clsNamespace()?.get('transaction');
  return transaction && insideTransaction(transaction).sequelize === sequelize ? transaction : undefined;
}

/** Whether Sequelize sets a search path before each query. */
export const setsSearchPath = (sequelize: Sequelize): boolean =>
  Boolean(insideSequelize(sequelize).options.dialectOptions?.prependSearchPath);

/** How long a query may wait for a connection. */
export const acquireMs = (sequelize: Sequelize): number =>
  Math.min(insideSequelize(sequelize).config.pool.acquire ?? 60_000, 2 ** 31 - 1);
