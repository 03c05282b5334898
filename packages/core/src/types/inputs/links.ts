import type { Alias, RelationView, View } from '../model/relations.js';
import type { AnyResource } from '../model/resource.js';
import type { InputValue } from '../model/values.js';
import type { Flat } from '../utils.js';

/** The columns of a link, as a client sends them; nothing to intersect with if there are none. */
export type ThroughInput<TThrough> = [TThrough] extends [never]
  ? unknown
  : { through?: { [K in keyof TThrough]?: InputValue<TThrough[K]> } };

/** A row to link: its id, with the link's columns if the relation has some. */
type Link<L extends RelationView> =
  L['id'] | ([L['through']] extends [never] ? never : Flat<{ id: L['id'] } & ThroughInput<L['through']>>);

/** The fields of `data` that the relations' `idsField` options name. */
export type IdsFields<V extends View> = {
  [K in Alias<V> as V['relations'][K]['idsField']]?: readonly Link<V['relations'][K]>[];
};

/** The input of `addRelated`, `removeRelated` and `setRelated`, for each relation with an `idsField`. */
export type RelatedInput<R extends AnyResource, TLinks extends boolean = true> = {
  [K in Alias<R>]: [R['relations'][K]['idsField']] extends [never]
    ? never
    : {
        /** The row's key: its value, or an object of its parts. */
        id: R['id'];
        /** The many-to-many relation. */
        relation: K;
        /** The keys of the related rows. */
        ids: readonly (TLinks extends true ? Link<R['relations'][K]> : R['relations'][K]['id'])[];
      };
}[Alias<R>];
