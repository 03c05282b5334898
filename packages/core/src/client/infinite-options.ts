import type { ProcedureName } from '../resource/procedures.js';
import type { NoInput, WireInput } from '../types/api/router.js';
import type { CheckedInclude } from '../types/inputs/includes.js';
import type { AnyResource } from '../types/model/resource.js';
import type { Selection } from '../types/model/rows.js';
import type { AnySetup } from '../types/options/setup.js';
import type { ReadShape } from '../types/results/results.js';
import type { OptionsRoot } from './options-proxy.js';
import type { Failure, Key, Kind, ReadData, Reserved, Tagged } from './query-options.js';
import type { Query, Trpc } from './tanstack.js';

type Cursor = string | null;
type Pages<TPage> = Query.InfiniteData<TPage, Cursor>;

interface Kinds<TRoot extends OptionsRoot, TPage, TData> {
  defined: Query.DefinedInitialDataInfiniteOptions<TPage, Failure<TRoot>, TData, Key<TRoot>, Cursor>;
  unskipped: Query.UnusedSkipTokenInfiniteOptions<TPage, Failure<TRoot>, TData, Key<TRoot>, Cursor>;
  skippable: Query.UndefinedInitialDataInfiniteOptions<TPage, Failure<TRoot>, TData, Key<TRoot>, Cursor>;
}

type Settings<TRoot extends OptionsRoot, K extends Kind, TPage, TData> = Omit<
  Kinds<TRoot, TPage, TData>[K],
  Reserved | 'initialPageParam'
> &
  Trpc.TRPCQueryBaseOptions & { initialCursor?: Cursor };

type Options<TRoot extends OptionsRoot, K extends Kind, TPage, TData> = Kinds<TRoot, TPage, TData>[K] &
  Trpc.TRPCQueryOptionsResult & { queryKey: Tagged<TRoot, Pages<TPage>> };

type InfiniteOptions<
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
  TData = Pages<ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>>,
>(
  input:
    | (WireInput<R, S, N> & ReadShape<N, I, TSelect, TType, TCounted>)
    | NoInput<S, N>
    | (K extends 'unskipped' ? never : Query.SkipToken),
  options: Settings<TRoot, K, ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>, TData>,
) => Options<TRoot, K, ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>, TData>;

/** The helpers for infinite queries of a generated procedure that returns cursor pages. */
export interface TypedInfiniteOptions<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  /** Options for `useInfiniteQuery` and its like, whose pages follow the input. */
  infiniteQueryOptions: InfiniteOptions<TRoot, R, S, N, 'defined'> &
    InfiniteOptions<TRoot, R, S, N, 'unskipped'> &
    InfiniteOptions<TRoot, R, S, N, 'skippable'>;
  /** The key of the infinite query with this input. */
  infiniteQueryKey<
    const I extends CheckedInclude<R, I> | undefined = never,
    const TSelect extends Selection<R> = never,
    TType extends 'offset' | 'cursor' = 'offset',
    TCounted extends boolean = never,
  >(
    input?: Partial<WireInput<R, S, N>> & ReadShape<N, I, TSelect, TType, TCounted>,
  ): Tagged<TRoot, Pages<ReadData<TRoot, R, S, N, I, TSelect, TType, TCounted>>>;
}
