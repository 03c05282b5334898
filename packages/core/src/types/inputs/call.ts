import type { Includeable, Transaction } from 'sequelize';
import type { TrustedWhere } from '../options/policy.js';
import type { AnySetup, ReadContext, ReadProcedureName, WriteContext } from '../options/setup.js';

/** The second argument of a `createCrud` method, for the model instance `M`. Nothing in it may come from a client. */
export interface CallOptions<M, TSchema = never> {
  /** By default, the transaction in progress, if any. */
  transaction?: Transaction | null;
  /** Sequelize conditions, ANDed with the rest. They may name hidden fields, and the columns of `joins`. */
  filters?: TrustedWhere<M>;
  /** Sequelize includes that only narrow the rows. Each row still comes once. */
  joins?: readonly Includeable[];
  /** A zod schema that each returned row is parsed into. */
  schema?: TSchema;
}

/** The call option of `get`, `first` and `list`. */
export interface LockOption {
  /** Reads `FOR UPDATE`. It needs a transaction. */
  lock?: boolean | 'nowait' | 'skipLocked';
}

/** The context that the callbacks expect in the operation `N`. */
export type CallContext<S extends AnySetup, N> = N extends ReadProcedureName
  ? ReadContext<S['procedure'], S['writeProcedure'], S['ctx']>
  : WriteContext<S['procedure'], S['writeProcedure'], S['ctx']>;

/** A method's arguments. `TAbsent` is `undefined` if the input is optional, else `never`. */
export type CallArgs<S extends AnySetup, N, TInput, TAbsent, TCall> = [S['ctx']] extends [never]
  ? undefined extends TAbsent
    ? [input?: TInput, call?: TCall & { ctx?: unknown }]
    : [input: TInput, call?: TCall & { ctx?: unknown }]
  : [input: TInput | TAbsent, call: TCall & { ctx: CallContext<S, N> }];
