import { fieldError } from '../errors/crud-error.js';
import { type Entity, type OrderTerm, type Path, totalOrder } from '../resource/entity.js';
import { expressionField } from '../resource/field.js';
import type { OrderEntry } from '../resource/options.js';
import type { ResourceInfo } from '../resource/resource.js';
import { RELEVANCE, type ReadInput } from '../schema/inputs.js';
import { relevanceSql } from './full-text.js';
import type { RowConditions } from './row-conditions.js';
import { checkShown } from './visibility.js';

interface OrderRequest {
  orderBy: OrderEntry[];
  /** The path for each entry, unless the entry says nothing in this call. */
  pathOf(entry: OrderEntry, place: string): Path | undefined;
  place: string;
}

/** The order that a client's entries give, if they give any. */
export function askedOrder(
  entity: Entity,
  { orderBy, pathOf, place }: OrderRequest,
  rowConditions: RowConditions,
): OrderTerm[] | undefined {
  const paths = new Map<string, Path>();
  for (const [index, entry] of orderBy.entries()) {
    if (paths.has(entry.field)) continue;
    const at = `${place}.${index}.field`;
    const path = pathOf(entry, at);
    if (!path) continue;
    checkShown(entity, path, { rowConditions, place: at });
    paths.set(entry.field, path);
  }
  const entries = orderBy.filter(({ field }) => paths.has(field));
  return entries.length > 0 ? totalOrder(entity, entries, (name) => paths.get(name) as Path) : undefined;
}

/** The order that a call asks for, if it asks for one. */
export function requestedOrder(resource: ResourceInfo, { orderBy, search }: ReadInput, rowConditions: RowConditions) {
  if (!orderBy) return undefined;
  const pathOf = ({ field }: OrderEntry, place: string): Path | undefined => {
    if (field !== RELEVANCE || !resource.fullText) return resource.sortable.get(field);
    if (search?.matchMode !== 'fullText')
      throw fieldError('VALIDATION', place, `${RELEVANCE} needs a full-text search`);
    // An empty search box ranks nothing.
    const sql = relevanceSql(resource, search, rowConditions);
    if (!sql) return undefined;
    const column = expressionField(resource.table, field, {
      expression: { kind: 'built', sql },
      like: 'number',
      nullable: false,
    });
    // A cursor's rank means nothing to another search.
    const ranking = [field, search.query, search.fields, search.ignoreAccents];
    return { name: JSON.stringify(search.prefix ? [...ranking, 'prefix'] : ranking), via: [], column };
  };
  return askedOrder(resource, { orderBy, pathOf, place: 'orderBy' }, rowConditions);
}
