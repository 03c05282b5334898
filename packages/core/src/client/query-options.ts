import type { TRPCClientErrorLike } from '@trpc/client';
import type { ProcedureName } from '../resource/procedures.js';
import type { NoInput, WireInput } from '../types/api/router.js';
import type { Received } from '../types/api/transport.js';
import type { AggregateEntry, AggregateList, AggregateShape } from '../types/inputs/aggregate.js';
import type { CheckedInclude } from '../types/inputs/includes.js';
import type { AnyResource } from '../types/model/resource.js';
import type { CallRow, Selection } from '../types/model/rows.js';
import type { AnySetup } from '../types/options/setup.js';
import type { ReadResult, ReadShape, Wrapped } from '../types/results/results.js';
import type { OptionsRoot } from './options-proxy.js';
import type { Query, Trpc } from './tanstack.js';

// The condition drops the alias, which an app's declaration files could not name.
export type Failure<TRoot extends OptionsRoot> = TRoot extends unknown
  ? TRPCClientErrorLike<{
      transformer: TRoot['transformer'];
      errorShape: TRoot['errorShape'];
    }>
  : never;

export type Key<TRoot extends OptionsRoot> = Trpc.TRPCQueryKey<TRoot['keyPrefix']>;

/** A query key that tells `getQueryData` and `setQueryData` the type of its data. */
export type Tagged<TRoot extends OptionsRoot, TData> = Query.DataTag<Key<TRoot>, TData, Failure<TRoot>>;

/** The options that tRPC sets. */
export type Reserved = 'queryKey' | 'queryFn' | 'queryHash';

/** What the client gets from the read `N`. */
export type ReadData<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
  I,
  TSelect,
  TType,
  TCounted,
> = Received<TRoot['transformer'], ReadResult<R, N, CallRow<R, I, TSelect>, S['envelope'], TType, TCounted>>;

/** TanStack's options, by what a call says: that it has initial data, that it is never skipped, or neither. */
interface Kinds<TRoot extends OptionsRoot, TFetched, TData> {
  defined: Query.DefinedInitialDataOptions<TFetched, Failure<TRoot>, TData, Key<TRoot>>;
  unskipped: Query.UnusedSkipTokenOptions<TFetched, Failure<TRoot>, TData, Key<TRoot>>;
  skippable: Query.UndefinedInitialDataOptions<TFetched, Failure<TRoot>, TData, Key<TRoot>>;
}

export type Kind = 'defined' | 'unskipped' | 'skippable';

type Settings<TRoot extends OptionsRoot, K extends Kind, TFetched, TData> = Omit<
  Kinds<TRoot, TFetched, TData>[K],
  Reserved
> &
  Trpc.TRPCQueryBaseOptions;

type Args<K extends Kind, TInput, TAbsent, TSettings> = K extends 'defined'
  ? [input: TInput | TAbsent | Query.SkipToken, options: TSettings]
  : K extends 'skippable'
    ? [input: TInput | TAbsent | Query.SkipToken, options?: TSettings]
    : undefined extends TAbsent
      ? [input?: TInput, options?: TSettings]
      : [input: TInput, options?: TSettings];

type Options<TRoot extends OptionsRoot, K extends Kind, TFetched, TData> = Kinds<TRoot, TFetched, TData>[K] &
  Trpc.TRPCQueryOptionsResult & { queryKey: Tagged<TRoot, TFetched> };

type ReadOptions<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
  K extends Kind,
> = <
  const I extends CheckedInclude<R, I> | undefined = never,
  const TSelect extends Selection<R> = never,
  TType extends 'offset' | 'cursor' = 'offset',
  TCounted extends boolean = never,
  TData = ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>,
>(
  ...args: Args<
    K,
    WireInput<R, S, N> & ReadShape<N, I, TSelect, TType, TCounted>,
    NoInput<S, N>,
    Settings<TRoot, K, ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>, TData>
  >
) => Options<TRoot, K, ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>, TData>;

/** The query helpers of a generated procedure that returns rows. */
export interface TypedReadOptions<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  /** Options for `useQuery` and its like, whose data follows the input. */
  queryOptions: ReadOptions<TRoot, R, S, N, 'defined'> &
    ReadOptions<TRoot, R, S, N, 'unskipped'> &
    ReadOptions<TRoot, R, S, N, 'skippable'>;
  /** The key of the query with this input. */
  queryKey<
    const I extends CheckedInclude<R, I> | undefined = never,
    const TSelect extends Selection<R> = never,
    TType extends 'offset' | 'cursor' = 'offset',
    TCounted extends boolean = never,
  >(
    input?: Partial<WireInput<R, S, N>> & ReadShape<N, I, TSelect, TType, TCounted>,
  ): Tagged<TRoot, ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>>;
}

type Totals<TRoot extends OptionsRoot, S extends AnySetup, TEntry> = Received<
  TRoot['transformer'],
  Wrapped<TEntry[], S['envelope']>
>;

type AggregateOptions<TRoot extends OptionsRoot, R extends AnyResource, S extends AnySetup, K extends Kind> = <
  const TGroup extends AggregateList<R, 'groupBy'> = [],
  const TSum extends AggregateList<R, 'sum'> = [],
  const TAvg extends AggregateList<R, 'sum'> = [],
  const TMin extends AggregateList<R, 'min'> = [],
  const TMax extends AggregateList<R, 'min'> = [],
  const TDistinct extends AggregateList<R, 'countDistinct'> = never,
  TData = Totals<TRoot, S, AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax, TDistinct>>,
>(
  ...args: Args<
    K,
    WireInput<R, S, 'aggregate'> & AggregateShape<TGroup, TSum, TAvg, TMin, TMax, TDistinct>,
    NoInput<S, 'aggregate'>,
    Settings<TRoot, K, Totals<TRoot, S, AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax, TDistinct>>, TData>
  >
) => Options<TRoot, K, Totals<TRoot, S, AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax, TDistinct>>, TData>;

/** The query helper of `aggregate`. */
export interface TypedAggregateOptions<TRoot extends OptionsRoot, R extends AnyResource, S extends AnySetup> {
  /** Options for `useQuery` and its like, whose entries have the fields that the input lists. */
  queryOptions: AggregateOptions<TRoot, R, S, 'defined'> &
    AggregateOptions<TRoot, R, S, 'unskipped'> &
    AggregateOptions<TRoot, R, S, 'skippable'>;
}
