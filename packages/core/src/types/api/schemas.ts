import type { ZodObject, ZodOptional, ZodType } from 'zod/v4';
import type { Where } from '../inputs/where.js';
import type { AnyResource } from '../model/resource.js';
import type { Row } from '../model/rows.js';
import type { ParsedValue } from '../model/values.js';
import type { Flat, Given, Or } from '../utils.js';

type FieldSchema<T> = ZodType<ParsedValue<T>, T>;

/** A zod object, so that `.shape`, `.pick` and `.extend` are there. */
type ObjectSchema<T> = ZodObject<
  Flat<{ [K in keyof T]-?: undefined extends T[K] ? ZodOptional<FieldSchema<Required<T>[K]>> : FieldSchema<T[K]> }>
>;

/** What `createSchemas` returns. A schema given in the `schemas` option comes back as it is. */
export interface CrudSchemas<R extends AnyResource> {
  /** A row as the procedures return it. */
  row: Or<Given<R['schemas'], 'output'>, ObjectSchema<Row<R>>>;
  /** The `data` of `create`. */
  create: Or<Given<R['schemas'], 'create'>, ObjectSchema<R['create']>>;
  /** The `data` of `update`. */
  update: Or<Given<R['schemas'], 'update'>, ObjectSchema<R['update']>>;
  /** A filter. It comes out unchanged, ready to pass to a procedure or a crud. */
  where: ZodType<Where<R, R['filterable']>, Where<R, R['filterable']>>;
}
