import type { Column } from '../model/column.js';
import type { Entity, RelationInfo } from '../resource/entity.js';
import { type Filter, MODIFIERS } from '../schema/input/where.js';
import { and, not, or, TRUE } from '../sql/conditions.js';
import type { Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { fieldValue, type RowConditions } from './expressions.js';
import { operatorsSql } from './operators.js';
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
      : (compile({ entity, place }, { [name]: value }, context) ?? []),
  );
}

/** A part whose entries are all `undefined` is itself absent, so `NOT: { status: undefined }` is no filter. */
type Compiled = Sql | undefined;

/** What a part of a filter is about, and where it is in the input. */
interface Subject {
  entity: Entity;
  place: string;
}

function combine(parts: Compiled[], operator: (conditions: Sql[]) => Sql): Compiled {
  const present = parts.filter((part) => part !== undefined);
  return parts.length > 0 && present.length === 0 ? undefined : operator(present);
}

function compile(subject: Subject, filter: Filter, context: FilterContext): Compiled {
  const { entity } = subject;
  const conditions = Object.entries(filter).map(([name, value]): Compiled => {
    if (value === undefined) return undefined;
    const place = `${subject.place}.${name}`;
    const each = () =>
      (value as Filter[]).map((item, index) => compile({ entity, place: `${place}.${index}` }, item, context));
    if (name === 'AND') return combine(each(), and);
    if (name === 'OR') return combine(each(), or);
    if (name === 'NOT') return combine(each(), (parts) => not(or(parts)));
    const relation = entity.relations.get(name);
    if (relation) return compileRelation({ entity, relation, place }, value as Filter | null, context);

    const operators = value as Values;
    const operands = Object.entries(operators).filter(([operator]) => !MODIFIERS.includes(operator));
    if (operands.length > 0 && operands.every(([, operand]) => operand === undefined)) return undefined;
    const column = entity.fields.get(name) as Column;
    checkShown(entity, { via: [], column }, { rowConditions: context.rowConditions, place });
    const own = fieldValue(entity, column, context.rowConditions);
    return context.field?.(own, column, operators) ?? operatorsSql(own, column.type, operators, context.subqueries);
  });
  return combine(conditions, and);
}

function compileRelation(
  { entity, relation, place }: Subject & { relation: RelationInfo },
  filter: Filter | null,
  context: FilterContext,
): Compiled {
  const { subqueries } = context;
  if (filter === null) return subqueries.exists(entity, relation, () => TRUE, true);
  const conditions = Object.entries(relation.many ? filter : { some: filter }).map(([quantifier, inner]) => {
    const subject = { entity: relation, place: relation.many ? `${place}.${quantifier}` : place };
    const condition = () => {
      const own = inner === undefined ? undefined : compile(subject, inner as Filter, context);
      return own && quantifier === 'every' ? not(own) : own;
    };
    return subqueries.exists(entity, relation, condition, quantifier !== 'some');
  });
  return combine(conditions, and);
}
