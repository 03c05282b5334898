import type { Model } from 'sequelize';
import type { Flat, Given, IsAny, Named, Or } from '../utils.js';
import type { Bare, FieldName, Fields, InstanceOf, ModelInstance } from './model.js';

// What a model's declaration, or a relation's entry, tells of the association behind it.

type Property<M, TAlias> = TAlias extends keyof M
  ? IsAny<M[TAlias]> extends true
    ? never
    : Bare<NonNullable<M[TAlias]>>
  : never;

type Element<T> = T extends readonly (infer TElement)[] ? TElement : T;

/** The properties of a model that are declared as related models. */
export type DeclaredAlias<M, K = Exclude<keyof M, keyof Model>> = K extends string
  ? [Extract<Element<Property<M, K>>, ModelInstance>] extends [never]
    ? never
    : K
  : never;

/** The model behind a relation: from the entry's `association`, else from the declared property. */
export type Target<M, TAlias, TEntry> = Or<
  InstanceOf<Given<Given<TEntry, 'association'>, 'target'>>,
  Or<Extract<Element<Property<M, TAlias>>, ModelInstance>, ModelInstance>
>;

type ManyByAccessors<T> = T extends { addMultiple: string } ? true : false;
type ManyByProperty<T> = T extends readonly unknown[] ? true : false;

/** `boolean` when the types cannot tell. */
export type IsMany<M, TAlias, TEntry> = Or<
  ManyByAccessors<Given<Given<TEntry, 'association'>, 'accessors'>>,
  Or<ManyByProperty<Property<M, TAlias>>, boolean>
>;

/** The attribute of `M` that is named as the foreign key of its relation `TAlias` would be. */
export type OwnKey<M, TAlias extends string> = Extract<
  FieldName<M>,
  `${TAlias | Capitalize<TAlias> | Uncapitalize<TAlias>}${'Id' | '_id'}`
>;

type KindByAssociation<T> = T extends { otherKey: string } ? 'belongsToMany' : 'hasMany';

type ManyKind<TEntry> = [keyof TEntry & ('idsField' | 'throughFields')] extends [never]
  ? Or<
      KindByAssociation<Given<TEntry, 'association'>>,
      Named<TEntry, 'write'> extends 'create' ? 'hasMany' | 'belongsToMany' : 'hasMany'
    >
  : 'belongsToMany';

type KindByMany<TMany, TOwnKey, TEntry> = TMany extends true
  ? ManyKind<TEntry>
  : 'belongsTo' | ([TOwnKey] extends [never] ? 'hasOne' : never);

/** The kinds of association that a relation may be. A declared property tells only whether it is to-many. */
export type AssociationKind<M, TAlias extends string, TEntry> = KindByMany<
  IsMany<M, TAlias, TEntry>,
  OwnKey<M, TAlias>,
  TEntry
>;

/** Sequelize puts the join row on a related instance, under the join model's name and with no key of its own. */
type JoinFields<M, TName, K = DeclaredAlias<M>> = K extends 'through' | Capitalize<K & string>
  ? [OwnKey<M, K & string>, Property<M, K>, TName] extends [never, ModelInstance, FieldName<Property<M, K>>]
    ? Fields<Property<M, K>>
    : never
  : never;

type Columns<TFields, TName extends string> = Flat<{ [K in TName]: K extends keyof TFields ? TFields[K] : unknown }>;

/** The `through` of a related row `M`; `never` without `throughFields`. Values are `unknown` unless `M` declares them. */
export type Through<M, TName extends string> = [TName] extends [never]
  ? never
  : Columns<Or<JoinFields<M, TName>, unknown>, TName>;
