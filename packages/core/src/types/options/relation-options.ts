import type { OrderBy } from '../inputs/inputs.js';
import type { AssociationKind, DeclaredAlias, IsMany, Target } from '../model/associations.js';
import type { FieldName, Fields } from '../model/model.js';
import type { Entries, RelatedResource } from '../model/relations.js';
import type { AnyResource } from '../model/resource.js';
import type { NamesOfKind, ScalarKind } from '../model/values.js';
import type { Empty, Given, Names, NoOthers, Or, Returned } from '../utils.js';
import type { CheckedDeclaration } from './policy.js';
import type { AnyCrud } from './source.js';

/** What any entry of `relations` takes; `TFields` are those of the related rows. */
interface SharedOptions<TFields, TMany> {
  /** The order of each parent's related rows. One of `throughFields` is named as `'through.position'`. */
  orderBy?: OrderBy<NamesOfKind<TFields, ScalarKind> | `${string}.${string}`>;
  /** The most related rows to load per parent. */
  limit?: number;
  /** For a many-to-many relation: the field of `data` whose list of ids replaces the related set. */
  idsField?: string;
  /** For a many-to-many relation: the join model's fields that each related row has, under `through`. */
  throughFields?: TMany extends true ? readonly string[] : 'Only a belongsToMany relation has throughFields';
  /** What `belongsTo` and its like return. It gives the types when the model declares no property. */
  association?: { associationType: string; target: unknown };
  scope?: unknown;
  /** For a polymorphic `belongsTo`: a row has this relation only where its own columns equal these. */
  when?: unknown;
}

type NeedsSelf = "Only a relation with crud: 'self' takes a depth";

/** An entry of `relations` that states its own fields; `M` is the related model's instance. */
interface RelationOptions<M, TMany, TEntry> extends SharedOptions<Fields<M>, TMany> {
  /** The only fields of the relation that can be returned, filtered, sorted or searched. */
  fields: readonly FieldName<M>[];
  /** The relations that can be reached through this one. */
  relations?: RelationsOptions<M, Entries<TEntry>>;
  /** What `createCrud` returns for the related model. It gives the relation its fields, relations and policy. */
  crud?: AnyCrud;
  depth?: NeedsSelf;
  write?: 'write needs crud: give the relation what createCrud returns for its model';
}

type Right<TKind> = 'create' | (TKind extends 'hasMany' | 'hasOne' ? 'update' | 'delete' : never);

// Comparing two instance types would check each of their methods.
type SameModel<M, TOther> = string extends FieldName<M> | FieldName<TOther>
  ? unknown
  : [FieldName<M>, FieldName<TOther>] extends [FieldName<TOther>, FieldName<M>]
    ? unknown
    : "The crud is not of the relation's model";

/** An entry of `relations` with a `crud`, whose resource is `R`. */
interface CrudRelationOptions<M, TMany, TKind, R extends AnyResource, TDepth = NeedsSelf>
  extends SharedOptions<R['fields'], TMany> {
  /**
   * What `createCrud` returns for the related model, which gives the relation its fields, relations and policy. In a
   * tree, `'self'` stands for these very options.
   */
  crud: SameModel<M, R['instance']>;
  /** With `crud: 'self'`: how many levels a client can follow the relation. By default 1. */
  depth?: TDepth;
  /** The only fields of the crud that can be read through the relation. By default, all. */
  fields?: readonly (keyof R['fields'] & string)[];
  /** What clients may do to related rows, under the relation's name in `data`. */
  write?: readonly Right<TKind>[];
  relations?: 'A relation with crud has the relations of that crud';
}

type IsKnownAlias<M, K, TEntry> = 'association' extends keyof TEntry
  ? true
  : K extends keyof M
    ? true
    : string extends FieldName<M>
      ? true
      : false;

type Depth = 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10;

type SelfEntry<M, K extends string, TEntry, TSelf> = TSelf extends AnyResource
  ? CrudRelationOptions<Target<M, K, TEntry>, IsMany<M, K, TEntry>, AssociationKind<M, K, TEntry>, TSelf, Depth>
  : { crud: "'self' is for a relation of the router's or a crud's own model" };

type KnownEntry<M, K extends string, TEntry, TSelf> = TEntry extends { crud: 'self' }
  ? SelfEntry<M, K, TEntry, TSelf>
  : TEntry extends { crud: infer TCrud extends AnyCrud }
    ? CrudRelationOptions<
        Target<M, K, TEntry>,
        IsMany<M, K, TEntry>,
        AssociationKind<M, K, TEntry>,
        RelatedResource<TCrud>
      >
    : RelationOptions<Target<M, K, TEntry>, IsMany<M, K, TEntry>, TEntry>;

type DeclaredScope<M, K extends string, TEntry> = TEntry extends { scope: infer TScope }
  ? [Returned<TScope>] extends [never]
    ? { scope?: CheckedDeclaration<Target<M, K, TEntry>, TScope> }
    : unknown
  : unknown;

type DeclaredWhen<M, K extends string, TEntry> = TEntry extends { when: infer TWhen }
  ? IsMany<M, K, TEntry> extends true
    ? { when?: 'Only a belongsTo relation takes when' }
    : { when?: Partial<Fields<M>> & NoOthers<TWhen, FieldName<M>, 'an attribute'> }
  : unknown;

type EntryOptions<M, K extends string, TEntry, TSelf> =
  IsKnownAlias<M, K, TEntry> extends true
    ? KnownEntry<M, K, TEntry, TSelf> &
        DeclaredWhen<M, K, TEntry> &
        DeclaredScope<M, K, TEntry> &
        NoOthers<TEntry, keyof RelationOptions<unknown, true, Empty>, 'a relation option'>
    : `The model declares no relation '${K}': declare it, or give its association`;

/** The bound of the `relations` option `TEntries`, on the model instance `M`. `TSelf` is the resource that has it. */
export type RelationsOptions<M, TEntries, TSelf = undefined> = {
  [K in Names<TEntries> | DeclaredAlias<M>]?: EntryOptions<M, K, Or<Given<TEntries, K>, Empty>, TSelf>;
};
