import type { Fields } from '../model/model.js';
import type { AnyResource } from '../model/resource.js';
import type { NamesOfKind } from '../model/values.js';
import type { Brief, Flat, Only } from '../utils.js';
import type { RowInput } from './inputs.js';
import type { SentBack } from './sent-back.js';
import type { Where } from './where.js';

/**
 * Stands for the property `K` in a member of a union that does without it. An optional property would make
 * `input.id` and `Input['data']` possibly `undefined` in every app, whether or not it leaves them out. A pattern that
 * matches the name keeps their types, and tools that write JSON Schema skip it, so the members stay distinct.
 */
type Instead<K extends string, T> = { [_ in `${K}${string}` & `${string}${K}`]: T };

type Updated<R extends AnyResource> = Only<Fields<R['instance']>, keyof R['update']>;

// A type with no property would take any object.
type OrRefused<T, TMessage> = [keyof T] extends [never] ? Record<string, TMessage> : T;

// `BIGINT` and `DECIMAL` are strings, so any string may be one.
type Amounts<TFields> = {
  [K in NamesOfKind<TFields, 'number' | 'text'>]?: [TFields[K]] extends [number | null] ? number : number | string;
};

type PatchValue<T> = T extends readonly unknown[] | Date ? T : T extends object ? MergePatch<T> : T;

/** A JSON Merge Patch for an object of type `T`: `null` removes a key, and a list replaces a list. */
export type MergePatch<T> = { [K in keyof T]?: PatchValue<T[K]> | null };

type ObjectPatch<T> = unknown extends T ? object : MergePatch<Exclude<Extract<T, object>, readonly unknown[]>>;

type Patches<TFields> = { [K in NamesOfKind<TFields, 'json'>]?: ObjectPatch<TFields[K]> };

/** What an update can do besides setting values. */
export interface Adjustments<R extends AnyResource> {
  /** Amounts to add to numeric fields, atomically. NULL counts as 0. */
  increment?: OrRefused<Flat<Amounts<Updated<R>>>, 'No writable field is a number'>;
  /** A JSON Merge Patch for each JSON field, applied atomically. */
  merge?: OrRefused<Flat<Patches<Updated<R>>>, 'No writable field is JSON'>;
}

/** What an update changes: at least one of `data`, `increment` and `merge`. */
type Change<R extends AnyResource, TData> =
  | (Adjustments<R> & {
      /** The fields to write: `undefined` leaves one alone, and `null` clears it. */
      data: TData;
    })
  | (Instead<'data', TData> &
      (
        | (Adjustments<R> & Required<Pick<Adjustments<R>, 'increment'>>)
        | (Required<Pick<Adjustments<R>, 'merge'>> & Instead<'increment', Required<Adjustments<R>>['increment']>)
      ));

interface Condition<R extends AnyResource> {
  /** Names the one row in place of `id`, or beside it is a condition that the row must meet. */
  where: Where<Brief & R, R['filterable']>;
}

/** The row that `update` or `delete` is for. */
export type Target<R extends AnyResource> =
  (RowInput<R['id']> & Partial<Condition<R>>) | (Omit<RowInput<R['id']>, 'id'> & Condition<R> & Instead<'id', R['id']>);

/** The `data` of an update of one row: the fields to write, or a row that was read. */
export type RowData<R extends AnyResource> = R['update'] | SentBack<R>;

/** The input of `update`. */
export type UpdateInput<R extends AnyResource> = Flat<Target<R> & Change<R, RowData<Brief & R>>>;

/** The change of one row among several. */
export type RowChange<R extends AnyResource> = Flat<RowInput<R['id']> & Change<R, RowData<Brief & R>>>;

/** The input of `updateMany`: the same change for the rows that match, or a change per row. */
export type UpdateManyInput<R extends AnyResource> =
  | Flat<
      {
        /** Which rows to update. It must not be empty. */
        where: Where<Brief & R, R['filterable']>;
        rows?: undefined;
      } & Change<R, R['update']>
    >
  | {
      where?: undefined;
      data?: undefined;
      increment?: undefined;
      merge?: undefined;
      /** A change for each row. */
      rows: readonly RowChange<R>[];
    };
