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
  return (filter && compile(entity, filter, context)) ?? TRUE;
}

/** A part whose entries are all `undefined` is itself absent, so `NOT: { status: undefined }` is no filter. */
type Compiled = string | undefined;

function join(parts: Compiled[], combine: (conditions: string[]) => string): Compiled {
  const present = parts.filter((part) => part !== undefined);
  return parts.length > 0 && present.length === 0 ? undefined : combine(present);
}

function compile(entity: Entity, filter: Filter, context: FilterContext): Compiled {
  const conditions = Object.entries(filter).map(([name, value]): Compiled => {
    if (value === undefined) return undefined;
    const each = () => (value as Filter[]).map((item) => compile(entity, item, context));
    if (name === 'AND') return join(each(), and);
    if (name === 'OR') return join(each(), or);
    if (name === 'NOT') return join(each(), (parts) => not(or(parts)));
    const relation = entity.relations.get(name);
    if (relation) return compileRelation({ parent: entity, relation }, value as Filter | null, context);

    const operands = Object.entries(value as Values).filter(([operator]) => operator !== 'caseInsensitive');
    if (operands.length > 0 && operands.every(([, operand]) => operand === undefined)) return undefined;
    const column = entity.fields.get(name) as Column;
    const subject = columnOf(entity, column);
    return context.field?.(subject, column, value as Values) ?? operatorsSql(subject, column.type, value as Values);
  });
  return join(conditions, and);
}

function compileRelation(
  { parent, relation }: { parent: Entity; relation: Relation },
  filter: Filter | null,
  context: FilterContext,
): Compiled {
  const some = (condition: string) => existsRelated(parent, relation, { condition, bounds: context.bounds });
  // PostgreSQL plans `NOT EXISTS` as an anti-join, which it does not do for `not()`'s form.
  const none = (condition: string) => (condition === FALSE ? TRUE : `NOT ${some(condition)}`);
  const quantifiers: Record<string, (condition: string) => string> = {
    some,
    none,
    every: (condition) => none(not(condition)),
  };
  if (filter === null) return none(TRUE);
  const conditions = Object.entries(relation.many ? filter : { some: filter }).map(([quantifier, inner]) => {
    const condition = inner === undefined ? undefined : compile(relation, inner as Filter, context);
    return condition && quantifiers[quantifier]?.(condition);
  });
  return join(conditions, and);
}
