import { type Includeable, QueryTypes, type Transaction, type WhereOptions } from 'sequelize';
import type { z } from 'zod/v4';
import { hasTriggers } from '../../catalog/triggers.js';
import type { Options, Result } from '../../connection/internals.js';
import { isAborted } from '../../connection/transactions/boundaries.js';
import { currentLevel, runInLevel } from '../../connection/transactions/context.js';
import { sendInLevel } from '../../connection/transactions/send-in-level.js';
import { type LevelOptions, TransactionLevel } from '../../connection/transactions/transaction-level.js';
import { type Route, run } from '../../connection/wire/runner.js';
import { advisoryKey, advisoryLockSql, type Settings } from '../../connection/wire/statements.js';
import { CrudError } from '../../errors/crud-error.js';
import type { Table } from '../../model/table.js';
import type { RowConditions } from '../../query/expressions.js';
import type { ReadLock } from '../../query/select.js';
import type { DbRow } from '../../query/selection.js';
import { someRowSql } from '../../query/write-checks.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { Denials } from '../../resource/policy/field-access.js';
import type { PolicyRequest } from '../../resource/policy/policy.js';
import { type ProcedureName, writeProcedures } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Sql } from '../../sql/sql.js';
import type { Values } from '../../util/objects.js';
import { ScopeResolver } from './scope-resolver.js';

const NO_RETRY = { max: 1 };
const SELECTING = { type: QueryTypes.SELECT };
const CHANGING = { retry: NO_RETRY };
const rowsOf = ({ rows }: Result) => rows;
const UNDO = Symbol('undo');

/** The second argument of an operation, as the run time sees it. */
export interface CallOptions {
  ctx?: unknown;
  transaction?: Transaction | null;
  lock?: ReadLock;
  filters?: WhereOptions;
  joins?: Includeable | Includeable[];
  schema?: z.ZodType;
}

/** The call that a nested write is part of, and the relation that it goes through. */
export interface Parent {
  call: Call;
  relation: RelationInfo;
}

/** One run of an operation: its bounds, its transaction and its way to the database. */
export class Call {
  readonly scopes: ScopeResolver;
  readonly caller: PolicyRequest;
  readonly isWrite: boolean;
  /** Whether the app had a transaction open when the call began. */
  readonly joinsTransaction: boolean;
  /** The transaction in progress, which need not have been opened yet. */
  level: TransactionLevel | undefined;
  /** What the options of these names have given for this call. */
  hookOptions?: Values;
  settings?: Settings;
  denials?: Denials;
  readonly parent?: Parent;
  /** How many related rows the result holds so far. */
  includedRows = 0;
  /** Once the hooks of a write have run, the call must not start over. */
  hasRunHooks = false;
  /** Lets a SELECT be answered by the same one that another call is running. */
  share?: (statement: Sql, run: () => Promise<DbRow[]>) => Promise<DbRow[]>;
  /** Wraps each SELECT. */
  aroundSelect?: (select: () => Promise<DbRow[]>) => Promise<DbRow[]>;
  /** The row that the latest write by instance has returned, and how many statements its transaction had sent by then. */
  returned?: { table: Table; row: DbRow; sent: number };
  private ownsLevel: boolean;
  private readonly route: Route;

  constructor(
    /** By the model alone at first, and then with the catalog. */
    public resource: ResourceInfo,
    readonly operation: ProcedureName,
    readonly options: CallOptions,
    { signal, parent }: { signal?: AbortSignal; parent?: Parent } = {},
  ) {
    const { ctx, filters, joins } = options;
    if (resource.needsContext && (ctx === undefined || ctx === null)) {
      throw new CrudError(
        'INTERNAL',
        `${resource.table.name} has a scope or another policy, so each call needs { ctx }`,
      );
    }
    this.level = parent ? parent.call.level : currentLevel(resource.table.sequelize, options.transaction);
    this.parent = parent;
    this.hookOptions = parent?.call.hookOptions;
    // A nested write stands or falls with its parent, and so needs no savepoint.
    this.ownsLevel = parent !== undefined;
    this.joinsTransaction = this.level?.root.transaction !== undefined;
    this.isWrite = writeProcedures.has(operation);
    // A write runs to its end, so that its outcome does not depend on when its client left.
    this.route = { prepares: resource.options.preparedStatements, signal: this.isWrite ? undefined : signal };
    const hookOptions = async () => ({ ...this.hookOptions, transaction: await this.transaction() });
    const caller = { ctx, operations: [...(parent?.call.caller.operations ?? []), operation] };
    this.caller = caller;
    this.scopes = new ScopeResolver({
      root: resource,
      operation,
      isWrite: this.isWrite,
      caller,
      filters,
      joins,
      hookOptions,
    });
  }

  /** The transaction to pass to Sequelize. `null` keeps it from looking for one of its own. */
  async transaction(): Promise<Transaction | null> {
    return (await this.level?.current(false))?.transaction ?? null;
  }

  /** The options for a query, a save or a hook. A find hook may have chosen where queries go. */
  queryOptions(transaction: Transaction | null): Options {
    const find = this.scopes.rootFind;
    const options = this.parent?.call.queryOptions(transaction) ?? {
      transaction,
      useMaster: this.isWrite || find?.useMaster,
    };
    if (this.hookOptions) Object.assign(options, this.hookOptions);
    // In a transaction, a retry would fail for the first failure and hide it, or else write a second time.
    if (transaction) options.retry = NO_RETRY;
    if (find?.searchPath !== undefined) options.searchPath = find.searchPath;
    if (find?.logging !== undefined) options.logging = find.logging;
    return options;
  }

  /** What `mapError` makes of an error: its own, or else that of the call that it is part of. */
  async mapError(error: unknown): Promise<unknown> {
    const args = { ctx: this.options.ctx, operation: this.operation };
    return (await this.resource.options.mapError?.(error, args)) ?? this.parent?.call.mapError(error);
  }

  /** Builds a SELECT within the call's bounds and runs it. */
  find(build: (rowConditions: RowConditions) => Sql): Promise<DbRow[]> {
    const statement = this.scopes.plan(build);
    return statement instanceof Promise ? statement.then((planned) => this.select(planned)) : this.select(statement);
  }

  select(statement: Sql, more?: Options, route = this.route): Promise<DbRow[]> {
    const { level, aroundSelect } = this;
    if (aroundSelect) {
      this.aroundSelect = undefined;
      return aroundSelect(() => this.select(statement, more, route)).finally(() =>
        Object.assign(this, { aroundSelect }),
      );
    }
    const send = this.sender(statement, more ? { ...more, ...SELECTING } : SELECTING, route);
    if (!level) return this.share?.(statement, () => send(null)) ?? send(null);
    return sendInLevel(level, false, send).catch(async (error) => {
      if (!isAborted(error)) throw error;
      // A sibling's write has failed, and its savepoint is about to be rolled back.
      await (await level.current(false))?.settled();
      return sendInLevel(level, false, send);
    });
  }

  /** Runs a statement that changes rows. It is never retried, since its first attempt may have been applied. */
  execute(statement: Sql, more?: Options): Promise<DbRow[]> {
    const { level, resource } = this;
    // With no transaction to roll back, a write that has found no row would keep what its triggers did.
    const own = !level && hasTriggers(resource.table.catalog) ? someRowSql(statement) : statement;
    const send = this.sender(own, more ? { ...more, ...CHANGING } : CHANGING, this.route);
    return level ? sendInLevel(level, true, send) : send(null);
  }

  /** Runs `work` in a transaction of the call's own, or in a savepoint of the app's, which a failure leaves usable. */
  transact<T>(work: () => Promise<T>, options?: LevelOptions): Promise<T> {
    return this.ownsLevel && !(this.parent && options?.hasSettings) ? work() : this.nest(work, options);
  }

  /** As `transact`, but always in a level of its own, which is rolled back if `work` resolves to nothing. */
  attempt<T>(work: () => Promise<T | undefined>): Promise<T | undefined> {
    const undone = (error: unknown) => (error === UNDO ? undefined : Promise.reject(error));
    return this.nest(async () => (await work()) ?? Promise.reject(UNDO)).catch(undone);
  }

  /** Waits for any other transaction that has named the same thing in this table. */
  async waitForOthers(name: string): Promise<void> {
    await this.execute(advisoryLockSql(advisoryKey(`trpc-sequelize ${this.resource.table.sql.text} ${name}`)));
  }

  private async nest<T>(work: () => Promise<T>, options?: LevelOptions): Promise<T> {
    const [outer, owned] = [this.level, this.ownsLevel];
    const level = new TransactionLevel(this.resource.table.sequelize, outer, { ...options, adopts: true });
    [this.level, this.ownsLevel] = [level, true];
    try {
      return await runInLevel(level, () => level.open().then(work));
    } finally {
      [this.level, this.ownsLevel] = [outer, owned];
    }
  }

  private sender(statement: Sql, more: Options, route: Route) {
    return (transaction: Transaction | null, turn?: Route['turn']) => {
      const options = Object.assign(this.queryOptions(transaction), more);
      options.transaction = transaction;
      return run(this.resource.table.sequelize, statement, options, turn ? { ...route, turn } : route).then(rowsOf);
    };
  }
}
