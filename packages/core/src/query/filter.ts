import type { Column } from '../model/column.js';
import type { Entity, RelationInfo } from '../resource/entity.js';
import { type Filter, MODIFIERS } from '../schema/input/where.js';
import { and, not, or, TRUE } from '../sql/conditions.js';
import type { Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { fieldValue } from './expressions.js';
import { operatorsSql } from './operators.js';
import type { RowConditions } from './row-conditions.js';
import type { Subqueries } from './subqueries.js';
import { checkShown } from './visibility.js';

/** How a filter's leaves become SQL. */
export interface FilterContext {
  rowConditions: RowConditions;
  subqueries: Subqueries;
  /** Stands in for `operatorsSql`. */
  field?(value: Sql, column: Column, operators: Values): Sql;
}

/**
 * Compiles a parsed filter, into conditions that must all hold. Its logic has two values: a comparison with NULL is
 * false, so its `NOT` is true.
 */
export function filterConditions(entity: Entity, filter: Filter, context: FilterContext, place = 'where'): Sql[] {
  return Object.entries(filter).flatMap(([name, value]) =>
    name === 'AND' && value
      ? (value as Filter[]).flatMap((item, index) => filterConditions(entity, item, context, `${place}.AND.${index}`))
      : (compileFilter({ entity, place }, { [name]: value }, context) ?? []),
  );
}

/** A part whose entries are all `undefined` is itself absent, so `NOT: { status: undefined }` is no filter. */
type OptionalCondition = Sql | undefined;

/** What a part of a filter is about, and where it is in the input. */
interface FilterPosition {
  entity: Entity;
  place: string;
}

function combine(parts: OptionalCondition[], operator: (conditions: Sql[]) => Sql): OptionalCondition {
  const present = parts.filter((part) => part !== undefined);
  return parts.length > 0 && present.length === 0 ? undefined : operator(present);
}

function compileFilter(position: FilterPosition, filter: Filter, context: FilterContext): OptionalCondition {
  const { entity } = position;
  const conditions = Object.entries(filter).map(([name, value]): OptionalCondition => {
    if (value === undefined) return undefined;
    const place = `${position.place}.${name}`;
    const each = () =>
      (value as Filter[]).map((item, index) => compileFilter({ entity, place: `${place}.${index}` }, item, context));
    if (name === 'AND') return combine(each(), and);
    if (name === 'OR') return combine(each(), or);
    if (name === 'NOT') return combine(each(), (parts) => not(or(parts)));
    const relation = entity.relations.get(name);
    if (relation) return compileRelation({ entity, relation, place }, value as Filter | null, context);

    return compileField({ entity, place }, entity.fields.get(name) as Column, value as Values, context);
  });
  return combine(conditions, and);
}

function compileField(
  { entity, place }: FilterPosition,
  column: Column,
  operators: Values,
  context: FilterContext,
): OptionalCondition {
  const operands = Object.entries(operators).filter(([operator]) => !MODIFIERS.includes(operator));
  if (operands.length > 0 && operands.every(([, operand]) => operand === undefined)) return undefined;
  const { rowConditions, subqueries } = context;
  checkShown(entity, { via: [], column }, { rowConditions, place });
  const value = fieldValue(entity, column, rowConditions);
  return context.field?.(value, column, operators) ?? operatorsSql(value, column.type, operators, subqueries);
}

function compileRelation(
  { entity, relation, place }: FilterPosition & { relation: RelationInfo },
  filter: Filter | null,
  context: FilterContext,
): OptionalCondition {
  const { subqueries } = context;
  if (filter === null) return subqueries.exists(entity, relation, () => TRUE, true);
  const conditions = Object.entries(relation.many ? filter : { some: filter }).map(([quantifier, inner]) => {
    const position = { entity: relation, place: relation.many ? `${place}.${quantifier}` : place };
    const condition = () => {
      const test = inner === undefined ? undefined : compileFilter(position, inner as Filter, context);
      // `every` holds if no related row fails the test.
      return test && quantifier === 'every' ? not(test) : test;
    };
    return subqueries.exists(entity, relation, condition, quantifier !== 'some');
  });
  return combine(conditions, and);
}
