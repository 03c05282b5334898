// What a filter can say of one field. Each operator's SQL is in `query/`.
import { z } from 'zod/v4';
import { isScalar } from '../../column-types/column-types.js';
import { isZoneName, startOfDay, zoneOf } from '../../column-types/time-zones.js';
import { calendarDay } from '../../column-types/values/dates.js';
import { textValue } from '../../column-types/values/text.js';
import { declaredType } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import type { Field } from '../../resource/field.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import { choose, declared, listOf, oneOf } from '../../util/zod.js';
import { operandSchema } from '../column-values.js';
import { optional, strict } from '../parsing.js';
import { outerKindOf } from '../published/json-schema.js';
import { judged } from '../published/published-form.js';

/** What `day`, `fromDay` and `toDay` yield. */
export interface Days {
  from?: Date;
  before?: Date;
}

export const timeZoneSchema = z
  .string('Expected text')
  .refine(isZoneName, 'Expected an IANA time zone, such as Europe/Paris');

const isNull = z.boolean();

export function fieldSchema(table: Table, field: Field): z.ZodType {
  const [{ type }, operand] = [field, operandSchema(field)];
  const shape = optional(operatorsOf(field, operand));
  const operators = outerKindOf(declaredType(field)) === 'time' ? withDays(table, shape) : strict(shape, 'operator');
  const equals = bareValueSchema(field, operand).transform((eq) => ({ eq }));
  const atPath = type.filter === 'jsonb' ? pathSchema() : undefined;
  return oneOf([equals, operators, ...(atPath ? [atPath] : [])], (value) => {
    if (!isPlainObject(value)) return equals;
    return atPath && 'path' in value ? atPath : operators;
  });
}

/** What a filter may hold in place of `{ eq }`. */
function bareValueSchema({ type }: Field, operand: z.ZodType): z.ZodType {
  if (isScalar(type)) return operand.nullable();
  if (type.filter === 'jsonb') return z.never('A JSONB filter needs an operator: eq, contains, hasKey or isNull');
  return z.null('Expected null or an object of operators');
}

function operatorsOf(field: Field, operand: z.ZodType): ZodShape {
  const { filter, element } = field.type;
  const nullable = operand.nullable();
  if (filter === 'jsonb') return { eq: nullable, contains: operand, hasKey: textValue(), isNull };
  const equality = { eq: nullable, ne: nullable, isNull };
  if (element) {
    const item = operandSchema(field, true);
    const items = listOf(item);
    return { ...equality, has: item, hasSome: items, hasEvery: items };
  }
  if (filter === 'range') return equality;
  if (filter === 'equality') return scalarOperators(operand);
  return { ...scalarOperators(operand), ...comparisons(operand), ...(filter === 'text' && textOperators(operand)) };
}

function scalarOperators(operand: z.ZodType): ZodShape {
  const nullable = operand.nullable();
  return { eq: nullable, ne: nullable, isNull, in: listOf(nullable), notIn: listOf(nullable) };
}

const comparisons = (operand: z.ZodType): ZodShape => ({ lt: operand, lte: operand, gt: operand, gte: operand });

const textOperators = (operand: z.ZodType): ZodShape => ({
  contains: operand,
  startsWith: operand,
  endsWith: operand,
  caseInsensitive: z.boolean(),
});

function withDays({ sequelize }: Table, shape: ZodShape): z.ZodType {
  const day = declared(calendarDay, () => judged(calendarDay, { type: 'string', format: 'date' }));
  const all = { ...shape, ...optional({ day, fromDay: day, toDay: day, timeZone: timeZoneSchema }) };
  return strict(all, 'operator').transform(({ timeZone = zoneOf(sequelize), ...operators }: Values) => {
    const start = (name: string, later = 0) => startOfDay(operators[name] as string, timeZone as string, later);
    if (operators.day) operators.day = { from: start('day'), before: start('day', 1) };
    if (operators.fromDay) operators.fromDay = { from: start('fromDay') };
    if (operators.toDay) operators.toDay = { before: start('toDay', 1) };
    return operators;
  });
}

/** The operators for a value inside JSON, where a `Date` is the text that JSON makes of it. */
function pathSchema(): z.ZodType {
  const [text, time] = [textValue(), z.date().transform((date) => date.toISOString())];
  const of = (other: z.ZodType, type: ('string' | 'number' | 'boolean')[]) => {
    const schema = choose((value) => {
      if (typeof value === 'string') return text;
      return value instanceof Date ? time : other;
    });
    return declared(schema, () => judged(schema, { anyOf: type.map((name) => ({ type: name })) }));
  };
  const ordered = of(z.number('Expected text or a number'), ['string', 'number']);
  const scalar = of(z.union([z.number(), z.boolean()], 'Expected text, a number or a boolean'), [
    'string',
    'number',
    'boolean',
  ]);
  const index = z.int('Expected a key or an index').transform(String);
  const path = listOf(oneOf([text, index], (step) => (typeof step === 'string' ? text : index)));
  return strict(
    { path, ...optional({ ...scalarOperators(scalar), ...comparisons(ordered), ...textOperators(text) }) },
    'operator',
  );
}
