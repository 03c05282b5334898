import { type OrderTerm, type Path, totalOrder } from '../model/entity.js';
import type { OrderEntry } from '../model/options.js';
import type { Resource } from '../model/resource.js';
import { and } from '../model/sql.js';
import type { MatchInput } from '../schema/inputs.js';
import { filterSql } from './filter.js';
import { searchSql } from './search.js';
import type { Bounds } from './sources.js';

/** The condition for the rows that a call's filter and search match, within its bounds. */
export function matchSql(resource: Resource, { where, search, deleted }: MatchInput, bounds: Bounds): string {
  return and([bounds(resource, deleted), filterSql(resource, where, { bounds }), searchSql(resource, search, bounds)]);
}

/** The order that a call asks for, if it asks for one. */
export function requestedOrder(resource: Resource, orderBy: OrderEntry[] | undefined): OrderTerm[] | undefined {
  if (!orderBy?.length) return undefined;
  return totalOrder(resource.table, orderBy, (name) => resource.sortable.get(name) as Path);
}
