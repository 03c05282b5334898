// What a column's values are on the wire, as JSON Schema.
import type { z } from 'zod/v4';
import type { DataType } from '../../column-types/column-types.js';
import { dataTypeOf, kindOf } from '../../column-types/data-types.js';
import { type Column, declaredType } from '../../model/column.js';
import { validatorsOf } from '../../model/validators.js';
import type { Field } from '../../resource/field.js';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** What a client may write, what it may compare with, or what it gets. */
export type ValueUse = 'input' | 'operand' | 'output';

const text = (more?: JsonSchema): JsonSchema => ({ type: 'string', ...more });
const either = (...anyOf: JsonSchema[]): JsonSchema => ({ anyOf });
export const orNull = (json: JsonSchema): JsonSchema =>
  Object.keys(json).length > 0 ? either(json, { type: 'null' }) : json;

function integer({ key }: DataType): JsonSchema {
  const most = key === 'SMALLINT' || key === 'TINYINT' ? 2 ** 15 : 2 ** 31;
  return { type: 'integer', minimum: -most, maximum: most - 1 };
}

/** Sent as text, so that no digit is lost. */
const exact = (pattern: string, type: 'integer' | 'number') => (_: DataType, use: ValueUse) =>
  use === 'output' ? text() : either(text({ pattern }), { type });

function range({ options }: DataType, use: ValueUse): JsonSchema {
  const value = orNull(typeJson(options?.subtype, use));
  const bound: JsonSchema = {
    type: 'object',
    properties: { value, inclusive: { type: 'boolean' } },
    required: ['value'],
  };
  return { type: 'array', items: use === 'output' ? bound : either(bound, value), maxItems: 2 };
}

const byKind: Record<string, (type: DataType, use: ValueUse) => JsonSchema> = {
  text: ({ key, options }, use) =>
    text(use === 'input' && (key === 'STRING' || key === 'CHAR') ? { maxLength: options?.length ?? 255 } : {}),
  uuid: () => text({ format: 'uuid' }),
  enum: ({ values = [] }) => text({ enum: [...values] }),
  boolean: () => ({ type: 'boolean' }),
  integer,
  bigint: exact('^[+-]?\\d+$', 'integer'),
  decimal: exact('^[+-]?(\\d+\\.?\\d*|\\.\\d+)([eE][+-]?\\d+)?$', 'number'),
  float: () => ({ type: 'number' }),
  time: (_, use) =>
    use === 'operand' ? either(text({ format: 'date-time' }), text({ format: 'date' })) : text({ format: 'date-time' }),
  day: () => text({ format: 'date' }),
  // The format `time` would ask for a zone.
  clock: () => text({ pattern: '^\\d\\d:\\d\\d(:\\d\\d(\\.\\d{1,6})?)?$' }),
  address: () => text(),
  mac: () => text(),
  bytes(_, use) {
    const byte: JsonSchema = { type: 'integer', minimum: 0, maximum: 255 };
    const indexed: JsonSchema = { type: 'object', additionalProperties: byte };
    return use === 'output' ? indexed : either({ type: 'array', items: byte }, indexed);
  },
  array: ({ type }, use) => ({ type: 'array', items: orNull(typeJson(type, use)) }),
  range,
};

/** `array` and `range` are one kind each here, whatever they hold. */
export const outerKindOf = (dataType: unknown): string => kindOf(dataType).split(' ')[0] as string;

export const typeJson = (dataType: unknown, use: ValueUse): JsonSchema =>
  byKind[outerKindOf(dataType)]?.(dataType as DataType, use) ?? {};

/** The model's data type, with the table's length or precision once that is known. */
export function dataTypeFor(column: Column): unknown {
  const [{ catalog }, declared] = [column, declaredType(column)];
  const actual = catalog && dataTypeOf(catalog.type, declared);
  return kindOf(actual) === kindOf(declared) && !kindOf(declared).endsWith('enum') ? (actual ?? declared) : declared;
}

export function columnJson(column: Field, use: 'input' | 'output'): JsonSchema {
  const { attribute, getter, setter, computed, nullable, stored } = column;
  const about = attribute.comment ? { description: attribute.comment } : {};
  // A getter may return anything, and then the setter must take it.
  if (use === 'output' ? getter || computed : getter && setter) return about;
  // Validators judge what a setter has made of a value.
  const json =
    use === 'input' && !setter
      ? withValidators(typeJson(dataTypeFor(column), use), column)
      : typeJson(dataTypeFor(column), use === 'input' ? 'operand' : use);
  return { ...(nullable || (!stored && !column.expression && use === 'output') ? orNull(json) : json), ...about };
}

const FORMATS: Record<string, JsonSchema> = {
  isEmail: { format: 'email' },
  isUUID: { format: 'uuid' },
  isIPv4: { format: 'ipv4' },
  isIPv6: { format: 'ipv6' },
  isAlpha: { pattern: '^[A-Za-z]+$' },
  isAlphanumeric: { pattern: '^[A-Za-z0-9]+$' },
  isInt: { pattern: '^[+-]?\\d+$' },
  notEmpty: { minLength: 1, pattern: '\\S' },
};

/** Adds those of Sequelize's validators that JSON Schema can say. */
function withValidators(json: JsonSchema, column: Column): JsonSchema {
  if (json.anyOf) return { anyOf: (json.anyOf as JsonSchema[]).map((each) => withValidators(each, column)) };
  const narrowed = { ...json };
  for (const { name, args } of validatorsOf(column)) {
    if (json.type === 'integer' || json.type === 'number') addNumberValidator(narrowed, name, args);
    if (json.type === 'string') addTextValidator(narrowed, name, args);
  }
  return narrowed;
}

function addNumberValidator(json: JsonSchema, name: string, [first]: unknown[]): void {
  if (name === 'isIn' && Array.isArray(first)) narrowEnum(json, first.map(Number));
  if (name === 'isInt') json.type = 'integer';
  if (name === 'min' && typeof first === 'number') json.minimum = first;
  if (name === 'max' && typeof first === 'number') json.maximum = first;
}

function addTextValidator(json: JsonSchema, name: string, args: unknown[]): void {
  const [first, second] = args;
  if (name === 'isIn' && Array.isArray(first)) narrowEnum(json, first.map(String));
  if (name === 'len' && typeof first === 'number') json.minLength = first;
  if (name === 'len' && typeof second === 'number') json.maxLength = Math.min(second, json.maxLength ?? second);
  if (name === 'is' && !second) addPattern(json, first as string | RegExp);
  // With options, such as a locale, they take more.
  if (args.length === 0 || name === 'isUUID') Object.assign(json, { ...FORMATS[name], ...json });
}

/** A pattern in JSON Schema has no flags. */
function addPattern(json: JsonSchema, pattern: string | RegExp): void {
  if (typeof pattern === 'string') json.pattern = pattern;
  else if (!pattern.flags) json.pattern = pattern.source;
}

function narrowEnum(json: JsonSchema, allowed: (string | number)[]): void {
  json.enum = json.enum?.filter((value) => allowed.includes(value as string)) ?? allowed;
}
