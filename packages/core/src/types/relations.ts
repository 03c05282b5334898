import type { Model } from 'sequelize';
import type { Bare, Fields, InstanceOf, ModelInstance } from './model.js';
import type { Empty, Flat, Given, IsAny, Named, Names, Or } from './utils.js';

/** What can be read of a model, or of a relation: the step that filters, paths and rows recurse on. */
export interface View {
  /** The fields that can be filtered, sorted and searched. */
  fields: unknown;
  /** A row with no relation loaded. */
  row: unknown;
  relations: { [alias: string]: RelationView };
}

export interface RelationView extends View {
  /** `boolean` when the types cannot tell. */
  many: boolean;
  /** The related model's primary key. */
  id: unknown;
  idsField: string;
}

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

type IsMany<M, TAlias, TEntry> = Or<
  ManyByAccessors<Given<Given<TEntry, 'association'>, 'accessors'>>,
  Or<ManyByProperty<Property<M, TAlias>>, boolean>
>;

type Exposed<TFields, TName extends string> = Flat<{ [K in TName]: K extends keyof TFields ? TFields[K] : never }>;

type RelatedId<TFields> = TFields extends { id: infer TId } ? TId : string | number;

/** One entry of the `relations` option, resolved against the related model `M`. */
export interface Relation<M, TMany extends boolean, TEntry> {
  many: TMany;
  id: RelatedId<Fields<M>>;
  idsField: Named<TEntry, 'idsField'>;
  fields: Exposed<Fields<M>, Named<TEntry, 'fields'>>;
  row: Exposed<Fields<M>, Named<TEntry, 'fields'>>;
  relations: Relations<M, Entries<TEntry>>;
}

/** The `relations` of an options object, or of a relation's entry. */
export type Entries<TOptions> = Or<Given<TOptions, 'relations'>, Empty>;

export type Relations<M, TEntries> = {
  [K in keyof TEntries & string]: Relation<Target<M, K, TEntries[K]>, IsMany<M, K, TEntries[K]>, TEntries[K]>;
};

export type Alias<V extends View> = Names<V['relations']>;
