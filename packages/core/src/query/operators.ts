import { type ColumnType, jsonScalars, operandSql } from '../column-types/column-types.js';
import type { Days } from '../schema/input/operators.js';
import { arrayParam, equalsAny } from '../sql/arrays.js';
import { and, FALSE, not, or, TRUE } from '../sql/conditions.js';
import { join, param, type Sql, sql } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { jsonNullSql, jsonValueSql } from './json.js';
import type { Subqueries } from './subqueries.js';

const inequalities = { lt: sql`<`, lte: sql`<=`, gt: sql`>`, gte: sql`>=` };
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
  const left = looseCollation ? sql`${value}::text COLLATE "default"` : sql`${value}::text`;
  const like = (part: string, operator: string) => {
    const [before, after] = patterns[operator] ?? [];
    const pattern = param(before + part.replace(/[\\%_]/g, '\\$&') + after);
    return sql`${left} ${how.caseless ? sql`ILIKE` : sql`LIKE`} ${pattern}`;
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

/** A value under test, and what all the operators on it share. */
interface Comparison {
  value: Sql;
  type: ColumnType;
  caseInsensitive: boolean;
  /** Whether both sides are compared in lower case. */
  folds: boolean;
  /** The left side: `value`, folded if need be. */
  left: Sql;
  subqueries: Pick<Subqueries, 'add'>;
}

/** The condition that a field's operators put on `value`. */
export function operatorsSql(
  value: Sql,
  type: ColumnType,
  operators: Values,
  subqueries: Pick<Subqueries, 'add'>,
): Sql {
  if (operators.path) return inJsonSql(value, operators, subqueries);
  const caseInsensitive = operators.caseInsensitive === true;
  // A comparison of citext folds its operand again for each row.
  const isLong = (operand: unknown) => typeof operand === 'string' && operand.length > LONGEST_CITEXT;
  const folds = caseInsensitive || (type.isCitext === true && Object.values(operators).flat().some(isLong));
  const left = folds ? sql`lower(${value}::text)` : value;
  const comparison = { value, type, caseInsensitive, folds, left, subqueries };
  return and(
    Object.entries(operators).map(([operator, operand]) =>
      operand === undefined ? TRUE : operatorSql(comparison, operator, operand),
    ),
  );
}

/** The SQL of each filter operator. `schema/input/operators.ts` says which types have it, and parses its operand. */
function operatorSql(comparison: Comparison, operator: string, operand: unknown): Sql {
  const { value, left } = comparison;
  const list = operand as unknown[];
  switch (operator) {
    case 'eq':
      return inListOrNull(comparison, [operand]);
    case 'ne':
      return operand === null ? sql`${value} IS NOT NULL` : not(inListOrNull(comparison, [operand]));
    case 'in':
      return inListOrNull(comparison, list);
    case 'notIn':
      return not(inListOrNull(comparison, list));
    case 'isNull':
      return operand ? sql`${value} IS NULL` : sql`${value} IS NOT NULL`;
    case 'lt':
    case 'lte':
    case 'gt':
    case 'gte':
      return sql`${left} ${inequalities[operator]} ${rightSide(comparison, operand)}`;
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      return containmentSql(comparison, operator, operand);
    case 'day':
    case 'fromDay':
    case 'toDay':
      return withinDays(comparison, operand as Days);
    case 'has':
      return sql`${value} @> ${rightSide(comparison, [operand])}`;
    case 'hasSome':
      return overlapSql(comparison, list);
    case 'hasEvery':
      return list.length > 0 ? sql`${value} @> ${rightSide(comparison, list)}` : TRUE;
    case 'hasKey':
      return sql`${value} ? ${param(operand)}`;
    case 'caseInsensitive':
      // It modifies the others.
      return TRUE;
    default:
      throw new Error(`The filter operator "${operator}" has no SQL`);
  }
}

const rightSide = ({ type, folds }: Comparison, operand: unknown): Sql =>
  folds ? sql`lower(${operandSql(type, operand)})` : operandSql(type, operand);

/** SQL's `IN` never matches NULL, so a `null` among the operands gets a test of its own. */
function inListOrNull(comparison: Comparison, operands: unknown[]): Sql {
  const values = operands.filter((operand) => operand !== null);
  return or([inList(comparison, values), operands.includes(null) ? sql`${comparison.value} IS NULL` : FALSE]);
}

function inList(comparison: Comparison, operands: unknown[]): Sql {
  const { type, folds, left, subqueries } = comparison;
  if (operands.length === 0) return FALSE;
  if (operands.length === 1) return sql`${left} = ${rightSide(comparison, operands[0])}`;
  const isOneParameterEach = folds ? operands.length <= MOST_FOLDED : !type.listable;
  if (isOneParameterEach) return sql`${left} IN (${join(operands.map((operand) => rightSide(comparison, operand)))})`;
  const texts = operands.map((operand) => type.text(operand));
  if (!folds) return equalsAny(left, texts, type.operandCast);
  return subqueries.add(sql`${left} IN (SELECT lower("~t") FROM unnest(${arrayParam(texts)}::text[]) AS "~t")`);
}

/** On text these are patterns. Any other type has only `contains`, which is PostgreSQL's `@>`. */
function containmentSql(comparison: Comparison, operator: string, operand: unknown): Sql {
  const { value, type, caseInsensitive } = comparison;
  if (type.filter !== 'text')
    return operator === 'contains' ? sql`${value} @> ${rightSide(comparison, operand)}` : TRUE;
  const caseless = caseInsensitive || type.caseless || type.looseCollation;
  return likeSql(value, String(operand), { operator, type, caseless });
}

function withinDays(comparison: Comparison, { from, before }: Days): Sql {
  const { value } = comparison;
  return and([
    from ? sql`${value} >= ${rightSide(comparison, from)}` : TRUE,
    before ? sql`${value} < ${rightSide(comparison, before)}` : TRUE,
  ]);
}

function overlapSql(comparison: Comparison, items: unknown[]): Sql {
  const { value, type } = comparison;
  const { element, hasGinIndex } = type;
  if (items.length === 0) return FALSE;
  if (items.length <= MOST_OVERLAPPED || hasGinIndex || !element?.listable) {
    return sql`${value} && ${rightSide(comparison, items)}`;
  }
  const texts = items.map((item) => element.text(item));
  return sql`(EXISTS (SELECT FROM unnest(${value}) AS "~t" WHERE ${equalsAny(sql`"~t"`, texts)})) IS TRUE`;
}

/** The conditions on a value inside JSON. Each operand's own type says what it is compared as. */
function inJsonSql(
  json: Sql,
  { path, caseInsensitive, ...operators }: Values,
  subqueries: Pick<Subqueries, 'add'>,
): Sql {
  const steps = path as string[];
  const isNull = jsonNullSql(json, steps);
  const compared = (kind: string, scalarOperators: Values) => {
    const { name, type } = jsonScalars[kind as keyof typeof jsonScalars];
    const value = sql`(${jsonValueSql(json, { path: steps, type: name })})`;
    return operatorsSql(
      value,
      type,
      { ...scalarOperators, caseInsensitive: name === 'text' && caseInsensitive },
      subqueries,
    );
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
