import type { input, output } from 'zod/v4';
import type { Automatic, FieldName, Fields, ReadonlyName, RequiredName } from '../model/model.js';
import type { View } from '../model/relations.js';
import type { InputValue } from '../model/values.js';
import type { Flat, Given, IsSingle, Named, Optional, Or, Without } from '../utils.js';
import type { IdsFields } from './links.js';
import type { FilledKey, NestedFields } from './nested.js';

/** The names of the primary key. */
export type KeyName<M, C> = Or<Named<C, 'key'>, 'id' extends FieldName<M> ? 'id' : never>;

type Inputs<M, TName extends string> = { [K in TName]: InputValue<Fields<M>[K & keyof Fields<M>]> };

/** The `id` of a call: the key's value, or an object of its parts. */
export type IdOf<M, TKey extends string> = [TKey] extends [never]
  ? unknown
  : IsSingle<TKey> extends true
    ? Exclude<Inputs<M, TKey>[TKey], null>
    : Flat<Inputs<M, TKey>>;

/** The key, if it looks auto-incremented: one number that a new row need not be given. */
type SerialKey<M, TKey extends string> = [IdOf<M, TKey>] extends [number] ? Exclude<TKey, RequiredName<M>> : never;

type Assigned<C> = Named<C, 'assign'> | Named<C, 'assignOnCreate'>;

type Refused<M, C> =
  Named<C, 'hidden'> | Named<C, 'readOnly'> | Assigned<C> | Automatic | Exclude<ReadonlyName<M>, KeyName<M, C>>;

type Writable<M, C> = Exclude<FieldName<M>, Refused<M, C>>;

/** The fields that an update can change. */
export type Updatable<M, C> = Exclude<Writable<M, C>, KeyName<M, C>>;

type NewRow<M, TName extends string> = Inputs<M, Extract<TName, RequiredName<M>>> &
  Partial<Inputs<M, Exclude<TName, RequiredName<M>>>>;

/** One side of a schema in the `schemas` option; `never` when there is none. */
export type SchemaSide<C, TName extends string, TSide extends 'input' | 'output'> = SideOf<
  Given<Given<C, 'schemas'>, TName>,
  TSide
>;

type SideOf<TSchema, TSide> = TSchema extends unknown
  ? TSide extends 'input'
    ? input<TSchema>
    : output<TSchema>
  : never;

/** The run time refuses an assigned field even if the app's own schema has it. */
type OwnInput<C, TName extends string> = Without<SchemaSide<C, TName, 'input'>, Assigned<C>>;

type DerivedCreate<M, C> = NewRow<M, Exclude<Writable<M, C>, SerialKey<M, KeyName<M, C>>>>;

/** The fields whose entry in `fieldAccess` has one of the functions `TAccess`. */
export type Guarded<C, TAccess> = C extends { fieldAccess: infer TEntries }
  ? { [K in keyof TEntries]: [TEntries[K] & TAccess] extends [never] ? never : K }[keyof TEntries]
  : never;

/** A caller who may not write a field cannot be made to send it, and a nested create fills its foreign key. */
type OwnCreate<M, C, TFilled> = Optional<
  Or<OwnInput<C, 'create'>, DerivedCreate<M, C>>,
  Guarded<C, 'read' | 'write'> | TFilled
>;

/** The `data` of `create`. */
export type CreateData<M, C, V extends View> = Flat<
  OwnCreate<M, C, FilledKey<V>> & IdsFields<V> & NestedFields<V, 'create'>
>;

/** The `data` of `update`. */
export type UpdateData<M, C, V extends View> = Flat<
  Or<OwnInput<C, 'update'>, Partial<Inputs<M, Updatable<M, C>>>> & IdsFields<V> & NestedFields<V, 'update'>
>;

/** The `data` of `upsert`: the fields of `create`, and the key that finds an existing row. */
export type UpsertData<M, C, V extends View> = Flat<
  OwnCreate<M, C, never> &
    IdsFields<V> &
    NestedFields<V, 'upsert'> &
    Without<Partial<Inputs<M, Exclude<KeyName<M, C>, Named<C, 'hidden'> | Assigned<C>>>>, keyof OwnCreate<M, C, never>>
>;
