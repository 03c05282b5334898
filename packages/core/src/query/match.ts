import type { Entity } from '../resource/entity.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Filter } from '../schema/input/where.js';
import type { MatchInput } from '../schema/inputs.js';
import { and, FALSE, TRUE } from '../sql/conditions.js';
import { fromClient, type Sql } from '../sql/sql.js';
import { filterConditions } from './filter.js';
import type { RowConditions } from './row-conditions.js';
import { searchSql } from './search.js';
import { Subqueries } from './subqueries.js';

/** The condition for the rows that a call's filter and search match, among those that it may touch. */
export function matchSql(
  resource: ResourceInfo,
  { where, search, deleted }: MatchInput,
  rowConditions: RowConditions,
): Sql {
  const allowed = rowConditions.rows(resource, deleted);
  if (!where && !search) return allowed;
  const context = { rowConditions, subqueries: new Subqueries(resource, rowConditions) };
  const conditions = [...filterConditions(resource, where ?? {}, context), searchSql(resource, search, context)];
  return and([allowed, asClientFilter(context.subqueries.all(conditions))]);
}

/** The condition that a filter alone puts on an entity's rows. */
export function filterSql(
  entity: Entity,
  where: Filter,
  { rowConditions, place }: { rowConditions: RowConditions; place: string },
): Sql {
  const context = { rowConditions, subqueries: new Subqueries(entity, rowConditions) };
  return asClientFilter(context.subqueries.all(filterConditions(entity, where, context, place)));
}

/** The constant conditions are known by their identity. */
const asClientFilter = (condition: Sql): Sql =>
  condition === TRUE || condition === FALSE ? condition : fromClient(condition);
