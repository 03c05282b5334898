// A column's values in an input, as programs and as forms send them.
import { z } from 'zod/v4';
import type { ColumnType } from '../column-types/column-types.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { messageFor } from '../model/validators.js';
import { declared, forward } from '../util/zod.js';
import { columnJson, dataTypeFor, type JsonSchema, typeJson } from './published/json-schema.js';
import { judged, shownAs } from './published/published-form.js';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i;

/** A form or a URL has only text. */
export function asNumber(value: unknown): unknown {
  return typeof value === 'string' && value.length < 64 && DECIMAL.test(value) ? Number(value) : value;
}

/** A column of another type than the model says takes text as it is. */
function fromText(type: ColumnType, value: unknown): unknown {
  if (type.differs) return value;
  const { element } = type;
  if (element?.total === 'number' && Array.isArray(value)) return value.map((item) => fromText(element, item));
  return type.total === 'number' ? asNumber(value) : value;
}

function refuse(context: z.core.ParsePayload, message: string): never {
  context.issues.push({ code: 'custom', message, input: undefined });
  return z.NEVER;
}

/** What a key or a filter may hold for a column, or with `element` for an item of its array. */
export function operandSchema(column: Column, element = false): z.ZodType {
  const type = (element && column.type.element) || column.type;
  const schema = z.unknown().transform((value, context) => {
    if (value === undefined) return refuse(context, 'Required');
    const result = type.operand.safeParse(fromText(type, value));
    return result.success ? result.data : forward(result.error, context, []);
  });
  const dataType = () => (element ? (dataTypeFor(column) as { type: unknown }).type : dataTypeFor(column));
  return declared(schema, () => judged(schema, typeJson(dataType(), 'operand')));
}

/** The types that cannot hold `''`, though the model may not know it. */
const NEVER_EMPTY = /^(int|float|numeric$|money$|bool$|date$|time|uuid$|inet$|cidr$|macaddr|geo)/;

/** What a write may hold for a column. The model's own message for a refused value comes before ours. */
export function valueSchema({ sequelize }: Table, column: Column): z.ZodType {
  const { input, type, nullable, catalog } = column;
  // A setter that takes anything gets what was sent.
  const isRaw = input !== type.input && input !== type.operand;
  const takesEmpty = isRaw || (input.safeParse('').success && !NEVER_EMPTY.test(catalog?.type.name ?? ''));
  const json: JsonSchema = columnJson(column, 'input');
  const parseValue = (value: unknown, context: z.core.ParsePayload) => {
    const result = input.safeParse(isRaw ? value : fromText(type, value));
    if (result.success) return result.data;
    const message = messageFor(sequelize, column, value);
    return message ? refuse(context, message) : forward(result.error, context, []);
  };
  const schema = shownAs(z.unknown(), json).transform((sent, context) => {
    const value = sent === '' && !takesEmpty ? null : sent;
    if (value !== null && value !== undefined) return parseValue(value, context);
    if (value === null && nullable) return null;
    return refuse(context, messageFor(sequelize, column, value) ?? 'Required');
  });
  return declared(schema, () => judged(schema, json));
}
