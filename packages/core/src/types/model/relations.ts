import type { AnyCrud, ResourceIn } from '../options/source.js';
import type { Empty, Flat, Given, Named, Names, Only, Or } from '../utils.js';
import type { AssociationKind, IsMany, OwnKey, Target, Through } from './associations.js';
import type { Fields, ForeignKeyName } from './model.js';
import type { AnyResource, Resource } from './resource.js';
import type { LevelBelow } from './tree.js';

/** What can be read of a model, or of a relation: the step that filters, paths and rows recurse on. */
export interface View {
  /** The fields that can be filtered, sorted and searched. */
  fields: unknown;
  /** A row with no relation loaded. */
  row: unknown;
  relations: { [alias: string]: RelationView };
}

export interface RelationView extends View {
  /** The related model's instance. */
  instance: unknown;
  /** `boolean` when the types cannot tell. */
  many: boolean;
  /** The related model's primary key. */
  id: unknown;
  idsField: string;
  /** The columns of the link; `never` when none is exposed. */
  through: unknown;
  /** A `Writing`; `never` when nothing can be written through the relation. */
  writing: unknown;
}

type Exposed<TFields, TName extends string> = Flat<{ [K in TName]: K extends keyof TFields ? TFields[K] : never }>;

type RelatedId<TFields> = TFields extends { id: infer TId } ? TId : string | number;

/** `TRow`, with the link's columns if there are some. */
export type WithThrough<TRow, TThrough> = [TThrough] extends [never] ? TRow : Flat<TRow & { through: TThrough }>;

/** One entry of the `relations` option, resolved against the related model `M`. */
export interface Relation<M, TMany extends boolean, TEntry> {
  instance: M;
  many: TMany;
  id: RelatedId<Fields<M>>;
  idsField: Named<TEntry, 'idsField'>;
  through: Through<M, Named<TEntry, 'throughFields'>>;
  writing: never;
  fields: Exposed<Fields<M>, Named<TEntry, 'fields'>>;
  row: WithThrough<Exposed<Fields<M>, Named<TEntry, 'fields'>>, Through<M, Named<TEntry, 'throughFields'>>>;
  relations: Relations<M, Entries<TEntry>>;
}

type Narrowed<T, TEntry> = [Given<TEntry, 'fields'>] extends [never]
  ? T
  : string extends keyof T
    ? Exposed<T, Named<TEntry, 'fields'>>
    : Only<T, Named<TEntry, 'fields'>>;

type ThroughOf<TParent, TAlias, TEntry> = Through<Target<TParent, TAlias, TEntry>, Named<TEntry, 'throughFields'>>;

/** An entry of `relations` that has a `crud`, whose resource is `R`, on the model instance `TParent`. */
export interface CrudRelation<
  in out TParent,
  in out TAlias extends string,
  in out R extends AnyResource,
  in out TEntry,
> {
  instance: R['instance'];
  many: IsMany<TParent, TAlias, TEntry>;
  id: R['id'];
  idsField: Named<TEntry, 'idsField'>;
  through: ThroughOf<TParent, TAlias, TEntry>;
  writing: [Named<TEntry, 'write'>] extends [never]
    ? never
    : {
        resource: R;
        rights: Named<TEntry, 'write'>;
        kind: AssociationKind<TParent, TAlias, TEntry>;
        limited: 'limit' extends keyof TEntry ? true : false;
        through: ThroughOf<TParent, TAlias, TEntry>;
        parentKey: Or<OwnKey<TParent, TAlias>, ForeignKeyName<TParent>> | keyof Or<Given<TEntry, 'when'>, Empty>;
      };
  fields: Narrowed<R['fields'], TEntry>;
  row: WithThrough<Narrowed<R['row'], TEntry>, ThroughOf<TParent, TAlias, TEntry>>;
  relations: R['relations'];
}

/** The resource of an entry's `crud`. Options hold the crud, and a `Config` only its resource. */
export type RelatedResource<TCrud> = TCrud extends AnyCrud ? ResourceIn<TCrud> : Extract<TCrud, AnyResource>;

/** The `relations` of an options object, or of a relation's entry. */
export type Entries<TOptions> = Or<Given<TOptions, 'relations'>, Empty>;

/** `C` are the options that have these entries, for a `crud: 'self'`. */
export type Relations<M, TEntries, C = Empty> = {
  [K in Exclude<keyof TEntries & string, Given<C, '~spent'>>]: TEntries[K] extends { crud: infer TCrud }
    ? CrudRelation<
        M,
        K,
        TCrud extends 'self' ? Resource<M, LevelBelow<C, K, TEntries[K]>> : RelatedResource<TCrud>,
        TEntries[K]
      >
    : Relation<Target<M, K, TEntries[K]>, IsMany<M, K, TEntries[K]>, TEntries[K]>;
};

export type Alias<V extends View> = Names<V['relations']>;
