import { fieldError } from '../errors/crud-error.js';
import type { Column } from '../model/column.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Filter } from '../schema/input/where.js';
import { and, FALSE, TRUE } from '../sql/conditions.js';
import type { Sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import { filterConditions } from './filter.js';
import { operatorsSql } from './operators.js';
import { Subqueries } from './subqueries.js';

/** Refuses the filter of a bulk write if it is wider than its author can have meant. */
export function checkBulkFilter(resource: ResourceInfo, filter: Filter): void {
  refuseUndefined(filter, 'where');
  // The filter is judged by itself: a scope does not make it narrow.
  const rowConditions = { rows: () => TRUE, shows: () => true, given: () => TRUE, writable: () => TRUE };
  const subqueries = new Subqueries(resource, rowConditions);
  if (and(filterConditions(resource, filter, { rowConditions, subqueries, field: narrowingOperatorsSql })) === TRUE) {
    throw fieldError('VALIDATION', 'where', 'This filter matches every row; a bulk write needs a narrower one');
  }
}

function refuseUndefined(value: unknown, path: string): void {
  if (value === undefined) throw fieldError('VALIDATION', path, 'undefined would widen the filter of a bulk write');
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  for (const [key, item] of Object.entries(value)) refuseUndefined(item, `${path}.${key}`);
}

const PASS_ALL_IF_EMPTY = ['contains', 'startsWith', 'endsWith', 'gte'];

/** Compiles a field's operators without those that pass every value, such as `contains: ''`. */
function narrowingOperatorsSql(value: Sql, { type, holdsNull: nullable }: Column, operators: Values): Sql {
  if (operators.path) {
    const narrowing = Object.entries(operators).filter(
      ([operator, operand]) => operand !== '' || !PASS_ALL_IF_EMPTY.includes(operator),
    );
    return operatorsSql(value, type, Object.fromEntries(narrowing), { add: (condition) => condition });
  }
  if (!nullable && (operators.isNull === true || operators.eq === null)) return FALSE;
  const passesAll = ([operator, operand]: [string, unknown]) => {
    if (operator === 'isNull') return !nullable;
    if (operator === 'ne') return operand === null && !nullable;
    if (operator === 'notIn') return !nullable && (operand as unknown[]).every((item) => item === null);
    if (type.filter === 'jsonb') return operator === 'contains' && /^(\{\}|\[\])$/.test(JSON.stringify(operand));
    return operand === '' && PASS_ALL_IF_EMPTY.includes(operator);
  };
  const narrowing = Object.fromEntries(Object.entries(operators).filter((entry) => !passesAll(entry)));
  return operatorsSql(value, type, narrowing, { add: (condition) => condition });
}
