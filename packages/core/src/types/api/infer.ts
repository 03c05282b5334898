import type { OrderBy, OrderField } from '../inputs/inputs.js';
import type { Where } from '../inputs/where.js';
import type { AnyResource } from '../model/resource.js';
import type { CallRow, Row } from '../model/rows.js';
import type { ResourceIn } from '../options/source.js';
import type { Brief, Given } from '../utils.js';
import type { TypesOf } from './router.js';

type ResourceOf<T> = '~types' extends keyof T
  ? ResourceIn<T>
  : Given<TypesOf<T[keyof T]>, 'resource'> extends infer R extends AnyResource
    ? R
    : never;

/**
 * The row of a generated router or a crud, with its relations optional.
 *
 * @example
 * type Post = inferRow<AppRouter['posts']>;
 */
export type inferRow<T> = Row<ResourceOf<T>>;

/** The row that a call with no `include` gives: it has the relations of `defaultInclude`, and no others. */
export type inferDefaultRow<T> = CallRow<ResourceOf<T>>;

/** The `where` of a generated router or a crud. */
export type inferWhere<T> = Where<Brief & ResourceOf<T>, ResourceOf<T>['filterable']>;

/** The `orderBy` of a generated router or a crud. */
export type inferOrderBy<T> = OrderBy<OrderField<ResourceOf<T>>>;

/** The `data` that `create` takes in a generated router or a crud. */
export type inferCreateData<T> = ResourceOf<T>['create'];

/** The `data` that `update` takes in a generated router or a crud. */
export type inferUpdateData<T> = ResourceOf<T>['update'];
