import type { Flat, KeysOfEach, Or, Returned } from '../utils.js';
import type { RelatedResource } from './relations.js';

/** The names of the fields that an `assign` sets, in either form. */
type Assigned<TAssign> = KeysOfEach<Or<Returned<TAssign>, TAssign>>;

/** Which of `assign` and `assignOnCreate` are one function in the options `O`. */
export type AssignFunctions<O, K = 'assign' | 'assignOnCreate'> = K extends keyof O
  ? [Returned<O[K]>] extends [never]
    ? never
    : K
  : never;

// A limit matters only to nested writes.
type Unshaping<TEntry> = 'scope' | 'orderBy' | ('write' extends keyof TEntry ? never : 'limit');

type EntryConfig<TEntry> = Flat<{
  -readonly [K in keyof TEntry as Exclude<K, Unshaping<TEntry>>]: K extends 'relations'
    ? EntriesConfig<TEntry[K]>
    : K extends 'crud'
      ? TEntry[K] extends 'self'
        ? 'self'
        : RelatedResource<TEntry[K]>
      : TEntry[K];
}>;

type EntriesConfig<TEntries> = Flat<{ -readonly [K in keyof TEntries]: EntryConfig<TEntries[K]> }>;

/** What is kept of the option `T`, for each option that is not kept whole. */
interface Reduced<T> {
  assign: Assigned<T>;
  assignOnCreate: Assigned<T>;
  relations: EntriesConfig<T>;
  computed: Flat<{ -readonly [K in keyof T]: Flat<Omit<T[K], 'where' | 'sql'>> }>;
  fieldAccess: Flat<{ -readonly [K in keyof T]: keyof T[K] }>;
  fullText: true;
}

type ListOption = 'key' | 'hidden' | 'writeOnly' | 'readOnly' | 'filterable' | 'sortable' | 'searchable' | 'facets';
type ShapingOption = ListOption | 'defaultInclude' | 'schemas' | 'optimisticLock' | keyof Reduced<unknown>;

/** The options that shape the types, without callbacks: this is what lands in an app's declaration files. */
export type Config<O> = Flat<{
  -readonly [K in keyof O as K & ShapingOption]: K extends keyof Reduced<unknown> ? Reduced<O[K]>[K] : O[K];
}>;
