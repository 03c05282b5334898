import type { SortPath, ToOnePath, ValueAt } from '../model/paths.js';
import type { AnyResource } from '../model/resource.js';
import type { NamesOfKind, OrderedKind, ScalarKind } from '../model/values.js';
import type { Exact } from '../options/exact.js';
import type { Empty, Flat, Listed } from '../utils.js';
import type { OrderEntry } from './inputs.js';

/** Groups a timestamp or a date by period. The group's value is the start of the period. */
export interface Period<TField> {
  field: TField;
  by: 'hour' | 'day' | 'week' | 'month' | 'year';
  /** The IANA name of the zone that the periods are in. By default, Sequelize's. */
  timeZone?: string;
}

/** What each list of `aggregate` may name. `DECIMAL` and `DATEONLY` are strings, so text has sums and periods. */
export interface AggregateFields<R extends AnyResource> {
  groupBy: SortPath<R> | Period<ToOnePath<R, 'date' | 'text'>>;
  sum: NamesOfKind<R['fields'], 'number' | 'text'>;
  min: NamesOfKind<R['fields'], OrderedKind>;
  countDistinct: NamesOfKind<R['fields'], ScalarKind>;
}

/** What the list `K` of `aggregate` takes. */
export type AggregateList<R extends AnyResource, K extends keyof AggregateFields<R>> = readonly AggregateFields<R>[K][];

type NameOf<TEntry> = TEntry extends { field: infer TField } ? TField : TEntry;

type NamesIn<TList> = TList extends readonly (infer TEntry)[] ? NameOf<TEntry> & string : never;

/** The lists of an `aggregate` call, and the order of its entries. */
export interface AggregateLists<TGroup, TSum, TAvg, TMin, TMax, TDistinct = never> {
  /** Fields, paths through to-one relations, and periods. Without it, the result is one entry for all rows. */
  groupBy?: TGroup;
  /** The numeric fields to add up. */
  sum?: TSum;
  /** The numeric fields to average. */
  avg?: TAvg;
  /** The fields of which to take the least value. */
  min?: TMin;
  /** The fields of which to take the greatest value. */
  max?: TMax;
  /** The fields whose different values to count. */
  countDistinct?: TDistinct;
  /** By a group's field, by `'count'`, or by a figure of this call, such as `'sum.price'`. */
  orderBy?: readonly Omit<
    OrderEntry<
      NoInfer<
        | NamesIn<TGroup>
        | 'count'
        | `sum.${Listed<TSum>}`
        | `avg.${Listed<TAvg>}`
        | `min.${Listed<TMin>}`
        | `max.${Listed<TMax>}`
        | `countDistinct.${Listed<TDistinct>}`
      >
    >,
    'caseInsensitive'
  >[];
  /** The most entries to return. */
  limit?: number;
}

/** `AggregateLists`, to infer the lists from. */
export type AggregateShape<TGroup, TSum, TAvg, TMin, TMax, TDistinct> = AggregateLists<
  TGroup,
  TSum,
  TAvg,
  TMin,
  TMax,
  TDistinct
> & {
  groupBy?: Exact<TGroup, Period<string>[]>;
};

// A list of unknown length may leave out any of its names.
type ForList<TList, TValues> = TList extends readonly unknown[]
  ? Flat<number extends TList['length'] ? Partial<TValues> : TValues>
  : Empty;

// A row with no related row falls into the group of NULL.
type Group<R extends AnyResource, TList> = TList extends unknown
  ? ForList<TList, { [K in NamesIn<TList>]: ValueAt<R, K> | (K extends keyof R['fields'] ? never : null) }>
  : never;

type Figures<R extends AnyResource, TList> = TList extends unknown
  ? ForList<TList, { [K in NamesIn<TList>]: R['fields'][K & keyof R['fields']] | null }>
  : never;

type Counts<TList> = TList extends unknown ? ForList<TList, Record<NamesIn<TList>, number>> : never;

/** One entry of an `aggregate` whose lists are these. It has `countDistinct` only if the call does. */
export type AggregateEntry<R extends AnyResource, TGroup, TSum, TAvg, TMin, TMax, TDistinct> = Flat<
  {
    group: Group<R, TGroup>;
    count: number;
    sum: Figures<R, TSum>;
    avg: Figures<R, TAvg>;
    min: Figures<R, TMin>;
    max: Figures<R, TMax>;
  } & ([TDistinct] extends [never]
    ? unknown
    : [TDistinct] extends [readonly [unknown, ...unknown[]]]
      ? { countDistinct: Counts<TDistinct> }
      : { countDistinct?: Counts<TDistinct> })
>;

type Summed<R extends AnyResource> = AggregateList<R, 'sum'>;
type Ranked<R extends AnyResource> = AggregateList<R, 'min'>;

/** The lists of any call. */
export type AnyAggregateLists<R extends AnyResource> = AggregateLists<
  AggregateList<R, 'groupBy'>,
  Summed<R>,
  Summed<R>,
  Ranked<R>,
  Ranked<R>,
  AggregateList<R, 'countDistinct'>
>;

/** An entry of any call. */
export type AnyAggregateEntry<R extends AnyResource> = AggregateEntry<
  R,
  AggregateList<R, 'groupBy'>,
  Summed<R>,
  Summed<R>,
  Ranked<R>,
  Ranked<R>,
  AggregateList<R, 'countDistinct'>
>;
