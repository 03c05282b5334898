import { type ColumnType, literalOf } from '../model/column-types.js';
import type { Values } from '../model/internals.js';
import { and, FALSE, not, or, quote, TRUE } from '../model/sql.js';

const comparisons: Record<string, string> = { lt: '<', lte: '<=', gt: '>', gte: '>=' };
const patterns: Record<string, [before: string, after: string]> = {
  contains: ['%', '%'],
  startsWith: ['', '%'],
  endsWith: ['%', ''],
};

/** Matches `text` literally. `LIKE` and `ILIKE` on the plain column are what a trigram index serves. */
export function likeSql(value: string, text: string, how: { operator: string; caseless?: boolean }): string {
  const [before, after] = patterns[how.operator] ?? [];
  return `${value}::text ${how.caseless ? 'ILIKE' : 'LIKE'} ${quote(before + text.replace(/[\\%_]/g, '\\$&') + after)}`;
}

/** The condition that a field's operators put on `value`. */
export function operatorsSql(value: string, type: ColumnType, operators: Values): string {
  const folds = operators.caseInsensitive === true;
  const subject = folds ? `lower(${value}::text)` : value;
  const literal = (operand: unknown) => (folds ? `lower(${literalOf(type, operand)})` : literalOf(type, operand));
  const oneOf = (operands: unknown[]) => {
    const literals = operands.filter((operand) => operand !== null).map(literal);
    const test = literals.length === 1 ? `${subject} = ${literals[0]}` : `${subject} IN (${literals.join(', ')})`;
    return or([literals.length > 0 ? test : FALSE, operands.includes(null) ? `${value} IS NULL` : FALSE]);
  };

  const conditions = Object.entries(operators).map(([operator, operand]) => {
    if (operand === undefined) return TRUE;
    if (operator in comparisons) return `${subject} ${comparisons[operator]} ${literal(operand)}`;
    if (operator in patterns && type.filter === 'text') {
      return likeSql(value, operand as string, { operator, caseless: folds || type.caseless });
    }
    const list = operand as unknown[];
    switch (operator) {
      case 'eq':
        return oneOf([operand]);
      case 'ne':
        return operand === null ? `${value} IS NOT NULL` : not(oneOf([operand]));
      case 'in':
        return oneOf(list);
      case 'notIn':
        return not(oneOf(list));
      case 'isNull':
        return `${value} IS ${operand ? '' : 'NOT '}NULL`;
      case 'has':
        return `${value} @> ${literal([operand])}`;
      case 'hasSome':
        return list.length > 0 ? `${value} && ${literal(list)}` : FALSE;
      case 'hasEvery':
        return list.length > 0 ? `${value} @> ${literal(list)}` : TRUE;
      case 'contains':
        return `${value} @> ${literal(operand)}`;
      case 'hasKey':
        return `${value} ? ${quote(operand as string)}`;
      default:
        return TRUE;
    }
  });
  return and(conditions);
}
