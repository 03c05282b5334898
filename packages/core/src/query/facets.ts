import type { Entity, Path } from '../model/entity.js';
import type { Resource } from '../model/resource.js';
import { whereClause } from '../model/sql.js';
import type { MatchInput } from '../schema/inputs.js';
import type { Filter } from '../schema/where.js';
import { matchSql } from './match.js';
import { type Bounds, columnOf, fromTable, relatedRows } from './sources.js';

/** The query for one facet: each value with the number of matching rows that have it. */
export function facetSql(
  resource: Resource,
  { path, input }: { path: Path; input: MatchInput },
  bounds: Bounds,
): string {
  const { table, limits } = resource;
  const match = matchSql(resource, { ...input, where: input.where && without(input.where, path) }, bounds);
  let from = `(SELECT * FROM ${fromTable(table)}${whereClause(match)}) AS ${table.alias}`;
  let owner: Entity = resource;
  for (const relation of path.via) {
    const related = relatedRows(relation, columnOf(owner, relation.parentKey), bounds);
    from += ` JOIN ${related.from} ON ${related.tie}`;
    owner = relation;
  }

  const { element } = path.column.type;
  let value = columnOf(owner, path.column);
  if (element) {
    from += ` CROSS JOIN LATERAL unnest(${value}) AS "~e" ("~item")`;
    value = '"~e"."~item"';
  }
  // A row counts once for a value. Unlike `count(DISTINCT …)`, a DISTINCT subquery can hash instead of sorting.
  const mayRepeat = element || path.via.some(({ kind }) => kind !== 'belongsTo');
  const keys = table.key.map((key, index) => `${columnOf(table, key)} AS "~${index}"`).join(', ');
  const pairs = `SELECT ${mayRepeat ? `DISTINCT ${keys}, ` : ''}${value} AS "~value" FROM ${from} WHERE ${value} IS NOT NULL`;
  return (
    `SELECT "~value"${(element ?? path.column.type).selectCast} AS "value", count(*) AS "count" FROM (${pairs}) AS "~f" ` +
    `GROUP BY "~value" ORDER BY 2 DESC, "~value" LIMIT ${limits.maxFacetValues}`
  );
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
