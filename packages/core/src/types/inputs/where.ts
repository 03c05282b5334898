import type { AllowedIn } from '../model/paths.js';
import type { Alias, View } from '../model/relations.js';
import type { InputValue, JsonValue, KindOf } from '../model/values.js';
import type { Brief, Names, Overlapping } from '../utils.js';

/** The operators of any scalar field. */
export interface ScalarFilter<T> {
  /** Equal to this. `null` matches NULL. */
  eq?: T | null;
  /** Not equal to this. Keeps rows that are NULL. */
  ne?: T | null;
  /** One of these. An empty list matches nothing. */
  in?: readonly (T | null)[];
  /** None of these. Keeps rows that are NULL, unless the list holds `null`. */
  notIn?: readonly (T | null)[];
  /** Whether it is NULL. */
  isNull?: boolean;
}

/** The operators of a field whose values have an order. */
export interface OrderedFilter<T> extends ScalarFilter<T> {
  /** Less than this. */
  lt?: T;
  /** At most this. */
  lte?: T;
  /** Greater than this. */
  gt?: T;
  /** At least this. */
  gte?: T;
}

/** The operators of a text field. The text is literal: `%` and `_` match themselves. */
export interface TextFilter<T = string> extends OrderedFilter<T> {
  /** Holds this text. */
  contains?: string;
  /** Starts with this text. */
  startsWith?: string;
  /** Ends with this text. */
  endsWith?: string;
  /** Compares without regard to case. */
  caseInsensitive?: boolean;
}

/** The operators of a range field. */
export interface RangeFilter<T> {
  /** Equal to this. `null` matches NULL. */
  eq?: T | null;
  /** Not equal to this. Keeps rows that are NULL. */
  ne?: T | null;
  /** Whether it is NULL. */
  isNull?: boolean;
}

/** The operators of an array field. */
export interface ArrayFilter<TElement> extends RangeFilter<readonly TElement[]> {
  /** Holds this item. */
  has?: TElement;
  /** Holds at least one of these items. */
  hasSome?: readonly TElement[];
  /** Holds all of these items. */
  hasEvery?: readonly TElement[];
}

/** The operators of a JSONB field. */
export interface JsonFilter<T> {
  /** Equal to this. `null` matches NULL. */
  eq?: T | null;
  /** PostgreSQL's `@>`. */
  contains?: Overlapping<Partial<T>> | JsonValue;
  /** Has this key at its top level. */
  hasKey?: string;
  /** Whether it is NULL. */
  isNull?: boolean;
}

type JsonScalar = string | number | boolean;

/** The operators of a value inside a JSON field. A value of another JSON type fails a comparison. */
export interface JsonPathFilter
  extends ScalarFilter<JsonScalar>,
    Omit<TextFilter<string | number>, keyof ScalarFilter<unknown>> {
  /** The keys and list positions that lead to the value. */
  path: readonly (string | number)[];
  hasKey?: undefined;
}

/** The operators of a timestamp field. A day is `'YYYY-MM-DD'`. */
export interface TimestampFilter extends OrderedFilter<InputValue<Date>> {
  /** Any time on this day. */
  day?: string;
  /** From the start of this day. */
  fromDay?: string;
  /** Until the end of this day. */
  toDay?: string;
  /** The IANA name of the zone that the days are in. By default, Sequelize's. */
  timeZone?: string;
}

interface FilterByKind<T> {
  text: T | null | TextFilter<T>;
  enum: T | null | OrderedFilter<T>;
  number: T | null | OrderedFilter<T>;
  date: InputValue<Date> | null | TimestampFilter;
  boolean: T | null | ScalarFilter<T>;
  blob: T | null | ScalarFilter<T>;
  array: null | ArrayFilter<T extends readonly (infer TElement)[] ? InputValue<TElement> : never>;
  range: null | RangeFilter<T>;
  json: JsonFilter<T> | JsonPathFilter;
  unknown: unknown;
}

/** What `where` takes for a field of type `T`. */
export type FieldFilter<T> = FilterByKind<Exclude<T, null | undefined>>[KindOf<T>];

/** The filter of a to-many relation. */
export interface ManyFilter<TWhere> {
  /** At least one related row matches. */
  some?: TWhere;
  /** No related row matches. */
  none?: TWhere;
  /** All related rows match. Also true of a row with no related rows. */
  every?: TWhere;
}

type RelationFilter<TMany, TWhere> = TMany extends true ? ManyFilter<TWhere> : TWhere | null;

type FilterableAlias<V extends View, TAllowed> = {
  [K in Alias<V>]: [AllowedIn<TAllowed, K>] extends [never] ? never : K;
}[Alias<V>];

interface LogicDocs {
  /** All of these filters hold. */
  AND: unknown;
  /** At least one of these filters holds. */
  OR: unknown;
  /** The rows that this filter leaves out. */
  NOT: unknown;
}

type Logic = keyof LogicDocs;

/** A type that is mapped over these keys shows their comments on hover. Any name at all takes in those three. */
type WhereKeys<TName extends string> = string extends TName
  ? Record<TName, unknown>
  : Record<TName, unknown> & LogicDocs;

/** A filter on the fields and relations of `V` that the allow-list `TAllowed` leaves. Its entries are ANDed. */
export type Where<V extends View, TAllowed = string> = {
  [K in keyof WhereKeys<(Names<V['fields']> & TAllowed) | FilterableAlias<V, TAllowed>>]?: K extends Logic
    ? Where<V, TAllowed> | readonly Where<V, TAllowed>[]
    : K extends Alias<V>
      ? RelationFilter<V['relations'][K]['many'], Where<Brief & V['relations'][K], AllowedIn<TAllowed, K>>>
      : FieldFilter<V['fields'][K & keyof V['fields']]>;
};
