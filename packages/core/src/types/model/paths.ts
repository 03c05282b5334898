import type { Alias, View } from './relations.js';
import type { NamesOfKind, ScalarKind } from './values.js';

// Each path type opens with a condition. It ends the recursion on a bare `View`, and it drops the alias, so that an
// error lists the valid paths and not the options behind them.

/** Every field, and every dotted path to a field of a relation. */
export type FieldPath<V extends View> =
  string extends Alias<V>
    ? string
    : (keyof V['fields'] & string) | { [K in Alias<V>]: `${K}.${FieldPath<V['relations'][K]>}` }[Alias<V>];

/** Every relation, nested ones by their dotted path. */
export type RelationPath<V extends View> =
  string extends Alias<V> ? string : { [K in Alias<V>]: K | `${K}.${RelationPath<V['relations'][K]>}` }[Alias<V>];

/** What an allow-list leaves of the relation `TAlias`. `string` stands for everything, `never` for nothing. */
export type AllowedIn<TAllowed, TAlias extends string> = TAlias extends TAllowed
  ? string
  : TAllowed extends `${TAlias}.${infer TRest}`
    ? TRest
    : never;

/** The fields and to-one paths of some kinds that an allow-list leaves. */
export type ToOnePath<V extends View, TKind, TAllowed = string> =
  string extends Alias<V>
    ? string
    :
        | (NamesOfKind<V['fields'], TKind> & TAllowed & string)
        | {
            [K in Alias<V>]: V['relations'][K]['many'] extends true
              ? never
              : `${K}.${ToOnePath<V['relations'][K], TKind, AllowedIn<TAllowed, K>>}`;
          }[Alias<V>];

/** Those that have an order. */
export type SortPath<V extends View, TAllowed = string> = V extends unknown
  ? ToOnePath<V, ScalarKind, TAllowed>
  : never;

/** The type of the field at a path. */
export type ValueAt<V extends View, TPath> = TPath extends `${infer K extends Alias<V>}.${infer TRest}`
  ? ValueAt<V['relations'][K], TRest>
  : V['fields'][TPath & keyof V['fields']];
