import type { Column } from '../model/column.js';
import type { Resource } from '../model/resource.js';
import { whereClause } from '../model/sql.js';
import type { AggregateInput, Measure } from '../schema/inputs.js';
import { matchSql } from './match.js';
import { type Bounds, columnOf, fromTable } from './sources.js';

/** One value of an aggregate's entry: `sum.total`, `group.country`. */
export interface Figure {
  part: Measure | 'group';
  column: Column;
}

export function figuresOf({ fields }: Resource, input: AggregateInput): Figure[] {
  return (['group', 'sum', 'avg', 'min', 'max'] as const).flatMap((part) =>
    (input[part === 'group' ? 'groupBy' : part] ?? []).map((name) => ({ part, column: fields.get(name) as Column })),
  );
}

/** The query for an aggregate. Each figure's result column is named by its place in `figuresOf`. */
export function aggregateSql(resource: Resource, input: AggregateInput, bounds: Bounds): string {
  const figures = figuresOf(resource, input);
  const list = figures.map((figure, index) => `${figureSql(columnOf(resource, figure.column), figure)} AS "~${index}"`);
  const groups = figures.filter(({ part }) => part === 'group').map(({ column }) => columnOf(resource, column));
  const grouping = groups.length > 0 ? ` GROUP BY ${groups.join(', ')} ORDER BY ${groups.join(', ')}` : '';
  return (
    `SELECT ${['count(*) AS "count"', ...list].join(', ')} FROM ${fromTable(resource.table)}` +
    `${whereClause(matchSql(resource, input, bounds))}${grouping} LIMIT ${resource.limits.maxListRows + 1}`
  );
}

function figureSql(value: string, { part, column: { type } }: Figure): string {
  if (part === 'group') return value + type.selectCast;
  if (part === 'min' || part === 'max') return `${part}(${value})${type.selectCast}`;
  // PostgreSQL would add up a `real` column in single precision.
  return `${part}(${type.exact ? value : `${value}::float8`})::text`;
}
