import type { SortPath } from '../model/paths.js';
import type { Alias, RelationView, View } from '../model/relations.js';
import type { Selection } from '../model/rows.js';
import type { Exact } from '../options/exact.js';
import type { Brief, Empty, Given, NoOthers, Or } from '../utils.js';
import type { OrderBy } from './inputs.js';
import type { Where } from './where.js';

type ForMany<L extends RelationView, T> = true extends L['many'] ? T : 'Only a to-many relation takes this';
type LinkPath<TThrough> = TThrough extends unknown ? `through.${keyof TThrough & string}` : never;
type ForCalls<TIsCall, T> = TIsCall extends true ? T : "Only a call takes this: use the relation's own options";

/** Which rows of the relation `L` to load for each parent, where the result type cannot follow a `select`. */
export interface IncludeOptions<L extends RelationView> {
  /** Which related rows to load. It never changes which parents there are. */
  where?: ForMany<L, Where<Brief & L>>;
  /** In place of the relation's own order. */
  orderBy?: ForMany<L, OrderBy<SortPath<L> | LinkPath<L['through']>>>;
  /** It cannot pass the relation's own `limit`. */
  limit?: ForMany<L, number>;
  /** The relations to load of each related row. */
  include?: Include<L>;
}

/** The relations to load. It replaces `defaultInclude`, so `{}` loads none. */
export type Include<V extends View> = [Alias<V>] extends [never]
  ? Record<string, 'No relation is configured: add it to the option `relations`'>
  : { [K in Alias<V>]?: boolean | IncludeOptions<V['relations'][K]> };

/** The `include` of an entry of an `include`. */
export type Nested<TEntry> = Or<Given<TEntry, 'include'>, Empty>;

/** An entry of `include`, as the bound of an inferred `TEntry`. */
export interface CheckedIncludeOptions<L extends RelationView, TEntry, TIsCall> {
  /** Which related rows to load. It never changes which parents there are. */
  where?: ForCalls<TIsCall, ForMany<L, Where<Brief & L>>> & Exact<Given<TEntry, 'where'>, Where<Brief & L>>;
  /** In place of the relation's own order. */
  orderBy?: ForCalls<TIsCall, ForMany<L, OrderBy<SortPath<L> | LinkPath<L['through']>>>> &
    Exact<Given<TEntry, 'orderBy'>, OrderBy<string>>;
  /** It cannot pass the relation's own `limit`. */
  limit?: ForCalls<TIsCall, ForMany<L, number>>;
  /** The only fields of the related rows to return. */
  select?: ForCalls<TIsCall, Selection<L>>;
  /** The relations to load of each related row. */
  include?: CheckedInclude<L, Nested<TEntry>, TIsCall>;
}

type CheckedEntry<L extends RelationView, TEntry, TIsCall> = CheckedIncludeOptions<L, TEntry, TIsCall> &
  NoOthers<TEntry, keyof IncludeOptions<L> | 'select', 'an option of an include'>;

/** `Include`, as the bound of an inferred `I`: the compiler looks for no excess keys there. */
export type CheckedInclude<V extends View, I, TIsCall = true> = {
  [K in Alias<V>]?: boolean | CheckedEntry<V['relations'][K], Or<Extract<Given<I, K>, object>, Empty>, TIsCall>;
} & NoOthers<Exclude<I, undefined>, Alias<V>, 'a configured relation: add it to the option `relations`'>;

/**
 * The `include` of a call, to infer `I` from. An optional property hides `undefined` from inference, which would make
 * `flag ? { tags: true } : undefined` promise tags; the branch that is never taken shows it.
 */
export type IncludeInput<I> = {
  /** The relations to load, in place of `defaultInclude`. */
  include?: I;
} & ([I] extends [unknown] ? unknown : { include: I });
