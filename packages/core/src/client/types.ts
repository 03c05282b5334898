import type { TRPCClient, TRPCProcedureOptions } from '@trpc/client';
import type {
  AnyTRPCClientTypes,
  AnyTRPCProcedure,
  AnyTRPCRouter,
  inferTRPCClientTypes,
  TRPCBuiltRouter,
  TRPCQueryProcedure,
} from '@trpc/server';
import type { ProcedureName } from '../resource/procedures.js';
import type { NoInput, OptIn, TypesOf, WireInput } from '../types/api/router.js';
import type { AggregateEntry, AggregateList, AggregateShape } from '../types/inputs/aggregate.js';
import type { CheckedInclude, IncludeInput } from '../types/inputs/includes.js';
import type { RowRead, RowWrite } from '../types/inputs/inputs.js';
import type { AnyResource } from '../types/model/resource.js';
import type { CallRow, Selection } from '../types/model/rows.js';
import type { AnySetup } from '../types/options/setup.js';
import type { ReadResult, ReadShape, Result, Wrapped } from '../types/results/results.js';

type OneQuery<TRoot extends AnyTRPCClientTypes, T> = TRPCBuiltRouter<
  { ctx: object; meta: object; errorShape: TRoot['errorShape']; transformer: TRoot['transformer'] },
  { call: TRPCQueryProcedure<{ input: unknown; output: T; meta: unknown }> }
>;

/** What tRPC's client returns for the output `T`. Asking tRPC keeps its rules, such as dates without a transformer. */
export type Answer<TRoot extends AnyTRPCClientTypes, T> =
  TRPCClient<OneQuery<TRoot, T>> extends { call: { query(...args: never): infer TPromise } } ? TPromise : never;

type Args<R extends AnyResource, S extends AnySetup, N extends ProcedureName, TShape> =
  undefined extends NoInput<S, N>
    ? [input?: WireInput<R, S, N> & TShape, options?: TRPCProcedureOptions]
    : [input: WireInput<R, S, N> & TShape, options?: TRPCProcedureOptions];

/** The `query` of a generated procedure that returns rows. */
export type TypedRead<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> = <
  const I extends CheckedInclude<R, I> | undefined = never,
  const TSelect extends Selection<R> = never,
  TType extends 'offset' | 'cursor' = 'offset',
  TCounted extends boolean = never,
>(
  ...args: Args<R, S, N, ReadShape<N, I, TSelect, TType, TCounted>>
) => Answer<TRoot, ReadResult<R, N, CallRow<R, I, TSelect>, S['envelope'], TType, TCounted>>;

/** The `mutate` of a generated procedure that takes `include`. */
export type TypedWrite<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> = <const I extends CheckedInclude<R, I> | undefined = never>(
  ...args: Args<R, S, N, IncludeInput<I>>
) => Answer<TRoot, Result<R, N, CallRow<R, I>, S['envelope']>>;

/** The `mutate` of a generated procedure whose rows come with `defaultInclude`. */
export type TypedMutation<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> = (...args: Args<R, S, N, unknown>) => Answer<TRoot, Result<R, N, CallRow<R>, S['envelope']>>;

/** The `query` of `aggregate`. */
export type TypedAggregate<TRoot extends AnyTRPCClientTypes, R extends AnyResource, S extends AnySetup> = <
  const TGroup extends AggregateList<R, 'groupBy'> = [],
  const TSum extends AggregateList<R, 'sum'> = [],
  const TAvg extends AggregateList<R, 'sum'> = [],
  const TMin extends AggregateList<R, 'min'> = [],
  const TMax extends AggregateList<R, 'min'> = [],
  const TDistinct extends AggregateList<R, 'countDistinct'> = never,
>(
  ...args: Args<R, S, 'aggregate', AggregateShape<TGroup, TSum, TAvg, TMin, TMax, TDistinct>>
) => Answer<TRoot, Wrapped<AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax, TDistinct>[], S['envelope']>>;

// `~types` is only in the types, for `iterate`, which can infer nothing from a generic `query`.
type Retyped<TRoot extends AnyTRPCClientTypes, R extends AnyResource, S extends AnySetup, N, TPlain> = N extends RowRead
  ? { query: TypedRead<TRoot, R, S, N>; '~types': { root: TRoot; resource: R; setup: S } }
  : N extends RowWrite
    ? { mutate: TypedWrite<TRoot, R, S, N> }
    : N extends 'delete' | 'restore' | 'createMany' | 'upsertMany'
      ? { mutate: TypedMutation<TRoot, R, S, N> }
      : N extends 'aggregate'
        ? { query: TypedAggregate<TRoot, R, S> }
        : TPlain;

/** A base procedure's own error shape replaces the router's. */
export type RootFor<TRoot extends AnyTRPCClientTypes, TErrorShape> = unknown extends TErrorShape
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

type TypedEntry<TRoot extends AnyTRPCClientTypes, TRecord, K, TPlain> = K extends keyof TRecord
  ? TRecord[K] extends AnyTRPCProcedure
    ? TypedProcedure<TRoot, TypesOf<TRecord[K]>, TPlain>
    : keyof TRecord[K] extends ProcedureName
      ? TypedProcedures<OptIn, TRoot, TRecord[K], TPlain>
      : TypedRecord<TRoot, TRecord[K], TPlain>
  : TPlain;

/** A nested router on a typed client: `TRecord` holds its procedures, and `TPlain` is the plain client's view of it. */
export type TypedRecord<TRoot extends AnyTRPCClientTypes, TRecord, TPlain> = {
  [K in keyof TPlain]: TypedEntry<TRoot, TRecord, K, TPlain[K]>;
};

/** A generated router on a typed client. */
export type TypedProcedures<_THint, TRoot extends AnyTRPCClientTypes, TRecord, TPlain> = {
  [K in keyof TPlain]: TypedEntry<TRoot, TRecord, K, TPlain[K]>;
};

/** What `typedClient` returns. Procedures that were not generated keep their types. */
export type TypedClient<TRouter extends AnyTRPCRouter> = {
  [K in keyof TRPCClient<TRouter>]: TypedEntry<
    inferTRPCClientTypes<TRouter>,
    TRouter['_def']['record'],
    K,
    TRPCClient<TRouter>[K]
  >;
};
