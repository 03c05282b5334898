import { postgresZone, zoneOf } from '../column-types/time-zones.js';
import { fieldError } from '../errors/crud-error.js';
import { unknownName } from '../errors/nearest.js';
import type { Table } from '../model/table.js';
import { expressionField, type Field } from '../resource/field.js';
import type { ResourceInfo } from '../resource/resource.js';
import { type Figure, figureName } from '../schema/input/aggregate.js';
import type { AggregateInput } from '../schema/inputs.js';
import { whereClause } from '../sql/conditions.js';
import { EMPTY, join, label, param, raw, type Sql, sql } from '../sql/sql.js';
import { pathValue, sortedSql } from './expressions.js';
import { matchSql } from './match.js';
import { measureSql } from './measures.js';
import type { RowConditions } from './row-conditions.js';
import { constant, fromTable } from './table-sql.js';
import { checkShown } from './visibility.js';

/** The figures that a call asks for, the groups first. */
export const figuresOf = ({
  groupBy = [],
  sum = [],
  avg = [],
  min = [],
  max = [],
  countDistinct = [],
}: AggregateInput) => [groupBy, sum, avg, min, max, countDistinct].flat();

/** The field whose type a group's or an extreme's value has. */
export function valueField({ table }: ResourceInfo, { path: { column }, period }: Figure): Field {
  if (!period) return column;
  return expressionField(table, column.name, { expression: { kind: 'built', sql: EMPTY }, like: period.of });
}

/** The query for an aggregate. Each figure's result column is named by its place in `figuresOf`. */
export function aggregateSql(resource: ResourceInfo, input: AggregateInput, rowConditions: RowConditions): Sql {
  const { table, limits } = resource;
  const asked = figuresOf(input);
  const sorted = (input.orderBy ?? []).flatMap(({ field }) => (typeof field === 'string' ? [] : field));
  const figures = [...new Set([...asked, ...sorted])];
  for (const { part, path } of figures)
    checkShown(resource, path, { rowConditions, place: part === 'group' ? 'groupBy' : part });
  const nameAt = (figure: Figure) => label(`~${figures.indexOf(figure)}`);
  const inner = (figure: Figure) => sql`"~g".${nameAt(figure)}`;
  const outer = (figure: Figure) => figureSql(inner(figure), figure);

  const values = figures.map(
    (figure) =>
      sql`${startOfPeriod(table, pathValue(resource, figure.path, rowConditions), figure)} AS ${nameAt(figure)}`,
  );
  const rows = sql`SELECT ${join(values)} FROM ${fromTable(table)}${whereClause(matchSql(resource, input, rowConditions))}`;
  const list = asked.map((figure) => {
    const isValue = figure.part === 'group' || figure.part === 'min' || figure.part === 'max';
    return sql`${firstMidnight(table, outer(figure), figure)}${isValue ? valueField(resource, figure).type.selectCast : sql`::text`} AS ${nameAt(figure)}`;
  });

  const groups = input.groupBy ?? [];
  const order = (input.orderBy ?? []).map(({ field, direction, nulls }, index) => {
    const figure = typeof field === 'string' ? groups.find((group) => figureName(group) === field) : field;
    if (!figure && field !== 'count') {
      const message = unknownName('group or figure', field, ['count', ...asked.map(figureName)]);
      throw fieldError('VALIDATION', `orderBy.${index}.field`, message);
    }
    const descending = direction === 'desc';
    const value = figure && field !== 'count' ? outer(figure) : sql`count(*)`;
    return sortedSql(value, { descending, nullsFirst: nulls ? nulls === 'first' : descending });
  });
  const keys = groups.map(inner);
  const grouping = keys.length > 0 ? sql` GROUP BY ${join(keys)} ORDER BY ${join([...order, ...keys])}` : EMPTY;
  const limit = input.limit === undefined ? constant(limits.maxListRows + 1) : param(input.limit);
  return sql`SELECT ${join([sql`count(*) AS "count"`, ...list])} FROM (${rows}) AS "~g"${grouping} LIMIT ${limit}`;
}

function figureSql(value: Sql, { part, path }: Figure): Sql {
  if (part === 'group') return value;
  return part === 'countDistinct' ? sql`count(DISTINCT ${value})` : measureSql(part, path.column, value);
}

const zoneSql = ({ sequelize }: Table, name = zoneOf(sequelize)) => sql`${param(postgresZone(name))}::text`;

/** Where clocks go back to midnight, `date_trunc` gives the second one. */
function firstMidnight(table: Table, start: Sql, { period }: Figure): Sql {
  if (period?.of !== 'timestamp' || period.by === 'hour') return start;
  const [earlier, zone] = [sql`(${start} - interval '1 hour')`, zoneSql(table, period.timeZone)];
  return sql`(CASE WHEN ${earlier} AT TIME ZONE ${zone} = ${start} AT TIME ZONE ${zone} THEN ${earlier} ELSE ${start} END)`;
}

function startOfPeriod(table: Table, value: Sql, { path, period }: Figure): Sql {
  if (!period) return value;
  const unit = raw(`'${period.by}'`);
  if (period.of === 'date') return sql`date_trunc(${unit}, ${value}::timestamp)::date`;
  // Sequelize writes a time that has no zone by the clock of its own.
  const isZoneless = /^(timestamp|date)$/.test(path.column.catalog?.type.name ?? '');
  const time = isZoneless ? sql`${value}::timestamp AT TIME ZONE ${zoneSql(table)}` : sql`${value}::timestamptz`;
  return sql`date_trunc(${unit}, ${time}, ${zoneSql(table, period.timeZone)})`;
}
