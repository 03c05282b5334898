import type { TRPCClient, TRPCProcedureOptions, TRPCPromise } from '@trpc/client';
import type {
  AnyTRPCClientTypes,
  AnyTRPCProcedure,
  AnyTRPCRouter,
  inferTRPCClientTypes,
  inferTransformedProcedureOutput,
  TRPCQueryProcedure,
} from '@trpc/server';
import type { ProcedureName } from '../model/procedures.js';
import type { AggregateList, AggregateLists, RowRead, RowWrite } from '../types/inputs.js';
import type { AnyResource } from '../types/resource.js';
import type { AggregateEntry, ReadResult, ReadShape, Result, Wrapped } from '../types/results.js';
import type { NoInput, TypesOf, WireInput } from '../types/router.js';
import type { CallRow, CheckedInclude, Selection } from '../types/rows.js';
import type { AnySetup } from '../types/setup.js';

/** `T` as it arrives: unchanged with a transformer, else as JSON leaves it. tRPC exposes that only per procedure. */
export type Received<TRoot extends AnyTRPCClientTypes, T> = inferTransformedProcedureOutput<
  TRoot,
  TRPCQueryProcedure<{ input: unknown; output: T; meta: unknown }>
>;

type Answer<TRoot extends AnyTRPCClientTypes, T> = TRPCPromise<Received<TRoot, T>, TRoot['errorShape']>;

type Args<R extends AnyResource, S extends AnySetup, N extends ProcedureName, TShape> =
  undefined extends NoInput<S, N>
    ? [input?: WireInput<R, S, N> & TShape, options?: TRPCProcedureOptions]
    : [input: WireInput<R, S, N> & TShape, options?: TRPCProcedureOptions];

/** A generated query that returns rows, on a typed client. */
export interface TypedRead<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  /** Only in the types. */
  readonly '~types': { root: TRoot; resource: R; setup: S };
  query<
    const I extends CheckedInclude<R, I> = never,
    const TSelect extends Selection<R> = never,
    TType extends 'offset' | 'cursor' = 'offset',
    TCounted extends boolean = true,
  >(
    ...args: Args<R, S, N, ReadShape<N, I, TSelect, TType, TCounted>>
  ): Answer<TRoot, ReadResult<R, N, CallRow<R, I, TSelect>, S['envelope'], TType, TCounted>>;
}

/** A generated mutation that takes `include`, on a typed client. */
export interface TypedWrite<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  mutate<const I extends CheckedInclude<R, I> = never>(
    ...args: Args<R, S, N, { include?: I }>
  ): Answer<TRoot, Result<R, N, CallRow<R, I>, S['envelope']>>;
}

/** A generated mutation whose rows come with `defaultInclude`, on a typed client. */
export interface TypedMutation<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  mutate(...args: Args<R, S, N, unknown>): Answer<TRoot, Result<R, N, CallRow<R>, S['envelope']>>;
}

/** `aggregate` on a typed client. */
export interface TypedAggregate<TRoot extends AnyTRPCClientTypes, R extends AnyResource, S extends AnySetup> {
  query<
    const TGroup extends AggregateList<R, 'groupBy'> = [],
    const TSum extends AggregateList<R, 'sum'> = [],
    const TAvg extends AggregateList<R, 'sum'> = [],
    const TMin extends AggregateList<R, 'min'> = [],
    const TMax extends AggregateList<R, 'min'> = [],
  >(
    ...args: Args<R, S, 'aggregate', AggregateLists<TGroup, TSum, TAvg, TMin, TMax>>
  ): Answer<TRoot, Wrapped<AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax>[], S['envelope']>>;
}

type Retyped<TRoot extends AnyTRPCClientTypes, R extends AnyResource, S extends AnySetup, N, TPlain> = N extends RowRead
  ? TypedRead<TRoot, R, S, N>
  : N extends RowWrite
    ? TypedWrite<TRoot, R, S, N>
    : N extends 'delete' | 'restore' | 'createMany' | 'upsertMany'
      ? TypedMutation<TRoot, R, S, N>
      : N extends 'aggregate'
        ? TypedAggregate<TRoot, R, S>
        : TPlain;

/** A base procedure's own error shape replaces the router's. */
type RootFor<TRoot extends AnyTRPCClientTypes, TErrorShape> = unknown extends TErrorShape
  ? TRoot
  : { transformer: TRoot['transformer']; errorShape: TErrorShape };

type TypedProcedure<TRoot extends AnyTRPCClientTypes, TTypes, TPlain> = TTypes extends {
  resource: infer R extends AnyResource;
  setup: infer S extends AnySetup;
  name: infer N;
  errorShape: infer TErrorShape;
}
  ? Retyped<RootFor<TRoot, TErrorShape>, R, S, N, TPlain>
  : TPlain;

/** One level of a typed client: `TRecord` holds the router's procedures, and `TPlain` the plain client's. */
export type TypedRecord<TRoot extends AnyTRPCClientTypes, TRecord, TPlain> = {
  [K in keyof TPlain]: K extends keyof TRecord
    ? TRecord[K] extends AnyTRPCProcedure
      ? TypedProcedure<TRoot, TypesOf<TRecord[K]>, TPlain[K]>
      : TypedRecord<TRoot, TRecord[K], TPlain[K]>
    : TPlain[K];
};

/** What `typedClient` returns. Procedures that were not generated keep their types. */
export type TypedClient<TRouter extends AnyTRPCRouter> = TypedRecord<
  inferTRPCClientTypes<TRouter>,
  TRouter['_def']['record'],
  TRPCClient<TRouter>
>;
