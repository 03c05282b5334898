import { inspect, isDeepStrictEqual } from 'node:util';
import type { Sequelize } from 'sequelize';
import { z } from 'zod/v4';
import { inQuotes } from '../sql/arrays.js';
import { EMPTY, NULL, param, type Sql, sql } from '../sql/sql.js';
import { isPlainObject } from '../util/objects.js';
import { listOf } from '../util/zod.js';
import { parseRange, rangeText } from './postgres-text.js';
import { formatTimestamp, parseTimestamp } from './timestamps.js';
import { JsonText } from './values/arithmetic.js';
import { dateOperand, dateValue, dayValue, timeValue } from './values/dates.js';
import { bigintValue, decimalValue, doubleValue, integerValue, realValue } from './values/numbers.js';
import { anyValue, type Bound, jsonValue, rangeValue } from './values/structures.js';
import { addressValue, bytesValue, macValue, textValue, uuidValue } from './values/text.js';

/** Everything that the library knows of one type of column. */
export interface ColumnType {
  /** Which operators a filter has. `equality`, `ordered` and `text` are the scalars, which also sort. */
  filter: 'equality' | 'ordered' | 'text' | 'array' | 'range' | 'jsonb' | 'none';
  /** What can be written, */
  input: z.ZodType;
  /** what a filter or a key can hold, */
  operand: z.ZodType;
  /** and what a client gets. */
  output: z.ZodType;
  /** A value as the text that PostgreSQL reads. */
  text(value: unknown): string;
  /** Follows a filter's operand. */
  operandCast: Sql;
  /** Follows the column wherever it is compared or sorted, if its own type has no operators for that. */
  compareCast: Sql;
  /** Follows the column in a select list, so that neither `pg`'s parsers nor the process's time zone change a value. */
  selectCast: Sql;
  /**
   * With such a cast: the type whose parser the app's own queries use, and a way to tell if that is the usual one.
   * With `ofInput`, a client's values go through it too.
   */
  parsed?: { oid: number; sample: string; isUsual(value: unknown): boolean; ofInput?: boolean };
  /** What the model's code gets for a client's value, if not the parsed one: under plain Sequelize nothing rewrites it. */
  asSent?(sent: unknown, parsed: unknown): unknown;
  /** The parameter for a value being written, if Sequelize would make a wrong one, or be slow about it. */
  written?(value: unknown): string | undefined;
  /** Stands in for the parameter, in writes and in filters, of a value that no text can say. */
  spelt?(value: unknown): Sql | undefined;
  /** Whether a stored value that was read as this one may hold more than the read gave. */
  mayBeLossy?(value: unknown): boolean;
  /** Whether the column is of another type than the model says, so that Sequelize's handling of a value may spoil it. */
  differs?: boolean;
  /** Whether a read may give this value for something other than what a write of it stores. */
  isAmbiguous?(value: unknown): boolean;
  /** Whether it holds more digits than a client gets, as a time does. */
  finerThanSent?: boolean;
  /** Whether `text` of a selected value is the stored value. If not, a cursor takes PostgreSQL's own text. */
  exact: boolean;
  /** For a type that results select as text, which is exact too: the value of that text. */
  fromText?(text: string): unknown;
  /** Whether two values are equal only if their texts are, whatever the collation. */
  canonical?: boolean;
  /** Whether a selected value may need `toWire`. */
  structured?: boolean;
  /** How a sum or an average travels, for the types that have them. */
  total?: 'number' | 'string';
  /** Whether `min` and `max` exist. */
  extremes?: boolean;
  caseless?: boolean;
  /** These two are the table's word, whatever the model says. */
  isCitext?: boolean;
  hasGinIndex?: boolean;
  /** Whether its collation makes some different texts equal. PostgreSQL matches no patterns under such a one. */
  looseCollation?: boolean;
  /** Whether its values can be sent as the items of an array, with commas between them. */
  listable: boolean;
  /** Whether Sequelize would garble this value in an array parameter. */
  garbledInArray?(value: unknown): boolean;
  element?: ColumnType;
}

/** A Sequelize data type, as far as it is read here. */
export interface DataType {
  key?: string;
  type?: DataType;
  values?: string[];
  options?: { length?: number; precision?: number; scale?: number; binary?: boolean; subtype?: DataType };
  stringify?(value: unknown, options: object): unknown;
}

/** What sets a type apart from the defaults in `columnType`. */
type TypeDefinition = Pick<ColumnType, 'filter' | 'input'> & Partial<ColumnType>;

const text = (length?: number): TypeDefinition => ({
  filter: 'text',
  input: textValue(length),
  operand: textValue(),
  exact: true,
  extremes: true,
});
const numeric = { filter: 'ordered', extremes: true } as const;
const integer = (bits: 16 | 32): TypeDefinition => ({
  ...numeric,
  input: integerValue(bits),
  output: z.int(),
  exact: true,
  canonical: true,
  total: 'number',
});
const float = (input: z.ZodType): TypeDefinition => ({ ...numeric, input, output: doubleValue, total: 'number' });
export const AS_TEXT = sql`::text`;
const asSent = (sent: unknown) => sent;
const exactNumber = { ...numeric, selectCast: AS_TEXT, exact: true, total: 'string', asSent } as const;
const parsedAsText = (oid: number, sample: string) => ({ oid, sample, isUsual: (value: unknown) => value === sample });
/** The types of the arrays, and of the ranges, of those that the app's parsers may read. */
const arrayOids: Record<number, number> = { 20: 1016, 1700: 1231, 1082: 1182 };
const rangeOids: Record<number, number> = { 20: 3926, 1700: 3906, 1082: 3912, 1184: 3910 };
const address: TypeDefinition = { filter: 'ordered', input: addressValue };
const bytes: TypeDefinition = {
  filter: 'equality',
  input: bytesValue,
  output: z.instanceof(Uint8Array),
  text: (value) => `\\x${Buffer.from(value as Uint8Array).toString('hex')}`,
  exact: true,
  structured: true,
  garbledInArray: () => true,
};
const hasLongNumber = (value: unknown) => /[\d.]{16}|\de/.test(JSON.stringify(value) ?? '');
const json = {
  input: jsonValue,
  output: z.unknown(),
  text: JSON.stringify,
  structured: true,
  mayBeLossy: hasLongNumber,
  written: (value: unknown) => (value instanceof JsonText ? value.text : undefined),
};
const isNull = (value: unknown) => value === null;
const character = ({ options }: DataType): TypeDefinition => (options?.binary ? bytes : text(options?.length ?? 255));

const unknown: TypeDefinition = {
  filter: 'none',
  input: anyValue,
  operand: z.union([textValue(), z.number()], 'Expected a string or a number'),
  output: z.unknown(),
  // `String` would call a client's own `toString` key.
  text: (value) => (typeof value === 'object' ? inspect(value) : String(value)),
  structured: true,
  listable: false,
};

function timestamp(type: DataType, sequelize: Sequelize): TypeDefinition {
  const format = (date: Date) => formatTimestamp(date, sequelize);
  const sample = new Date(1e12 + 1);
  const { timezone } = (sequelize as { options?: { timezone?: string } }).options ?? {};
  // Some apps replace the way in which Sequelize writes a time.
  const isStock = () => type.stringify?.(sample, { timezone }) === format(sample);
  let writesAsStock: boolean | undefined;
  return {
    filter: 'ordered',
    input: dateValue,
    operand: dateOperand,
    output: z.date(),
    text(value) {
      if (value instanceof Date) return format(value);
      const [, time, microseconds] = /^(.*\.\d{3})(\d*)Z$/.exec(String(value)) ?? [];
      return time ? formatTimestamp(new Date(`${time}Z`), sequelize, microseconds) : String(value);
    },
    written(value) {
      writesAsStock ??= isStock();
      const isUsual = value instanceof Date && value.getUTCFullYear() >= 1 && value.getUTCFullYear() <= 9999;
      return writesAsStock && isUsual ? format(value) : undefined;
    },
    selectCast: AS_TEXT,
    fromText: (text) => parseTimestamp(text, sequelize),
    parsed: { oid: 1184, sample: '2030-01-31 12:00:00+00', isUsual: (value) => value instanceof Date },
    finerThanSent: true,
    extremes: true,
    garbledInArray: isNull,
  };
}

/** The type in which the items of an array are selected, unless `pg` can be left to read them. */
function itemCastOf(declared: DataType | undefined, element: ColumnType): Sql {
  // `pg` parses an array of an enum or of citext only if the type existed when Sequelize first connected.
  if (declared?.key === 'ENUM' || element.caseless) return AS_TEXT;
  if (element.finerThanSent) return sql`::timestamptz`;
  return element.filter === 'range' ? EMPTY : element.selectCast;
}

/** By the `key` of a Sequelize data type. */
const definitions: Record<string, (type: DataType, sequelize: Sequelize) => TypeDefinition> = {
  STRING: character,
  CHAR: character,
  TEXT: () => text(),
  CITEXT: () => ({ ...text(), caseless: true }),
  UUID: () => ({
    filter: 'ordered',
    input: uuidValue,
    text: (value) => String(value).toLowerCase(),
    asSent,
    exact: true,
    canonical: true,
  }),
  ENUM: ({ values = [] }) => ({
    filter: 'ordered',
    input: z.enum(values, `Expected one of: ${values.join(', ')}`),
    output: z.enum(values),
    exact: true,
    extremes: true,
  }),
  BOOLEAN: () => ({ filter: 'equality', input: z.boolean('Expected true or false'), output: z.boolean(), exact: true }),
  TINYINT: () => integer(16),
  SMALLINT: () => integer(16),
  MEDIUMINT: () => integer(32),
  INTEGER: () => integer(32),
  BIGINT: () => ({
    ...exactNumber,
    input: bigintValue,
    parsed: { ...parsedAsText(20, '1'), ofInput: true },
    canonical: true,
  }),
  DECIMAL: ({ options }) => ({
    ...exactNumber,
    input: decimalValue(options?.precision, options?.scale),
    operand: decimalValue(),
    parsed: { ...parsedAsText(1700, '1.50'), ofInput: true },
  }),
  REAL: () => float(realValue),
  FLOAT: ({ options }) => float((options?.length ?? 53) <= 24 ? realValue : doubleValue),
  'DOUBLE PRECISION': () => float(doubleValue),
  DATE: timestamp,
  DATEONLY: () => ({
    filter: 'ordered',
    input: dayValue,
    selectCast: AS_TEXT,
    parsed: parsedAsText(1082, '2030-01-31'),
    exact: true,
    extremes: true,
    garbledInArray: (value) => value === null || String(value).endsWith('infinity'),
  }),
  TIME: () => ({ filter: 'ordered', input: timeValue, exact: true, extremes: true }),
  INET: () => address,
  CIDR: () => address,
  MACADDR: () => ({ filter: 'ordered', input: macValue }),
  BLOB: () => bytes,
  JSON: () => ({ ...json, filter: 'none' }),
  JSONB: () => ({ ...json, filter: 'jsonb' }),
  ARRAY: ({ type }, sequelize) => {
    const element = columnType(type, sequelize);
    const cast = itemCastOf(type, element);
    const text = (items: unknown) =>
      `{${(items as unknown[]).map((item) => (item === null ? 'NULL' : itemText(item))).join(',')}}`;
    const { parsed, garbledInArray } = element;
    const oid = parsed && arrayOids[parsed.oid];
    const itemText = (item: unknown) => (element.element ? element.text(item) : inQuotes(element.text(item)));
    // A list in a list is a row of one array, not a value of its own, and cannot be NULL.
    const item = (schema: z.ZodType) => (element.element ? schema : schema.nullable());
    return {
      filter: element.filter === 'none' || element.element ? 'none' : 'array',
      input: listOf(item(element.input)),
      operand: listOf(item(element.operand)),
      output: z.array(element.output.nullable()),
      text,
      written: (value) =>
        garbledInArray && Array.isArray(value) && value.some(garbledInArray) ? text(value) : undefined,
      asSent: element.asSent === asSent ? asSent : undefined,
      parsed: oid
        ? {
            ...parsed,
            oid,
            sample: `{${parsed.sample}}`,
            isUsual: (items) => Array.isArray(items) && parsed.isUsual(items[0]),
          }
        : undefined,
      selectCast: cast === EMPTY ? EMPTY : sql`${cast}[]`,
      structured: element.structured,
      listable: false,
      element,
    };
  },
  RANGE: ({ options }, sequelize) => {
    const element = columnType(options?.subtype, sequelize);
    const bound = z.object({ value: element.output.nullable(), inclusive: z.boolean() });
    const read = (text: string) => element.fromText?.(text) ?? (element.total === 'number' ? Number(text) : text);
    const fromText = (text: string) => parseRange(text, read);
    const oid = rangeOids[element.parsed?.oid ?? 0];
    const sample = `[${element.parsed?.sample.replace(/.* .*/, '"$&"')},)`;
    return {
      filter: 'range',
      input: rangeValue(element.input),
      output: z.array(bound),
      text: (range) =>
        typeof range === 'string' ? range : rangeText(range as unknown[], (value) => inQuotes(element.text(value))),
      // Sequelize reads the bounds with the app's parsers.
      ...(oid && { selectCast: AS_TEXT, fromText }),
      parsed: oid ? { oid, sample, isUsual: (value) => isDeepStrictEqual(value, fromText(sample)) } : undefined,
      asSent: (sent, parsed) =>
        (parsed as Bound[]).map((bound, index) => {
          const item = (sent as unknown[])[index];
          const given = isPlainObject(item) ? item.value : item;
          const value = element.asSent && given !== null ? given : bound.value;
          return isPlainObject(item) ? { ...bound, value } : value;
        }),
      garbledInArray: isNull,
    };
  },
};

/** The column type for a Sequelize data type. One with no definition passes through, and is neither filtered nor sorted. */
export function columnType(dataType: unknown, sequelize: Sequelize): ColumnType {
  const type = (dataType ?? {}) as DataType;
  const definition = definitions[type.key ?? '']?.(type, sequelize) ?? unknown;
  return {
    operand: definition.input,
    output: z.string(),
    text: String,
    operandCast: EMPTY,
    compareCast: EMPTY,
    selectCast: EMPTY,
    exact: false,
    listable: true,
    ...definition,
  };
}

const scalar = <Name>(name: Name, key: string) => ({ name, type: columnType({ key }, undefined as never) });

/** What the scalars of JSON are compared as, by their type in JavaScript. */
export const jsonScalars = {
  string: scalar('text' as const, 'TEXT'),
  number: scalar('decimal' as const, 'DECIMAL'),
  boolean: scalar('boolean' as const, 'BOOLEAN'),
};

export const isScalar = ({ filter }: ColumnType): boolean =>
  filter === 'equality' || filter === 'ordered' || filter === 'text';

/** A value as the text that PostgreSQL reads. */
export const textOf = (type: ColumnType, value: unknown): string | null =>
  value === null || value === undefined ? null : type.text(value);

/** A value that a column is compared with. */
export function operandSql(type: ColumnType, value: unknown): Sql {
  if (value === null || value === undefined) return NULL;
  const spelt = type.spelt?.(value);
  if (spelt) return spelt;
  return type.operandCast === EMPTY ? param(type.text(value)) : sql`${param(type.text(value))}${type.operandCast}`;
}
