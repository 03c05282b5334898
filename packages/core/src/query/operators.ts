import { type ColumnType, jsonScalars, operandSql } from '../column-types/column-types.js';
import type { Days } from '../schema/input/operators.js';
import { arrayParam, equalsAny } from '../sql/arrays.js';
import { and, FALSE, not, or, TRUE } from '../sql/conditions.js';
import { join, param, type Sql, sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { jsonNullSql, jsonValueSql } from './json.js';
import type { Subqueries } from './subqueries.js';

const comparisons: Record<string, Sql> = { lt: sql`<`, lte: sql`<=`, gt: sql`>`, gte: sql`>=` };
const patterns: Record<string, [before: string, after: string]> = {
  contains: ['%', '%'],
  startsWith: ['', '%'],
  endsWith: ['%', ''],
};

/** `ILIKE` folds its whole pattern again for each row. */
const LONGEST_PATTERN = 32;
/** Each value of a list that is folded takes a parameter, up to this many. */
const MOST_FOLDED = 20;
const LONGEST_CITEXT = 256;
/** Without an index, `&&` compares each of a row's items with each of the list's. */
const MOST_OVERLAPPED = 20;

/** Matches `text` literally. `LIKE` and `ILIKE` on the plain column are what a trigram index serves. */
export function likeSql(
  value: Sql,
  text: string,
  how: { operator: string; type: ColumnType; caseless?: boolean },
): Sql {
  const { looseCollation } = how.type;
  const subject = looseCollation ? sql`${value}::text COLLATE "default"` : sql`${value}::text`;
  const like = (part: string, operator: string) => {
    const [before, after] = patterns[operator] ?? [];
    const pattern = param(before + part.replace(/[\\%_]/g, '\\$&') + after);
    return sql`${subject} ${how.caseless ? sql`ILIKE` : sql`LIKE`} ${pattern}`;
  };
  const whole = like(text, how.operator);
  const characters = text.length > LONGEST_PATTERN ? [...text] : [];
  if (characters.length <= LONGEST_PATTERN) return whole;
  // A part of the text finds the candidates. A capital sigma folds by whether it ends a word, so none is next to the cut.
  const part = characters
    .slice(0, LONGEST_PATTERN)
    .join('')
    .replace(/Σ\P{L}*$/u, '');
  const isLongEnough = sql`octet_length(${value}::text) >= ${param(characters.length)}`;
  const start = like(part, how.operator === 'startsWith' ? 'startsWith' : 'contains');
  return and([isLongEnough, start, sql`CASE WHEN ${isLongEnough} THEN ${whole} ELSE FALSE END`]);
}

/** The condition that a field's operators put on `value`. */
export function operatorsSql(
  value: Sql,
  type: ColumnType,
  operators: Values,
  subqueries: Pick<Subqueries, 'add'>,
): Sql {
  if (operators.path) return inJsonSql(value, operators, subqueries);
  // A comparison of citext folds its operand again for each row.
  const isLong = (operand: unknown) => typeof operand === 'string' && operand.length > LONGEST_CITEXT;
  const folds =
    operators.caseInsensitive === true || (type.isCitext === true && Object.values(operators).flat().some(isLong));
  const subject = folds ? sql`lower(${value}::text)` : value;
  const given = (operand: unknown) => (folds ? sql`lower(${operandSql(type, operand)})` : operandSql(type, operand));
  const among = (operands: unknown[]) => {
    if (operands.length <= 1) return operands.length === 0 ? FALSE : sql`${subject} = ${given(operands[0])}`;
    if (folds ? operands.length <= MOST_FOLDED : !type.listable)
      return sql`${subject} IN (${join(operands.map(given))})`;
    const texts = operands.map((operand) => type.text(operand));
    if (!folds) return equalsAny(subject, texts, type.operandCast);
    return subqueries.add(sql`${subject} IN (SELECT lower("~t") FROM unnest(${arrayParam(texts)}::text[]) AS "~t")`);
  };
  const oneOf = (operands: unknown[]) =>
    or([
      among(operands.filter((operand) => operand !== null)),
      operands.includes(null) ? sql`${value} IS NULL` : FALSE,
    ]);

  const conditions = Object.entries(operators).map(([operator, operand]) => {
    if (operand === undefined) return TRUE;
    const comparison = comparisons[operator];
    if (comparison) return sql`${subject} ${comparison} ${given(operand)}`;
    if (operator in patterns && type.filter === 'text') {
      return likeSql(value, String(operand), {
        operator,
        type,
        caseless: operators.caseInsensitive === true || type.caseless || type.looseCollation,
      });
    }
    const list = operand as unknown[];
    switch (operator) {
      case 'eq':
        return oneOf([operand]);
      case 'ne':
        return operand === null ? sql`${value} IS NOT NULL` : not(oneOf([operand]));
      case 'in':
        return oneOf(list);
      case 'notIn':
        return not(oneOf(list));
      case 'isNull':
        return operand ? sql`${value} IS NULL` : sql`${value} IS NOT NULL`;
      case 'day':
      case 'fromDay':
      case 'toDay': {
        const { from, before } = operand as Days;
        return and([from ? sql`${value} >= ${given(from)}` : TRUE, before ? sql`${value} < ${given(before)}` : TRUE]);
      }
      case 'has':
        return sql`${value} @> ${given([operand])}`;
      case 'hasSome':
        if (list.length > MOST_OVERLAPPED && !type.hasGinIndex && type.element?.listable) {
          const texts = list.map((item) => type.element?.text(item) as string);
          return sql`(EXISTS (SELECT FROM unnest(${value}) AS "~t" WHERE ${equalsAny(sql`"~t"`, texts)})) IS TRUE`;
        }
        return list.length > 0 ? sql`${value} && ${given(list)}` : FALSE;
      case 'hasEvery':
        return list.length > 0 ? sql`${value} @> ${given(list)}` : TRUE;
      case 'contains':
        return sql`${value} @> ${given(operand)}`;
      case 'hasKey':
        return sql`${value} ? ${param(operand)}`;
      default:
        return TRUE;
    }
  });
  return and(conditions);
}

/** The conditions on a value inside JSON. Each operand's own type says what it is compared as. */
function inJsonSql(
  json: Sql,
  { path, caseInsensitive, ...operators }: Values,
  subqueries: Pick<Subqueries, 'add'>,
): Sql {
  const steps = path as string[];
  const isNull = jsonNullSql(json, steps);
  const compared = (kind: string, own: Values) => {
    const { name, type } = jsonScalars[kind as keyof typeof jsonScalars];
    const value = sql`(${jsonValueSql(json, { path: steps, type: name })})`;
    return operatorsSql(value, type, { ...own, caseInsensitive: name === 'text' && caseInsensitive }, subqueries);
  };
  const among = (items: unknown[]) =>
    or([
      ...Object.keys(jsonScalars).map((kind) => compared(kind, { in: items.filter((item) => typeof item === kind) })),
      items.includes(null) ? isNull : FALSE,
    ]);
  return and(
    Object.entries(operators).map(([operator, operand]) => {
      if (operand === undefined) return TRUE;
      if (operator === 'isNull') return operand ? isNull : not(isNull);
      if (operator === 'eq' || operator === 'in') return among([operand].flat());
      if (operator === 'ne' || operator === 'notIn') return not(among([operand].flat()));
      return compared(typeof operand, { [operator]: operand });
    }),
  );
}
