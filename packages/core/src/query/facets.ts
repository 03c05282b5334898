import type { Entity, Path } from '../resource/entity.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Filter } from '../schema/input/where.js';
import type { MatchInput } from '../schema/inputs.js';
import { whereClause } from '../sql/conditions.js';
import { EMPTY, join, label, type Sql, sql } from '../sql/sql.js';
import { fieldValue, rowsOfParent } from './expressions.js';
import { matchSql } from './match.js';
import { rowColumns } from './row-columns.js';
import type { RowConditions } from './row-conditions.js';
import { countSql } from './select.js';
import type { DbRow } from './selection.js';
import { columnOf, constant, fromTable } from './table-sql.js';

/**
 * The one query for some facets, and for the total if it is wanted. Their values differ in type, so each has columns of
 * its own, and a row holds those of one.
 */
export function facetsSql(
  resource: ResourceInfo,
  { paths, input, total }: { paths: Path[]; input: MatchInput; total: boolean },
  rowConditions: RowConditions,
): Sql {
  const parts = paths.map((path, index) => {
    const names = join(['value', 'count', 'rank'].map((name) => label(`${name}${index}`)));
    return sql`(${facetSql(resource, { path, input }, rowConditions)}) AS ${label(`~f${index}`)} (${names})`;
  });
  if (total) parts.push(sql`(${countSql(resource, input, rowConditions)}) AS "~t"`);
  const joined = parts.map((part, index) => (index === 0 ? part : sql` FULL JOIN ${part} ON FALSE`));
  return sql`SELECT * FROM ${join(joined, '')}`;
}

/** The values of the facet at an index, most frequent first. */
export const facetIn = (rows: DbRow[], index: number) =>
  rows
    .filter((row) => row[`rank${index}`] !== null)
    .sort((a, b) => Number(a[`rank${index}`]) - Number(b[`rank${index}`]))
    .map((row) => ({ value: row[`value${index}`], count: Number(row[`count${index}`]) }));

export const totalIn = (rows: DbRow[]): number => Number(rows.find(({ count }) => count !== null)?.count);

/** Each value of a facet, with the number of matching rows that have it, and its rank. */
function facetSql(
  resource: ResourceInfo,
  { path, input }: { path: Path; input: MatchInput },
  rowConditions: RowConditions,
): Sql {
  const { table, limits } = resource;
  const { element } = path.column.type;
  // A row counts once for a value. Unlike `count(DISTINCT …)`, a DISTINCT subquery can hash instead of sorting.
  const mayRepeat = element || path.via.some(({ kind }) => kind !== 'belongsTo');
  const numbered = mayRepeat && table.key.length === 0 ? sql`, row_number() OVER () AS "~row"` : EMPTY;
  const identity = numbered === EMPTY ? table.key.map((key) => columnOf(table, key)) : [sql`"~row"`];

  const match = matchSql(resource, { ...input, where: input.where && without(input.where, path) }, rowConditions);
  let joins = EMPTY;
  let owner: Entity = resource;
  for (const relation of path.via) {
    const related = rowsOfParent(owner, relation, rowConditions);
    joins = sql`${joins} JOIN ${related.from} ON ${related.tie}`;
    owner = relation;
  }
  let value = fieldValue(owner, path.column, rowConditions);
  if (element) {
    joins = sql`${joins} CROSS JOIN LATERAL unnest(${value}) AS "~e" ("~item")`;
    value = sql`"~e"."~item"`;
  }
  const distinct = mayRepeat ? sql`DISTINCT ${join(identity)}, ` : EMPTY;
  const columns = rowColumns(resource, [distinct, value, joins]);
  const from = sql`(SELECT ${columns}${numbered} FROM ${fromTable(table)}${whereClause(match)}) AS ${table.alias}${joins}`;
  const pairs = sql`SELECT ${distinct}${value} AS "~value" FROM ${from} WHERE ${value} IS NOT NULL`;
  const counts = sql`SELECT "~value", count(*) AS "~count" FROM (${pairs}) AS "~f"
    GROUP BY "~value" ORDER BY 2 DESC, "~value" LIMIT ${constant(limits.maxFacetValues)}`;
  return sql`SELECT "~value"${(element ?? path.column.type).selectCast}, "~count",
    row_number() OVER (ORDER BY "~count" DESC, "~value") FROM (${counts}) AS "~c"`;
}

/** A filter without its top-level condition on a path, so that a facet still shows the values not chosen. */
function without(filter: Filter, { via, column }: Pick<Path, 'via' | 'column'>): Filter {
  const [relation, ...rest] = via;
  if (!relation) return { ...filter, [column.name]: undefined };
  const inner = { via: rest, column };
  const strip = (item: unknown) => (item ? without(item as Filter, inner) : undefined);
  const entry = filter[relation.name] as Filter | null | undefined;
  if (!relation.many || !entry) return { ...filter, [relation.name]: strip(entry) };
  // Taking one condition out of a `none` would narrow the filter, so a `none` that names the path goes whole.
  const namesPath = (entry.none as Filter | undefined)?.[rest[0]?.name ?? column.name] !== undefined;
  const none = namesPath ? undefined : entry.none;
  return { ...filter, [relation.name]: { some: strip(entry.some), every: strip(entry.every), none } };
}
