import type { ComputedValues, NullableValue, Reducer } from '../model/computed.js';
import type { FieldName, Fields } from '../model/model.js';
import type { Alias, View } from '../model/relations.js';
import type { InputValue, NamesOfKind, OrderedKind } from '../model/values.js';
import type { Given, IsSingle, Names, NoOthers } from '../utils.js';
import type { CheckedConditions } from './policy.js';

type RelatedColumn<V extends View, TKind> = {
  [K in Alias<V>]: `${K}.${NamesOfKind<V['relations'][K]['fields'], TKind>}`;
}[Alias<V>];

/** One entry of `computed`, for the model instance `M` whose relations `V` has. */
interface ComputedOptions<M, V extends View> {
  /** The relation whose rows to count. */
  count?: Alias<V>;
  /** The relation of which to tell whether it has a row. */
  exists?: Alias<V>;
  /** A relation's field to add up, such as `'lines.amount'`. With no rows it is `null`, as are the next three. */
  sum?: RelatedColumn<V, 'number' | 'text'>;
  /** A relation's field to average. */
  avg?: RelatedColumn<V, 'number' | 'text'>;
  /** A relation's field of which to take the least value. */
  min?: RelatedColumn<V, OrderedKind>;
  /** A relation's field of which to take the greatest value. */
  max?: RelatedColumn<V, OrderedKind>;
  /** A value inside a JSON field, such as `'meta.size'`. It is `null` where missing or of another type. */
  path?: `${NamesOfKind<Fields<M>, 'json'>}.${string}`;
  /** Whether this caller's `writeScope` holds for the row. */
  writable?: true;
  /** The type of a `path` or of an `sql` expression. */
  type?: keyof ComputedValues;
  /** The value in place of NULL, also to filters and orders. */
  default?: unknown;
  sql?: unknown;
  where?: unknown;
}

type OverRelation = 'count' | 'exists' | Reducer;
type Kind = OverRelation | 'path' | 'sql' | 'writable';

type AliasIn<TPath> = TPath extends `${infer TAlias}.${string}` ? TAlias : TPath;

type RelatedInstance<V extends View, TEntry> = V['relations'][AliasIn<TEntry[keyof TEntry & OverRelation]> &
  Alias<V>]['instance'];

type OfKind<V extends View, TEntry, TKind> = [IsSingle<TKind>] extends [never]
  ? OneKind
  : IsSingle<TKind> extends false
    ? OneKind
    : TKind extends OverRelation
      ? {
          type?: 'Only path and sql take a type';
          where?: CheckedConditions<'where', RelatedInstance<V, TEntry>, Given<TEntry, 'where'>>;
        }
      : TKind extends 'writable'
        ? { type?: 'Only path and sql take a type'; where?: 'Only a field over a relation takes a where' }
        : { type: unknown; where?: 'Only a field over a relation takes a where' };

// A decimal travels as a string, and `0` is the usual way to write one.
type DefaultFor<V extends View, TEntry> = TEntry extends { count: unknown } | { exists: unknown }
  ? 'This field is never null'
  :
      | InputValue<NonNullable<NullableValue<V['relations'], TEntry>>>
      | (TEntry extends { type: Exclude<keyof ComputedValues, 'decimal'> }
          ? never
          : string extends NullableValue<V['relations'], TEntry>
            ? number
            : never);

type OneKind = 'A computed field takes one of count, exists, sum, avg, min, max, path, sql and writable';

type Taken<M, V extends View> = Alias<V> | (string extends FieldName<M> ? never : FieldName<M>);

/** The bound of the `computed` option `TEntries`. */
export type ComputedEntries<M, V extends View, TEntries> = {
  [K in Names<TEntries>]?: K extends Taken<M, V>
    ? `'${K}' is already a field or a relation`
    : ComputedOptions<M, V> &
        OfKind<V, TEntries[K], keyof TEntries[K] & Kind> &
        ('default' extends keyof TEntries[K] ? { default?: DefaultFor<V, TEntries[K]> } : unknown) &
        NoOthers<TEntries[K], keyof ComputedOptions<M, V>, 'an option of a computed field'>;
};
