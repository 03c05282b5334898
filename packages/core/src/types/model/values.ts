import type { Overlapping } from '../utils.js';

/** Any value that JSON can hold. */
export type JsonValue = string | number | boolean | null | readonly JsonValue[] | { readonly [key: string]: JsonValue };

/** What a client gets for an attribute that the model declares as `T`. */
export type WireValue<T> = T extends Uint8Array
  ? Uint8Array
  : T extends bigint
    ? string
    : T extends readonly Uint8Array[]
      ? T extends readonly never[]
        ? T
        : Uint8Array[]
      : T;

/** What a client may send for a field of type `T`: a date can also be an ISO string. */
export type InputValue<T> = T extends Date
  ? Overlapping<Date> | string
  : T extends readonly Date[]
    ? T extends readonly never[]
      ? T
      : readonly InputValue<Date>[]
    : T;

/** Undoes `InputValue`: what a schema yields for that input. */
export type ParsedValue<T> = unknown extends T
  ? T
  : Date extends T
    ? Date | Exclude<T, Date | string>
    : T extends readonly (infer TElement)[]
      ? Date extends TElement
        ? ParsedValue<TElement>[]
        : T
      : T;

type Scalar = string | number | boolean | Date | Uint8Array;

interface RangeBound {
  value: unknown;
  inclusive: boolean;
}

/** The family of column that a field's TypeScript type points to. It decides the field's operators. */
export type KindOf<T> = unknown extends T ? 'unknown' : KindOfPresent<NonNullable<T>>;

// The brackets keep a union whole: one that mixes families can only be JSON.
type KindOfPresent<T> = [T] extends [string]
  ? KindOfString<T>
  : [T] extends [number]
    ? 'number'
    : [T] extends [Date | string]
      ? 'date'
      : [T] extends [boolean]
        ? 'boolean'
        : [T] extends [Uint8Array]
          ? 'blob'
          : [T] extends [string | number]
            ? 'number'
            : KindOfStructure<T>;

// A record over literals has required keys; over `string`, a branded string or a template, it has none.
type KindOfString<T> = Record<never, never> extends Record<T & string, true> ? 'text' : 'enum';

type KindOfStructure<T> = [T] extends [readonly RangeBound[]]
  ? 'range'
  : [T] extends [readonly (Scalar | null)[]]
    ? 'array'
    : 'json';

/** The kinds with `lt` and `gt`, and with a minimum and a maximum. */
export type OrderedKind = 'text' | 'enum' | 'number' | 'date';

/** The kinds that can be sorted and grouped by. */
export type ScalarKind = OrderedKind | 'boolean' | 'blob';

/** The names of the fields of some kinds. A field of unknown type may be of any. */
export type NamesOfKind<TFields, TKind, K = keyof TFields> = K extends keyof TFields & string
  ? KindOf<TFields[K]> extends TKind | 'unknown'
    ? K
    : never
  : never;
