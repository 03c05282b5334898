import type { Field, Measure } from '../resource/field.js';
import { EMPTY, raw, type Sql, sql } from '../sql/sql.js';

/**
 * The `sum`, `avg`, `min` or `max` of a value. With `repeatable`, floats are added in order, so that the same rows
 * always give the same total, as a cursor needs.
 */
export function measureSql(measure: Measure, { type }: Field, value: Sql, repeatable = false): Sql {
  if (measure === 'min' || measure === 'max') return sql`${raw(measure)}(${value})`;
  const cast = repeatable && type.total === 'number' ? sql`::float8` : EMPTY;
  if (type.exact || type.total === 'string') return sql`${raw(measure)}(${value})${cast}`;
  // PostgreSQL would add up a `real` column in single precision.
  const sum = sql`sum(${value}::float8${repeatable ? sql` ORDER BY ${value}` : EMPTY})`;
  // `avg` also adds up the squares, which overflow from 1e154 on.
  return measure === 'sum' ? sum : sql`(${sum} / count(${value}))`;
}
