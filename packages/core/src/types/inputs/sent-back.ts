import type { Received } from '../api/transport.js';
import type { AnyResource } from '../model/resource.js';
import type { Row } from '../model/rows.js';
import type { InputValue } from '../model/values.js';
import type { Flat, Names, Overlapping, Without } from '../utils.js';

type KeyValues<R extends AnyResource> = { [K in R['key'] & keyof R['fields']]: InputValue<R['fields'][K]> };

type AsRead<T> = [T] extends [string | number | boolean | null | undefined] ? T : T | Received<false, T>;

/** A fetched row. It names no unwritable field, since only a literal is checked for keys that a type lacks. */
type Fetched<R extends AnyResource, TData> = Flat<
  KeyValues<R> & {
    [K in Exclude<keyof TData, R['key']>]?: TData[K] | (K extends keyof Row<R> ? AsRead<Row<R>[K]> : never);
  }
>;

/**
 * The same for tools that allow no key beyond those of a type. A pattern tells them nothing of a value, and still
 * refuses the field in a literal.
 */
type Spelled<R extends AnyResource, TData> = Flat<
  KeyValues<R> &
    Partial<Without<TData, R['key']>> & {
      [K in Exclude<Names<Row<R>>, keyof TData | R['key']>]?: `'${K}' cannot be written${string}`;
    }
>;

/** A row that was read, in the place of the data `TData`. Its key tells it apart, so the key must be readable. */
export type SentBack<R extends AnyResource, TData = R['update']> = [R['key']] extends [never]
  ? never
  : string extends keyof R['fields']
    ? never
    : [R['key']] extends [keyof R['fields']]
      ? Spelled<R, TData & R['lock']> | Overlapping<Fetched<R, TData>>
      : never;
