// How Sequelize's data types and PostgreSQL's correspond.
import type { Sequelize } from 'sequelize';
import type { CatalogType } from '../catalog/catalog.js';
import type { DataType } from './column-types.js';
import { isArrayType } from './postgres-text.js';

const keysByName: Record<string, string> = {
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'REAL',
  float8: 'DOUBLE PRECISION',
  bool: 'BOOLEAN',
  text: 'TEXT',
  name: 'TEXT',
  char: 'TEXT',
  citext: 'CITEXT',
  uuid: 'UUID',
  bytea: 'BLOB',
  json: 'JSON',
  jsonb: 'JSONB',
  timestamptz: 'DATE',
  timestamp: 'DATE',
  date: 'DATEONLY',
  time: 'TIME',
  inet: 'INET',
  cidr: 'CIDR',
  macaddr: 'MACADDR',
};

/** PostgreSQL adds this to a length or a precision in a type modifier (`atttypmod`). */
const VARHDRSZ = 4;

/** The data type that a model would rightly declare. PostgreSQL does not say how deep an array is, so `declared` does. */
export function dataTypeOf(catalogType: CatalogType, declared?: unknown): DataType {
  const { name, modifier, element, labels } = catalogType;
  const size = modifier - VARHDRSZ;
  if (labels || catalogType.kind === 'e') return { key: 'ENUM', values: labels ?? [] };
  if (element && isArrayType(catalogType)) {
    const inner = (declared as DataType | undefined)?.type;
    return { key: 'ARRAY', type: inner?.key === 'ARRAY' ? dataTypeOf(catalogType, inner) : dataTypeOf(element) };
  }
  if (element) return { key: 'RANGE', options: { subtype: dataTypeOf(element) } };
  if (name === 'varchar' || name === 'bpchar')
    return size < 0 ? { key: 'TEXT' } : { key: 'STRING', options: { length: size } };
  if (name !== 'numeric') return { key: keysByName[name] };
  // The scale is a signed number of 11 bits.
  return {
    key: 'DECIMAL',
    options: size < 0 ? {} : { precision: size >> 16, scale: ((size & 0x7ff) ^ 0x400) - 0x400 },
  };
}

const kindsByKey: Record<string, string> = {
  STRING: 'text',
  CHAR: 'text',
  TEXT: 'text',
  CITEXT: 'text',
  UUID: 'uuid',
  ENUM: 'enum',
  BOOLEAN: 'boolean',
  TINYINT: 'integer',
  SMALLINT: 'integer',
  MEDIUMINT: 'integer',
  INTEGER: 'integer',
  BIGINT: 'bigint',
  DECIMAL: 'decimal',
  REAL: 'float',
  FLOAT: 'float',
  'DOUBLE PRECISION': 'float',
  DATE: 'time',
  DATEONLY: 'day',
  TIME: 'clock',
  INET: 'address',
  CIDR: 'address',
  MACADDR: 'mac',
  BLOB: 'bytes',
  JSON: 'json',
  JSONB: 'json',
};

/** The same for data types whose values have one form. `raw` is a type written as SQL, and `custom` any other unknown. */
export function kindOf(dataType: unknown): string {
  if (typeof dataType === 'string') return 'raw';
  const { key = '', type, options } = (dataType ?? {}) as DataType;
  if (key === 'ARRAY' || key === 'RANGE') {
    const inner = kindOf(key === 'ARRAY' ? type : options?.subtype);
    return inner === 'custom' ? inner : `${key.toLowerCase()} of ${inner}`;
  }
  return options?.binary ? 'bytes' : (kindsByKey[key] ?? 'custom');
}

/** Whether a data type extends one of Sequelize's, and changes how its values are written. */
export function writesItsOwnWay(dataType: unknown, sequelize: Sequelize): boolean {
  type Classes = Record<string, { prototype: Record<string, unknown> } | undefined>;
  const { DataTypes } = sequelize.constructor as unknown as { DataTypes: Classes & { postgres: Classes } };
  const { key = '' } = dataType as DataType;
  const stock = [DataTypes.postgres[key], DataTypes[key]].flatMap((typeClass) =>
    typeClass ? [typeClass.prototype] : [],
  );
  const isReplaced = (method: string) =>
    stock.every((prototype) => prototype[method] !== Reflect.get(dataType as object, method));
  return stock.length > 0 && ['_stringify', '_bindParam'].some(isReplaced);
}

/** Whether a data type is one of the app's own, or a name in SQL, so that only the catalog can tell what it stands for. */
export function mayBeDomain(dataType: unknown): boolean {
  if (typeof dataType === 'string') return /^[^\s()[\]]+$|"$/.test(dataType) && !(dataType.toUpperCase() in kindsByKey);
  const { key = '' } = (dataType ?? {}) as DataType;
  return kindOf(dataType) === 'custom' && !OTHER_STOCK_KEYS.includes(key);
}

const OTHER_STOCK_KEYS = ['ARRAY', 'RANGE', 'HSTORE', 'GEOMETRY', 'GEOGRAPHY', 'TSVECTOR', 'VIRTUAL'];
