import type { Includeable, Transaction, WhereOptions } from 'sequelize';
import type { z } from 'zod/v4';
import { currentLevel } from '../../connection/transactions/context.js';
import type { TransactionLevel } from '../../connection/transactions/transaction-level.js';
import type { Settings } from '../../connection/wire/statements.js';
import { CrudError } from '../../errors/crud-error.js';
import type { RowConditions } from '../../query/row-conditions.js';
import type { ReadLock } from '../../query/select.js';
import type { DbRow } from '../../query/selection.js';
import type { Entity, RelationInfo } from '../../resource/entity.js';
import type { Denials } from '../../resource/policy/field-access.js';
import type { PolicyRequest } from '../../resource/policy/policy.js';
import type { ProcedureName } from '../../resource/procedures.js';
import { writeProcedures } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Sql } from '../../sql/sql.js';
import type { Values } from '../../util/objects.js';
import type { Executor, StatementOptions } from './executor.js';
import { databaseExecutor } from './executor.js';
import { ScopeResolver } from './scope-resolver.js';
import type { WriteLedger } from './write-ledger.js';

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
export interface ParentCall {
  call: Call;
  relation: RelationInfo;
}

export interface CallRequest {
  operation: ProcedureName;
  options: CallOptions;
  /** Aborts when the client has gone. */
  signal?: AbortSignal;
  parent?: ParentCall;
}

/** Remembers that the app's hooks have run in a call or in its nested writes. The call must not start over after that. */
export class HookRecord {
  #hasRun = false;

  get hasRun(): boolean {
    return this.#hasRun;
  }

  noteRun(): void {
    this.#hasRun = true;
  }
}

type CallFields = { [Key in keyof Call as Call[Key] extends (...args: never[]) => unknown ? never : Key]: Call[Key] };

/**
 * One run of an operation. It never changes: a stage that learns something, or opens a transaction, passes on a copy
 * made by `with`. Code that is handed a `call` must therefore use that one, and not one from an outer function.
 */
export class Call {
  /** By the model alone at first, and then with the catalog and without the fields that this caller is denied. */
  readonly resource: ResourceInfo;
  readonly operation: ProcedureName;
  readonly isWrite: boolean;
  readonly options: CallOptions;
  readonly caller: PolicyRequest;
  readonly parent?: ParentCall;
  /** Once it has aborted, no statement is sent. */
  readonly signal?: AbortSignal;
  /** What the options `hookOptions`, `pgSettings` and `fieldAccess` have given for this call. */
  readonly hookOptions?: Values;
  readonly settings?: Settings;
  readonly denials?: Denials;
  /** The transaction or savepoint in progress, which need not have been opened yet. */
  readonly level?: TransactionLevel;
  /** Whether that level ends with this call or with its parent, so that a failure needs no savepoint to undo it. */
  readonly ownsLevel: boolean;
  /** Whether the app had a transaction open when the call began. */
  readonly joinsTransaction: boolean;
  readonly executor: Executor;
  /** In a write of several rows, and in its nested writes. */
  readonly ledger?: WriteLedger;
  /** These two are shared by all the copies. */
  readonly scopes: ScopeResolver;
  readonly hooks: HookRecord;

  private constructor(fields: CallFields) {
    this.resource = fields.resource;
    this.operation = fields.operation;
    this.isWrite = fields.isWrite;
    this.options = fields.options;
    this.caller = fields.caller;
    this.parent = fields.parent;
    this.signal = fields.signal;
    this.hookOptions = fields.hookOptions;
    this.settings = fields.settings;
    this.denials = fields.denials;
    this.level = fields.level;
    this.ownsLevel = fields.ownsLevel;
    this.joinsTransaction = fields.joinsTransaction;
    this.executor = fields.executor;
    this.ledger = fields.ledger;
    this.scopes = fields.scopes;
    this.hooks = fields.hooks;
  }

  static start(resource: ResourceInfo, { operation, options, signal, parent }: CallRequest): Call {
    const { table } = resource;
    const { ctx, filters, joins } = options;
    if (resource.needsContext && (ctx === undefined || ctx === null)) {
      throw new CrudError('INTERNAL', `${table.name} has a scope or another policy, so each call needs { ctx }`);
    }
    const isWrite = writeProcedures.has(operation);
    const caller = { ctx, operations: parent ? [...parent.call.caller.operations, operation] : [operation] };
    const level = parent ? parent.call.level : currentLevel(table.sequelize, options.transaction);
    return new Call({
      resource,
      operation,
      isWrite,
      options,
      caller,
      parent,
      // A write runs to its end, so that its outcome does not depend on when its client left.
      signal: isWrite ? undefined : signal,
      hookOptions: parent?.call.hookOptions,
      level,
      ownsLevel: parent !== undefined,
      joinsTransaction: level?.root.transaction !== undefined,
      executor: databaseExecutor,
      ledger: parent?.call.ledger,
      scopes: new ScopeResolver({ root: resource, operation, isWrite, caller, filters, joins }),
      hooks: parent?.call.hooks ?? new HookRecord(),
    });
  }

  with(changes: Partial<CallFields>): Call {
    return Object.assign(new Call(this), changes);
  }

  /** Runs a pure builder of SQL with the conditions of the tables that it turns out to use. */
  build<T>(builder: (rowConditions: RowConditions) => T): T | Promise<T> {
    return this.scopes.build(builder, this);
  }

  /** Asks the scopes and the find hooks of an entity, unless that has been done. */
  loadScopes(entity: Entity): Promise<void> {
    return this.scopes.load(entity, this);
  }

  /** Builds a SELECT and runs it. */
  find(builder: (rowConditions: RowConditions) => Sql): Promise<DbRow[]> {
    const statement = this.build(builder);
    return statement instanceof Promise ? statement.then((built) => this.select(built)) : this.select(statement);
  }

  select(statement: Sql, options?: StatementOptions): Promise<DbRow[]> {
    return this.executor.select(this, statement, options);
  }

  execute(statement: Sql, options?: StatementOptions): Promise<DbRow[]> {
    return this.executor.execute(this, statement, options);
  }

  /** The transaction to pass to Sequelize. `null` keeps it from looking for one of its own. */
  async transaction(): Promise<Transaction | null> {
    return (await this.level?.current({ writes: false }))?.transaction ?? null;
  }
}
