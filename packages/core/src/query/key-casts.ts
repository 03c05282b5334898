import type { Column } from '../model/column.js';
import { type Sql, sql } from '../sql/sql.js';

type Family = 'integer' | 'uuid' | 'text';

const families: Record<string, Family> = {
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  uuid: 'uuid',
  text: 'text',
  varchar: 'text',
  bpchar: 'text',
  citext: 'text',
};

const familyOf = ({ catalog }: Column): Family | undefined => families[catalog?.type.name ?? ''];

/** Whether one of two columns that refer to each other is text, and the other is not. */
export function differInType(a: Column, b: Column): boolean {
  const [first, second] = [familyOf(a), familyOf(b)];
  return first !== undefined && second !== undefined && first !== second;
}

/** A value of the column `from` in the type of the column `to`, so that an index on that one can find it. */
export function asKeyOf(value: Sql, from: Column, to: Column): Sql {
  if (!differInType(from, to)) return value;
  if (familyOf(to) === 'text') return sql`${value}::text`;
  // Text that is not how PostgreSQL writes such a key refers to no row, in either direction.
  return familyOf(to) === 'uuid'
    ? sql`CASE WHEN ${value}::text ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN ${value}::text::uuid END`
    : sql`CASE WHEN ${value}::text ~ '^(0|-?[1-9][0-9]{0,17}|[1-8][0-9]{18})$' THEN ${value}::text::int8 END`;
}
