import type { ProcedureName } from '../../resource/procedures.js';
import type { AnyAggregateEntry } from '../inputs/aggregate.js';
import type { IncludeInput } from '../inputs/includes.js';
import type { ValueAt } from '../model/paths.js';
import type { AnyResource } from '../model/resource.js';
import type { Flat, Or } from '../utils.js';
import type { Description } from './description.js';
import type { CountedCursorPage, CursorPage, Envelope, FacetCount, OffsetPage, Page } from './responses.js';

type FacetValue<T> = unknown extends T
  ? unknown
  : T extends readonly (infer TElement)[]
    ? NonNullable<TElement>
    : NonNullable<T>;

type Facets<R extends AnyResource> = Flat<{ [K in R['facet']]?: FacetCount<FacetValue<ValueAt<R, K>>>[] }>;

interface Results<R extends AnyResource, TRow> {
  get: TRow;
  first: TRow | null;
  list: TRow[];
  count: number;
  exists: boolean;
  paginate: Page<TRow, Facets<R>>;
  offsetPaginate: OffsetPage<TRow, Facets<R>>;
  cursorPaginate: CursorPage<TRow, Facets<R>>;
  create: TRow;
  update: TRow;
  upsert: { data: TRow; created: boolean };
  delete: TRow;
  createMany: TRow[];
  upsertMany: { data: TRow; created: boolean }[];
  updateMany: { count: number };
  deleteMany: { count: number };
  restore: TRow;
  addRelated: { added: number; removed: number };
  removeRelated: { added: number; removed: number };
  setRelated: { added: number; removed: number };
  aggregate: AnyAggregateEntry<R>[];
  watch: TRow;
  describe: Description;
}

/** `T`, in an envelope if the option is on. */
export type Wrapped<T, TEnvelope> = TEnvelope extends true ? Envelope<T> : T;

export type PageProcedure = 'paginate' | 'offsetPaginate' | 'cursorPaginate';

/** What the procedure `N` gives when its rows are `TRow`; for `watch`, one event. */
export type Result<R extends AnyResource, N extends ProcedureName, TRow, TEnvelope> = Wrapped<
  Results<R, TRow>[N],
  N extends PageProcedure ? false : TEnvelope
>;

type Total<TCounted> = TCounted extends false ? null : number;

type CursorPageOf<R extends AnyResource, TRow, TCounted> = [Or<TCounted, false>] extends [true]
  ? CountedCursorPage<TRow, Facets<R>>
  : CursorPage<TRow, Facets<R>>;

type PageOfType<R extends AnyResource, TRow, TType, TCounted> = TType extends 'cursor'
  ? CursorPageOf<R, TRow, TCounted>
  : OffsetPage<TRow, Facets<R>, Total<Or<TCounted, true>>>;

/** The result of the read `N`, once the call's `paginationType` and `includeTotal` (or `never`) are known. */
export type ReadResult<R extends AnyResource, N extends ProcedureName, TRow, TEnvelope, TType, TCounted> = N extends
  | 'paginate'
  | 'offsetPaginate'
  ? PageOfType<R, TRow, TType, TCounted>
  : N extends 'cursorPaginate'
    ? CursorPageOf<R, TRow, TCounted>
    : Result<R, N, TRow, TEnvelope>;

/** The parts of a read's input that its result type follows. */
export type ReadShape<N, I, S, TType, TCounted> = IncludeInput<I> & {
  /** The only fields to return. Included relations stay. */
  select?: S;
} & (N extends 'paginate'
    ? { paginationType?: TType; includeTotal?: TCounted }
    : N extends PageProcedure
      ? { includeTotal?: TCounted }
      : unknown);
