import type { Empty, Flat, Given } from '../utils.js';
import type { Fields } from './model.js';
import type { Entries, Relations } from './relations.js';
import type { TopLevel } from './tree.js';

/** The value of a `path` or an `sql` field, by its `type`. */
export interface ComputedValues {
  text: string;
  integer: number;
  number: number;
  decimal: string;
  boolean: boolean;
  timestamp: Date;
  date: string;
}

/** The kinds of computed field that reduce a relation's column to one value. */
export type Reducer = 'sum' | 'avg' | 'min' | 'max';

type ColumnAt<TRelations, TPath> = TPath extends `${infer TAlias}.${infer TName}`
  ? Given<TRelations, TAlias> extends { fields: infer TFields }
    ? TFields[TName & keyof TFields]
    : never
  : never;

type ComputedValue<TRelations, TEntry> = TEntry extends { count: unknown }
  ? number
  : TEntry extends { exists: unknown } | { writable: true }
    ? boolean
    : TEntry extends { default: Empty }
      ? NonNullable<NullableValue<TRelations, TEntry>>
      : NullableValue<TRelations, TEntry>;

/** The value of a computed field that can be NULL, before its `default`. */
export type NullableValue<TRelations, TEntry> = TEntry extends { type: infer TType }
  ? ComputedValues[TType & keyof ComputedValues] | null
  : ColumnAt<TRelations, TEntry[keyof TEntry & Reducer]> | null;

/** The fields of the model instance `M` under the options `C`: its attributes, and the computed ones. */
export type AllFields<M, C> = C extends { computed: infer TEntries }
  ? Flat<
      Fields<M> & { -readonly [K in keyof TEntries]: ComputedValue<Relations<M, Entries<C>, TopLevel<C>>, TEntries[K]> }
    >
  : Fields<M>;
