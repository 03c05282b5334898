import type { Nested } from '../inputs/includes.js';
import type { Flat, Names, Only, Or } from '../utils.js';
import type { Alias, RelationView, View, WithThrough } from './relations.js';

type Loaded<TMany, TRow> = TMany extends true ? TRow[] : TRow | null;

/** A row when the call is not known: any configured relation may be there. */
export type Row<V extends View> = V extends unknown
  ? Flat<V['row'] & { [K in Alias<V>]?: Loaded<V['relations'][K]['many'], Row<V['relations'][K]>> }>
  : never;

// An entry that might be `false` or absent leaves its relation optional.
type Certain<I> = { [K in keyof I]-?: I[K] extends true | object ? K : never }[keyof I];
type Possible<I> = { [K in keyof I]-?: I[K] extends false | undefined ? never : K }[keyof I];

type SelectIn<TEntry> = TEntry extends object ? NonNullable<TEntry['select' & keyof TEntry]> : never;

type RelatedRow<L extends RelationView, S> = [S] extends [never]
  ? L['row']
  : WithThrough<Selected<L['row'], S>, L['through']>;

type IncludedAt<V extends View, I, K extends Alias<V>> = Loaded<
  V['relations'][K]['many'],
  IncludedRow<V['relations'][K], Nested<I[K & keyof I]>, RelatedRow<V['relations'][K], SelectIn<I[K & keyof I]>>>
>;

type IncludedRow<V extends View, I, TOwn> = I extends unknown
  ? Flat<
      TOwn & { [K in Alias<V> & Certain<I>]: IncludedAt<V, I, K> } & {
        [K in Exclude<Alias<V> & Possible<I>, Certain<I>>]?: IncludedAt<V, I, K>;
      }
    >
  : never;

/** What `select` takes. */
export type Selection<V extends View> = readonly Names<V['fields']>[];

type Picked<TRow, TName> = string extends keyof TRow ? { [K in TName & string]: unknown } : Only<TRow, TName>;

// A list of unknown length may leave out any of its names.
type Selected<TRow, S> = S extends readonly (infer TName)[]
  ? number extends S['length']
    ? Partial<Picked<TRow, TName>>
    : Picked<TRow, TName>
  : never;

type IncludeOr<I, TDefault> = I extends undefined ? TDefault : I;

/** The row of a call with the `include` `I` and the `select` `S`; each is `never` when the call has none. */
export type CallRow<V extends View & { defaultInclude: unknown }, I = never, S = never> = IncludedRow<
  V,
  IncludeOr<Or<I, undefined>, V['defaultInclude']>,
  Or<Selected<V['row'], S>, V['row']>
>;
