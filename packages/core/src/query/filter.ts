import type { Column } from '../model/column.js';
import type { Entity, Relation } from '../model/entity.js';
import type { Values } from '../model/internals.js';
import { and, FALSE, not, or, TRUE } from '../model/sql.js';
import type { Filter } from '../schema/where.js';
import { operatorsSql } from './operators.js';
import { type Bounds, columnOf, existsRelated } from './sources.js';

/** How a filter's leaves become SQL. */
export interface FilterContext {
  bounds: Bounds;
  /** Stands in for `operatorsSql`. */
  field?(value: string, column: Column, operators: Values): string;
}

/** Compiles a parsed filter. Its logic has two values: a comparison with NULL is false, so its `NOT` is true. */
export function filterSql(entity: Entity, filter: Filter | undefined, context: FilterContext): string {
  if (!filter) return TRUE;
  const conditions = Object.entries(filter).map(([name, value]) => {
    if (value === undefined) return TRUE;
    const each = () => (value as Filter[]).map((item) => filterSql(entity, item, context));
    if (name === 'AND') return and(each());
    if (name === 'OR') return or(each());
    if (name === 'NOT') return not(or(each()));
    const relation = entity.relations.get(name);
    if (relation) return relationSql({ parent: entity, relation }, value as Filter | null, context);
    const column = entity.fields.get(name) as Column;
    const subject = columnOf(entity, column);
    return context.field?.(subject, column, value as Values) ?? operatorsSql(subject, column.type, value as Values);
  });
  return and(conditions);
}

function relationSql(
  { parent, relation }: { parent: Entity; relation: Relation },
  filter: Filter | null,
  context: FilterContext,
) {
  const exists = (condition: string) => existsRelated(parent, relation, { condition, bounds: context.bounds });
  // PostgreSQL plans `NOT EXISTS` as an anti-join, which it does not do for `not()`'s form.
  const lacks = (condition: string) => (condition === FALSE ? TRUE : `NOT ${exists(condition)}`);
  const inner = (item: unknown) => filterSql(relation, item as Filter, context);
  if (filter === null) return lacks(TRUE);
  if (!relation.many) return exists(inner(filter));
  const { some, none, every } = filter;
  return and([
    some ? exists(inner(some)) : TRUE,
    none ? lacks(inner(none)) : TRUE,
    every ? lacks(not(inner(every))) : TRUE,
  ]);
}
