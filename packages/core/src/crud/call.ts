import { type Includeable, type QueryOptions, QueryTypes, type Transaction, type WhereOptions } from 'sequelize';
import type { z } from 'zod';
import { CrudError } from '../errors/crud-error.js';
import { type ProcedureName, writeProcedures } from '../model/procedures.js';
import type { Resource } from '../model/resource.js';
import type { Stored } from '../query/selection.js';
import type { Bounds } from '../query/sources.js';
import { adoptQueries } from '../transaction/adoption.js';
import { advisoryKey, advisoryLockSql } from '../transaction/advisory.js';
import { isAborted } from '../transaction/boundaries.js';
import { currentFrame, runFrame } from '../transaction/context.js';
import { Frame } from '../transaction/frame.js';
import { Gate } from './gate.js';

const NO_RETRY = { max: 1 };
const SELECTING = { type: QueryTypes.SELECT, nest: false, plain: false } as const;
const CHANGING = { type: QueryTypes.RAW, retry: NO_RETRY } as const;

/** The second argument of an operation, as the run time sees it. */
export interface CallOptions {
  ctx?: unknown;
  transaction?: Transaction | null;
  lock?: boolean | 'nowait' | 'skipLocked';
  filters?: WhereOptions;
  joins?: Includeable | Includeable[];
  schema?: z.ZodType;
}

/** One run of an operation: its bounds, its transaction and its way to the database. */
export class Call {
  readonly gate: Gate;
  /** The transaction in progress, which need not have been opened yet. */
  frame: Frame | undefined;
  /** How many related rows the result holds so far. */
  includedRows = 0;
  /** Lets a SELECT be answered by the same one that another call is running. */
  share?: (sql: string, run: () => Promise<Stored[]>) => Promise<Stored[]>;
  private readonly isWrite: boolean;

  constructor(
    readonly resource: Resource,
    readonly operation: ProcedureName,
    readonly options: CallOptions,
  ) {
    const { ctx, filters, joins } = options;
    if (resource.needsContext && (ctx === undefined || ctx === null)) {
      throw new CrudError('INTERNAL', `${resource.table.name} has a scope or assign, so each call needs { ctx }`);
    }
    this.frame = currentFrame(resource.table.sequelize, options.transaction);
    this.isWrite = writeProcedures.has(operation);
    const transaction = () => this.transaction();
    this.gate = new Gate({ root: resource, operation, isWrite: this.isWrite, ctx, filters, joins, transaction });
  }

  /** The transaction to pass to Sequelize. `null` keeps it from looking for one of its own. */
  async transaction(): Promise<Transaction | null> {
    return (await this.frame?.reader()) ?? null;
  }

  /** The options for one of Sequelize's own queries or saves. A find hook may have chosen where those go. */
  queryOptions(transaction: Transaction | null): QueryOptions & { searchPath?: string } {
    const { find } = this.gate.of(this.resource);
    const options: QueryOptions & { searchPath?: string } = { transaction, useMaster: this.isWrite || find?.useMaster };
    // In a transaction, a retry would fail for the first failure and hide it, or else write a second time.
    if (transaction) options.retry = NO_RETRY;
    if (find?.searchPath !== undefined) options.searchPath = find.searchPath;
    if (find?.logging !== undefined) options.logging = find.logging;
    return options;
  }

  /** Builds a SELECT within the call's bounds and runs it. */
  async find(build: (bounds: Bounds) => string): Promise<Stored[]> {
    return this.select(await this.gate.plan(build));
  }

  async select(sql: string): Promise<Stored[]> {
    const { frame } = this;
    if (!frame) return this.share?.(sql, () => this.query(sql, null)) ?? this.query(sql, null);
    const transaction = await this.transaction();
    try {
      return await this.query(sql, transaction);
    } catch (error) {
      if (!transaction || !isAborted(error)) throw error;
      // A sibling's write has failed, and its savepoint is about to be rolled back.
      await Frame.of(transaction).settled();
      return this.query(sql, await this.transaction());
    }
  }

  /** Runs a statement that changes rows. It is never retried, since its first attempt may have been applied. */
  async execute(sql: string, bind?: unknown[]): Promise<Stored[]> {
    const options = this.queryOptions(this.frame ? await this.frame.open() : null);
    const [rows] = await this.resource.table.sequelize.query(sql, Object.assign(options, { bind }, CHANGING));
    return rows as Stored[];
  }

  /** Runs `work` in a transaction, or in a savepoint of the one in progress, which a failure then leaves usable. */
  async atomically<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    const outer = this.frame;
    const frame = new Frame(this.resource.table.sequelize, outer);
    frame.isWrite = true;
    adoptQueries(frame.sequelize);
    this.frame = frame;
    try {
      return await runFrame(frame, async () => {
        const result = await work(await frame.open());
        // A write that a hook has begun and not awaited would otherwise be rolled back.
        while (frame.isBusy) await frame.settled();
        return result;
      });
    } finally {
      this.frame = outer;
    }
  }

  /** Waits for any other transaction that has named the same thing in this table. */
  async takeTurn(name: string): Promise<void> {
    await this.execute(advisoryLockSql(advisoryKey(`trpc-sequelize ${this.resource.table.sql} ${name}`)));
  }

  private query(sql: string, transaction: Transaction | null): Promise<Stored[]> {
    return this.resource.table.sequelize.query<Stored>(sql, Object.assign(this.queryOptions(transaction), SELECTING));
  }
}
