import type { output, ZodType } from 'zod/v4';
import type { ProcedureName } from '../../resource/procedures.js';
import type { AggregateEntry, AggregateList, AggregateShape } from '../inputs/aggregate.js';
import type { CallArgs, CallOptions, LockOption } from '../inputs/call.js';
import type { CheckedInclude, IncludeInput } from '../inputs/includes.js';
import type { DeletedInput, InputOptional, Inputs, Query } from '../inputs/inputs.js';
import type { AnyResource } from '../model/resource.js';
import type { CallRow, Selection } from '../model/rows.js';
import type { AnySetup } from '../options/setup.js';
import type { ReadResult, ReadShape, Result, Wrapped } from '../results/results.js';

type Args<R extends AnyResource, S extends AnySetup, N extends ProcedureName, TShape, TSchema> = CallArgs<
  S,
  N,
  Inputs<R>[N] & (N extends Query ? DeletedInput : unknown) & TShape,
  N extends InputOptional ? undefined : never,
  CallOptions<R['instance'], TSchema> & (N extends 'get' | 'first' | 'list' ? LockOption : unknown)
>;

type Parsed<TSchema, TRow> = [TSchema] extends [never] ? TRow : output<TSchema>;

/** A method that reads rows. */
export type ReadMethod<R extends AnyResource, S extends AnySetup, N extends ProcedureName> = <
  const I extends CheckedInclude<R, I> | undefined = never,
  const TSelect extends Selection<R> = never,
  TType extends 'offset' | 'cursor' = 'offset',
  TCounted extends boolean = never,
  TSchema extends ZodType = never,
>(
  ...args: Args<R, S, N, ReadShape<N, I, TSelect, TType, TCounted>, TSchema>
) => Promise<ReadResult<R, N, Parsed<TSchema, CallRow<R, I, TSelect>>, S['envelope'], TType, TCounted>>;

/** A method that writes a row and takes `include`. */
export type WriteMethod<R extends AnyResource, S extends AnySetup, N extends ProcedureName> = <
  const I extends CheckedInclude<R, I> | undefined = never,
  TSchema extends ZodType = never,
>(
  ...args: Args<R, S, N, IncludeInput<I>, TSchema>
) => Promise<Result<R, N, Parsed<TSchema, CallRow<R, I>>, S['envelope']>>;

/** A method whose result does not depend on its input. */
export type PlainMethod<R extends AnyResource, S extends AnySetup, N extends ProcedureName> = <
  TSchema extends ZodType = never,
>(
  ...args: Args<R, S, N, unknown, TSchema>
) => Promise<Result<R, N, Parsed<TSchema, CallRow<R>>, S['envelope']>>;

/** The `aggregate` method. */
export type AggregateMethod<R extends AnyResource, S extends AnySetup> = <
  const TGroup extends AggregateList<R, 'groupBy'> = [],
  const TSum extends AggregateList<R, 'sum'> = [],
  const TAvg extends AggregateList<R, 'sum'> = [],
  const TMin extends AggregateList<R, 'min'> = [],
  const TMax extends AggregateList<R, 'min'> = [],
  const TDistinct extends AggregateList<R, 'countDistinct'> = never,
>(
  ...args: Args<R, S, 'aggregate', AggregateShape<TGroup, TSum, TAvg, TMin, TMax, TDistinct>, never>
) => Promise<Wrapped<AggregateEntry<R, TGroup, TSum, TAvg, TMin, TMax, TDistinct>[], S['envelope']>>;

/** What `createCrud` returns: every operation as a method `(input, call?)` whose result type follows the call. */
export interface Crud<R extends AnyResource, S extends AnySetup> {
  /** Only in the types. */
  readonly '~types'?: { resource: R; setup: S };
  /** The row with an `id`, or the only one that matches a filter; else `NOT_FOUND` or `MULTIPLE_RESULTS`. */
  get: ReadMethod<R, S, 'get'>;
  /** The first row that matches, or `null`. */
  first: ReadMethod<R, S, 'first'>;
  /** The rows that match. Too many is an error, never a silent cut. */
  list: ReadMethod<R, S, 'list'>;
  /** How many rows match. */
  count: PlainMethod<R, S, 'count'>;
  /** Whether any row matches. */
  exists: PlainMethod<R, S, 'exists'>;
  /** A page of the kind that `paginationType` names; by default, an offset page. */
  paginate: ReadMethod<R, S, 'paginate'>;
  /** A numbered page, with totals. */
  offsetPaginate: ReadMethod<R, S, 'offsetPaginate'>;
  /** A page of a walk that returns each row once, at the same cost at any depth. */
  cursorPaginate: ReadMethod<R, S, 'cursorPaginate'>;
  /** Inserts a row, and returns it as stored. */
  create: WriteMethod<R, S, 'create'>;
  /** Changes the fields sent: `undefined` leaves one alone, `null` clears it. */
  update: WriteMethod<R, S, 'update'>;
  /** Inserts a row or updates the one that it conflicts with, atomically. */
  upsert: WriteMethod<R, S, 'upsert'>;
  /** Deletes a row, softly if the model is paranoid, and returns it. */
  delete: PlainMethod<R, S, 'delete'>;
  /** Inserts all of the rows or none, and returns them in input order. */
  createMany: PlainMethod<R, S, 'createMany'>;
  /** Upserts all of the rows or none, and returns them in input order. */
  upsertMany: PlainMethod<R, S, 'upsertMany'>;
  /** Updates the rows that match a filter, or each listed row with its own values. */
  updateMany: PlainMethod<R, S, 'updateMany'>;
  /** Deletes the rows that match a filter, which must not be empty. */
  deleteMany: PlainMethod<R, S, 'deleteMany'>;
  /** Brings back a soft-deleted row. */
  restore: PlainMethod<R, S, 'restore'>;
  /** Links rows to a many-to-many relation. */
  addRelated: PlainMethod<R, S, 'addRelated'>;
  /** Unlinks rows from a many-to-many relation. */
  removeRelated: PlainMethod<R, S, 'removeRelated'>;
  /** Replaces the rows of a many-to-many relation. */
  setRelated: PlainMethod<R, S, 'setRelated'>;
  /** Counts, sums, averages and extremes of the rows that match, by group. */
  aggregate: AggregateMethod<R, S>;
  /** The fields, relations and JSON Schemas that this caller may use. */
  describe: PlainMethod<R, S, 'describe'>;
}
