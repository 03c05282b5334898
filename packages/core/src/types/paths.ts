import type { Alias, View } from './relations.js';
import type { Names } from './utils.js';
import type { NamesOfKind, ScalarKind } from './values.js';

/** Every field, and every dotted path to a field of a relation. */
export type FieldPath<V extends View> =
  Names<V['fields']> | { [K in Alias<V>]: `${K}.${FieldPath<V['relations'][K]>}` }[Alias<V>];

/** Every relation, nested ones by their dotted path. */
export type RelationPath<V extends View> = { [K in Alias<V>]: K | `${K}.${RelationPath<V['relations'][K]>}` }[Alias<V>];

/** What an allow-list leaves of the relation `TAlias`. `string` stands for everything, `never` for nothing. */
export type AllowedIn<TAllowed, TAlias extends string> = TAlias extends TAllowed
  ? string
  : TAllowed extends `${TAlias}.${infer TRest}`
    ? TRest
    : never;

/** The scalar fields and to-one paths that an allow-list leaves. */
export type SortPath<V extends View, TAllowed = string> =
  | (NamesOfKind<V['fields'], ScalarKind> & TAllowed & string)
  | {
      [K in Alias<V>]: V['relations'][K]['many'] extends true
        ? never
        : `${K}.${SortPath<V['relations'][K], AllowedIn<TAllowed, K>>}`;
    }[Alias<V>];

/** The type of the field at a path. */
export type ValueAt<V extends View, TPath> = TPath extends `${infer K extends Alias<V>}.${infer TRest}`
  ? ValueAt<V['relations'][K], TRest>
  : V['fields'][TPath & keyof V['fields']];
