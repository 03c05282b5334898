// A column's type, once the catalog has said what it really is. The model still decides what a read gives and which
// operators a filter has. The table decides what fits.

import { isDeepStrictEqual } from 'node:util';
import type { Sequelize } from 'sequelize';
import { z } from 'zod/v4';
import type { CatalogColumn, CatalogTable, CatalogType } from '../catalog/catalog.js';
import { EMPTY, param, raw, sql } from '../sql/sql.js';
import { choose, converted, Refusal } from '../util/zod.js';
import { AS_TEXT, type ColumnType, columnType, type DataType, textOf } from './column-types.js';
import { dataTypeOf, kindOf, mayBeDomain, writesItsOwnWay } from './data-types.js';
import { catalogTypeText, isArrayType, isJsonType, jsonText } from './postgres-text.js';
import { formatLocalTimestamp, formatTimestamp } from './timestamps.js';
import { fitted } from './values/fit.js';
import { anyValue } from './values/structures.js';

/** Types that have no order, or no `=`. */
const UNORDERED =
  /^(json|jsonpath|xml|point|line|lseg|box|path|polygon|circle|xid|cid|aclitem|refcursor|\w+_snapshot)$/;
/** For the types that `pg` parses: the id, and a value. */
const SAMPLES: Record<string, [oid: number, sample: string]> = {
  int2: [21, '1'],
  int4: [23, '1'],
  int8: [20, '1'],
  float4: [700, '1.5'],
  float8: [701, '1.5'],
  numeric: [1700, '1.50'],
  date: [1082, '2030-01-31'],
  timestamptz: [1184, '2030-01-31 12:00:00+00'],
  timestamp: [1114, '2030-01-31 12:00:00'],
};

/** What the model declares of a column. */
interface DeclaredColumn {
  attribute: { type: unknown };
  type: ColumnType;
}

/** The type of a column that the model declares, adapted to what the catalog says of it. */
export function typeWithCatalog(
  column: DeclaredColumn,
  catalogColumn: CatalogColumn,
  { sequelize, table, isGuessed }: { sequelize: Sequelize; table: CatalogTable; isGuessed?: boolean },
) {
  const adapted = isGuessed
    ? adaptGuessed(column, catalogColumn.type, sequelize)
    : adaptDeclared(column, catalogColumn.type, sequelize);
  const hasGinIndex = table.indexes.some(
    ({ method, terms }) => method === 'gin' && terms.some((term) => term.column === catalogColumn.name),
  );
  const type: ColumnType = {
    ...adapted,
    looseCollation: catalogColumn.looseCollation,
    isCitext: catalogColumn.type.name === 'citext',
    hasGinIndex,
  };
  if (table.arrayNulls || !isArrayType(catalogColumn.type)) return type;
  // With `array_nulls` off, `NULL` in the text of an array is the word.
  const { element = type } = type;
  const spelt = (value: unknown) => {
    if (!Array.isArray(value) || !value.includes(null)) return undefined;
    const texts = JSON.stringify(value.map((item) => textOf(element, item)));
    return sql`ARRAY(SELECT json_array_elements_text(${param(texts)}))::${raw(catalogColumn.type.sql)}`;
  };
  const hidesNull = (value: unknown) =>
    Array.isArray(value) && value.some((item) => Array.isArray(item) && item.flat(6).includes(null));
  const refusal = new Refusal('The database takes no NULL in a list of lists, since its array_nulls is off');
  return { ...type, spelt, input: converted(type.input, (value) => (hidesNull(value) ? refusal : value)) };
}

/** Sequelize calls the `id` that it adds an integer, which says nothing of what a column of text may hold. */
function adaptGuessed({ attribute, type }: DeclaredColumn, catalogType: CatalogType, sequelize: Sequelize): ColumnType {
  const adapted = adapt(attribute.type, type, catalogType, sequelize);
  const actual = columnType(dataTypeOf(catalogType), sequelize);
  if (actual.filter !== 'text') return adapted;
  const orText = (schema: z.ZodType, ofTable: z.ZodType) =>
    choose((value) => (typeof value === 'string' ? ofTable : schema));
  return { ...adapted, input: orText(adapted.input, actual.input), operand: orText(adapted.operand, actual.operand) };
}

/** An app's own type on a domain is read and compared as the domain's base type, and still written in its own way. */
function adaptDeclared(
  { attribute, type }: DeclaredColumn,
  catalogType: CatalogType,
  sequelize: Sequelize,
): ColumnType {
  if (!mayBeDomain(attribute.type)) return adapt(attribute.type, type, catalogType, sequelize);
  const opaque = adapt(attribute.type, columnType(attribute.type, sequelize), catalogType, sequelize);
  const baseType = dataTypeOf(catalogType);
  const base = columnType(baseType, sequelize);
  if (!catalogType.domain || base.filter === 'none') return opaque;
  const { input, output, written, asSent, mayBeLossy, differs, isAmbiguous } = opaque;
  const asBase = adapt(baseType, base, catalogType, sequelize);
  return { ...asBase, input, output, written, asSent, mayBeLossy, differs, isAmbiguous };
}

const isTime = ({ name }: CatalogType) => name === 'timestamp' || name === 'timestamptz';
const holdsTimes = ({ element }: CatalogType): boolean =>
  element !== undefined && (isTime(element) || holdsTimes(element));

function adapt(dataType: unknown, declared: ColumnType, catalogType: CatalogType, sequelize: Sequelize): ColumnType {
  const [kind, actualType] = [kindOf(dataType), dataTypeOf(catalogType, dataType)];
  const actual = columnType(actualType, sequelize);
  const compareCast = compareCastOf(catalogType, declared);
  // A data type of the app's own, or one such as GEOMETRY, knows best how its values are written.
  if (kind === 'custom' || (kind !== kindOf(actualType) && writesItsOwnWay(dataType, sequelize))) {
    // What `pg` makes of the column is not what the declared type would write, so a cursor takes PostgreSQL's text.
    const exact = declared.exact && declared.selectCast === AS_TEXT;
    return { ...declared, exact, compareCast, written: hstoreWriter(dataType, catalogType), mayBeLossy: () => true };
  }

  const givesDates = declared.fromText !== undefined || declared.selectCast === EMPTY;
  const common: ColumnType = {
    ...declared,
    compareCast,
    listable: catalogType.listable && !isArrayType(catalogType),
    mayBeLossy: holdsTimes(catalogType) ? () => true : actual.mayBeLossy,
    finerThanSent: isTime(catalogType) && givesDates && (catalogType.modifier < 0 || catalogType.modifier > 3),
  };
  if (declared.element && catalogType.element && !declared.element.element) {
    common.element = adapt((dataType as DataType).type, declared.element, catalogType.element, sequelize);
  }
  if (kind !== kindOf(actualType) || catalogType.name === 'name' || catalogType.name === 'char')
    return withOtherKind(common, { kind, actual, catalogType, sequelize });
  // PostgreSQL cannot drop a label, so one that only the table has may well be retired.
  const input = kind.endsWith('enum') ? declared.input.pipe(actual.input) : actual.input;
  return { ...common, input, operand: actual.operand, parsed: parserSampleOf(declared, catalogType) };
}

/** Sequelize doubles each quote that it writes to an hstore, so that one type is written here. */
function hstoreWriter(dataType: unknown, catalogType: CatalogType): ColumnType['written'] {
  if ((dataType as DataType).key !== 'HSTORE' || catalogType.name !== 'hstore') return undefined;
  return (value) => catalogTypeText(catalogType, value, String);
}

/** A `DATE` attribute is taken for a `timestamptz`, but `pg` has another parser for a `timestamp`. */
function parserSampleOf({ parsed }: ColumnType, { name }: CatalogType): ColumnType['parsed'] {
  return parsed && name === 'timestamp' ? { ...parsed, oid: 1114, sample: '2030-01-31 12:00:00' } : parsed;
}

function compareCastOf(catalogType: CatalogType, { filter }: ColumnType) {
  if (catalogType.name === 'json' && filter === 'jsonb') return sql`::jsonb`;
  if (catalogType.kind === 'c' || UNORDERED.test(catalogType.name)) return AS_TEXT;
  return catalogType.kind === 'e' && catalogType.domain ? sql`::${raw(catalogType.sql)}` : EMPTY;
}

/** What a `DATE` attribute has left in a column that is not for times. */
function timeInText(text: string): unknown {
  const date = /^\d{4}-\d\d-\d\d/.test(text) ? new Date(text.replace(' ', 'T').replace(' ', '')) : undefined;
  return date && !Number.isNaN(date.getTime()) ? date : text;
}

const fromGeoJson = (text: string) =>
  text.startsWith('{') ? sql`ST_GeomFromGeoJSON(${param(text)}::text)` : undefined;

const isNumberAsText = (value: unknown, schema: z.ZodType) =>
  typeof value === 'string' && value !== '' && schema.safeParse(Number(value)).success;

interface KindMismatch {
  /** Of the model's type. */
  kind: string;
  /** The type as a model would rightly declare it. */
  actual: ColumnType;
  catalogType: CatalogType;
  sequelize: Sequelize;
}

/** The model and the table differ in kind. A client may send what the model takes, and whatever a read gives. */
function withOtherKind(declared: ColumnType, { kind, actual, catalogType, sequelize }: KindMismatch): ColumnType {
  // Unless the model knows that it is a time, `pg` reads one that has no zone in the process's.
  const format = (date: Date) =>
    kind.endsWith('time') ? formatTimestamp(date, sequelize) : formatLocalTimestamp(date);
  const text = (value: unknown) => {
    if (kind === 'json' && actual.filter === 'text') return jsonText(value);
    return kind === 'time' && typeof value === 'string'
      ? declared.text(value)
      : catalogTypeText(catalogType, value, format);
  };
  const readsText =
    declared.selectCast === AS_TEXT && (!declared.fromText || (kind === 'time' && catalogType.name !== 'date'));
  /** Whether it is in a form that a read gives, though neither type's schema takes it. */
  const isAsRead = (value: unknown, ofTable: z.ZodType) => {
    if (Array.isArray(value)) return isArrayType(catalogType) && ofTable.safeParse(value.flat(6)).success;
    if (typeof value === 'string') return readsText || kind === 'text';
    return catalogType.name === 'date' && (value === Infinity || value === -Infinity);
  };
  /** Over text, the model's type is all that says what may be stored. Sequelize takes a string for a BLOB. */
  const overText = (value: unknown, ofModel: z.ZodType, ofTable: z.ZodType) => {
    if (kind === 'bytes' && typeof value === 'string') return ofTable;
    return isNumberAsText(value, ofModel) ? anyValue : ofModel;
  };
  const accepted = (ofModel: z.ZodType, ofTable: z.ZodType) =>
    choose((value) => {
      if (ofModel.safeParse(value).success) return ofModel;
      if (actual.filter === 'text' && kind !== 'text') return overText(value, ofModel, ofTable);
      return isAsRead(value, ofTable) ? anyValue : ofTable;
    });
  const sample = declared.selectCast === AS_TEXT ? SAMPLES[catalogType.name] : undefined;
  const fromText = kind === 'time' && catalogType.name !== 'date' ? timeInText : declared.fromText;
  const usual = sample && (fromText?.(sample[1]) ?? sample[1]);

  return {
    ...declared,
    input: fitted(accepted(declared.input, actual.input), { catalogType, actual, text, sequelize }),
    operand: accepted(declared.operand, actual.filter === 'none' ? declared.operand : actual.operand),
    output: z.unknown(),
    text,
    fromText,
    written: text,
    // Unlike a geometry, it is not read from GeoJSON's text.
    spelt: catalogType.name === 'geography' ? (value) => fromGeoJson(text(value)) : declared.spelt,
    asSent(sent, parsed) {
      // Sequelize's validation refuses an object in a text attribute.
      if (kind === 'text' && typeof parsed === 'object') return text(parsed);
      return declared.asSent ? sent : parsed;
    },
    parsed: sample && { oid: sample[0], sample: sample[1], isUsual: (value) => isDeepStrictEqual(value, usual) },
    operandCast: kind === 'time' && catalogType.name === 'date' ? sql`::timestamptz` : EMPTY,
    exact: readsText,
    canonical: actual.canonical,
    structured: true,
    differs: true,
    isAmbiguous: (value) => isJsonType(catalogType) && typeof value === 'string' && jsonText(value) === value,
  };
}
