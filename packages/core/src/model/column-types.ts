import type { Sequelize } from 'sequelize';
import { z } from 'zod';
import { inQuotes, quote } from './sql.js';
import { parseTimestamp } from './timestamps.js';
import { listOf } from './values/combinators.js';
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
  /** Follows a literal made from `text`. */
  literalCast: string;
  /** Follows the column in a select list, so that neither `pg`'s parsers nor the process's time zone change a value. */
  selectCast: string;
  /** Whether `text` of a selected value is the stored value. If not, a cursor takes PostgreSQL's own text. */
  exact: boolean;
  /** For a type that results select as text, which is exact too: the value of that text. */
  fromText?(text: string, sequelize: Sequelize): unknown;
  /** Whether two values are equal only if their texts are, whatever the collation. */
  canonical?: boolean;
  /** Whether a selected value may need `toWire`. */
  structured?: boolean;
  /** How a sum or an average travels, for the types that have them. */
  total?: 'number' | 'string';
  /** Whether `min` and `max` exist. */
  extremes?: boolean;
  caseless?: boolean;
  /** Whether its values can be sent as the items of an array, with commas between them. */
  listable: boolean;
  /** Whether Sequelize would garble this value in an array parameter. */
  garbledInArray?(value: unknown): boolean;
  element?: ColumnType;
}

/** A Sequelize data type, as far as it is read here. */
interface DataType {
  key?: string;
  type?: DataType;
  values?: string[];
  options?: { length?: number; precision?: number; scale?: number; binary?: boolean; subtype?: DataType };
}

type Row = Pick<ColumnType, 'filter' | 'input'> & Partial<ColumnType>;

const text = (length?: number): Row => ({
  filter: 'text',
  input: textValue(length),
  operand: textValue(),
  exact: true,
  extremes: true,
});
const numeric = { filter: 'ordered', extremes: true } as const;
const integer = (bits: 16 | 32): Row => ({
  ...numeric,
  input: integerValue(bits),
  output: z.int(),
  exact: true,
  canonical: true,
  total: 'number',
});
const float = (input: z.ZodType): Row => ({ ...numeric, input, output: doubleValue, total: 'number' });
const exactNumber = { ...numeric, selectCast: '::text', exact: true, total: 'string' } as const;
const address: Row = { filter: 'ordered', input: addressValue };
const bytes: Row = {
  filter: 'equality',
  input: bytesValue,
  output: z.instanceof(Uint8Array),
  text: (value) => `\\x${Buffer.from(value as Uint8Array).toString('hex')}`,
  exact: true,
  structured: true,
  garbledInArray: () => true,
};
const json = { input: jsonValue, output: z.unknown(), text: JSON.stringify, structured: true };
const isNull = (value: unknown) => value === null;
const character = ({ options }: DataType): Row => (options?.binary ? bytes : text(options?.length ?? 255));

const unknown: Row = {
  filter: 'none',
  input: anyValue,
  operand: z.union([textValue(), z.number()], 'Expected a string or a number'),
  output: z.unknown(),
  structured: true,
  listable: false,
};

const rows: Record<string, (type: DataType) => Row> = {
  STRING: character,
  CHAR: character,
  TEXT: () => text(),
  CITEXT: () => ({ ...text(), caseless: true }),
  UUID: () => ({ filter: 'ordered', input: uuidValue, exact: true, canonical: true }),
  ENUM: ({ values = [] }) => ({
    filter: 'ordered',
    input: z.enum(values),
    output: z.enum(values),
    exact: true,
    extremes: true,
  }),
  BOOLEAN: () => ({ filter: 'equality', input: z.boolean(), output: z.boolean(), exact: true }),
  TINYINT: () => integer(16),
  SMALLINT: () => integer(16),
  MEDIUMINT: () => integer(32),
  INTEGER: () => integer(32),
  BIGINT: () => ({ ...exactNumber, input: bigintValue, canonical: true }),
  DECIMAL: ({ options }) => ({
    ...exactNumber,
    input: decimalValue(options?.precision, options?.scale),
    operand: decimalValue(),
  }),
  REAL: () => float(realValue),
  FLOAT: ({ options }) => float((options?.length ?? 53) <= 24 ? realValue : doubleValue),
  'DOUBLE PRECISION': () => float(doubleValue),
  DATE: () => ({
    filter: 'ordered',
    input: dateValue,
    operand: dateOperand,
    output: z.date(),
    text: (value) => (value instanceof Date ? value.toISOString() : String(value)),
    // The casts matter for a `timestamp` column: Sequelize writes it in the connection's zone, `pg` reads it in the process's.
    literalCast: '::timestamptz',
    selectCast: '::timestamptz',
    fromText: parseTimestamp,
    extremes: true,
    garbledInArray: isNull,
  }),
  DATEONLY: () => ({
    filter: 'ordered',
    input: dayValue,
    selectCast: '::text',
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
  ARRAY: ({ type }) => {
    const element = columnType(type);
    // `pg` parses an array of an enum or of citext only if the type existed when Sequelize first connected.
    const cast = type?.key === 'ENUM' || element.caseless ? '::text' : element.selectCast;
    const itemText = (item: unknown) => (element.element ? element.text(item) : inQuotes(element.text(item)));
    // A list in a list is a row of one array, not a value of its own, and cannot be NULL.
    const item = (schema: z.ZodType) => (element.element ? schema : schema.nullable());
    return {
      filter: element.filter === 'none' || element.element ? 'none' : 'array',
      input: listOf(item(element.input)),
      operand: listOf(item(element.operand)),
      output: z.array(element.output.nullable()),
      text: (items) => `{${(items as unknown[]).map((item) => (item === null ? 'NULL' : itemText(item))).join(',')}}`,
      selectCast: cast && `${cast}[]`,
      structured: element.structured,
      listable: false,
      element,
    };
  },
  RANGE: ({ options }) => {
    const element = columnType(options?.subtype);
    const bound = z.object({ value: element.output.nullable(), inclusive: z.boolean() });
    const boundText = ({ value }: Bound) => (value === null ? '' : inQuotes(element.text(value)));
    return {
      filter: 'range',
      input: rangeValue(element.input),
      output: z.array(bound),
      text(range) {
        const [lower, upper] = range as Bound[];
        if (!lower || !upper) return 'empty';
        return `${lower.inclusive ? '[' : '('}${boundText(lower)},${boundText(upper)}${upper.inclusive ? ']' : ')'}`;
      },
      garbledInArray: isNull,
    };
  },
};

/** The row for a Sequelize data type. A type that has none passes through, and is neither filtered nor sorted. */
export function columnType(dataType: unknown): ColumnType {
  const type = (dataType ?? {}) as DataType;
  const row = rows[type.key ?? '']?.(type) ?? unknown;
  return {
    operand: row.input,
    output: z.string(),
    text: String,
    literalCast: '',
    selectCast: '',
    exact: false,
    listable: true,
    ...row,
  };
}

export const isScalar = ({ filter }: ColumnType): boolean =>
  filter === 'equality' || filter === 'ordered' || filter === 'text';

/** A value as SQL. */
export function literalOf(type: ColumnType, value: unknown): string {
  return value === null || value === undefined ? 'NULL' : quote(type.text(value)) + type.literalCast;
}
