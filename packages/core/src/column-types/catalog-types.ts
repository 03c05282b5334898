// A column's type, once the catalog has said what it really is. The model still decides what a read gives and which
// operators a filter has. The table decides what fits.
import { isDeepStrictEqual } from 'node:util';
import type { Sequelize } from 'sequelize';
import { z } from 'zod/v4';
import type { CatalogColumn, CatalogTable, CatalogType } from '../catalog/catalog.js';
import { EMPTY, param, raw, sql } from '../sql/sql.js';
import { choose, converted, Refusal } from '../util/zod.js';
import { AS_TEXT, type ColumnType, columnType, type DataType, textOf } from './column-types.js';
import { dataTypeOf, kindOf, writesItsOwnWay } from './data-types.js';
import { isArrayType, isJsonType, jsonText, realText } from './postgres-text.js';
import { formatLocalTimestamp, formatTimestamp } from './timestamps.js';
import { fitted } from './values/fit.js';
import { anyValue } from './values/structures.js';

/** Types that have no order, or no `=`. */
const UNORDERED =
  /^(json|jsonpath|xml|point|line|lseg|box|path|polygon|circle|xid|cid|aclitem|refcursor|\w+_snapshot)$/;
/** For the types that `pg` parses: the id, and a value. */
const SAMPLES: Record<string, [oid: number, sample: string]> = {
  ...{ int2: [21, '1'], int4: [23, '1'], int8: [20, '1'], float4: [700, '1.5'], float8: [701, '1.5'] },
  ...{ numeric: [1700, '1.50'], date: [1082, '2030-01-31'], timestamptz: [1184, '2030-01-31 12:00:00+00'] },
  timestamp: [1114, '2030-01-31 12:00:00'],
};

/** What the model declares of a column. */
interface DeclaredColumn {
  attribute: { type: unknown };
  type: ColumnType;
}

export function realType(
  column: DeclaredColumn,
  real: CatalogColumn,
  place: { sequelize: Sequelize; table: CatalogTable },
) {
  const adapted = adapt(column.attribute.type, column.type, real.type, place.sequelize);
  const hasGinIndex = place.table.indexes.some(
    ({ method, terms }) => method === 'gin' && terms.some((term) => term.column === real.name),
  );
  const type: ColumnType = {
    ...adapted,
    looseCollation: real.looseCollation,
    isCitext: real.type.name === 'citext',
    hasGinIndex,
  };
  if (place.table.arrayNulls || !isArrayType(real.type)) return type;
  // Under this setting, `NULL` in the text of an array is the word.
  const { element = type } = type;
  const spelt = (value: unknown) => {
    if (!Array.isArray(value) || !value.includes(null)) return undefined;
    const texts = JSON.stringify(value.map((item) => textOf(element, item)));
    return sql`ARRAY(SELECT json_array_elements_text(${param(texts)}))::${raw(real.type.sql)}`;
  };
  const hidesNull = (value: unknown) =>
    Array.isArray(value) && value.some((item) => Array.isArray(item) && item.flat(6).includes(null));
  const refusal = new Refusal('The database takes no NULL in a list of lists, since its array_nulls is off');
  return { ...type, spelt, input: converted(type.input, (value) => (hidesNull(value) ? refusal : value)) };
}

const isTime = ({ name }: CatalogType) => name === 'timestamp' || name === 'timestamptz';
const holdsTimes = ({ element }: CatalogType): boolean =>
  element !== undefined && (isTime(element) || holdsTimes(element));

function adapt(dataType: unknown, declared: ColumnType, real: CatalogType, sequelize: Sequelize): ColumnType {
  const [kind, actualType] = [kindOf(dataType), dataTypeOf(real, dataType)];
  const actual = columnType(actualType, sequelize);
  const compareCast = compareCastOf(real, declared);
  // A data type of the app's own, or one such as GEOMETRY, knows best how its values are written.
  if (kind === 'custom' || (kind !== kindOf(actualType) && writesItsOwnWay(dataType, sequelize))) {
    // Except that Sequelize doubles each quote that it writes to an hstore.
    const isHstore = (dataType as DataType).key === 'HSTORE' && real.name === 'hstore';
    const written = isHstore ? (value: unknown) => realText(real, value, String) : undefined;
    return { ...declared, compareCast, written, mayBeLossy: () => true };
  }

  const givesDates = declared.fromText !== undefined || declared.selectCast === EMPTY;
  const common: ColumnType = {
    ...declared,
    compareCast,
    listable: real.listable && !isArrayType(real),
    mayBeLossy: holdsTimes(real) ? () => true : actual.mayBeLossy,
    finerThanSent: isTime(real) && givesDates && (real.modifier < 0 || real.modifier > 3),
  };
  if (declared.element && real.element && !declared.element.element) {
    common.element = adapt((dataType as DataType).type, declared.element, real.element, sequelize);
  }
  if (kind !== kindOf(actualType) || real.name === 'name' || real.name === 'char')
    return differing(common, { kind, actual, real, sequelize });
  const parsed =
    real.name === 'timestamp' && declared.parsed
      ? { ...declared.parsed, oid: 1114, sample: '2030-01-31 12:00:00' }
      : declared.parsed;
  // PostgreSQL cannot drop a label, so one that only the table has may well be retired.
  const input = kind.endsWith('enum') ? declared.input.pipe(actual.input) : actual.input;
  return { ...common, input, operand: actual.operand, parsed };
}

function compareCastOf(real: CatalogType, { filter }: ColumnType) {
  if (real.name === 'json' && filter === 'jsonb') return sql`::jsonb`;
  if (real.kind === 'c' || UNORDERED.test(real.name)) return AS_TEXT;
  return real.kind === 'e' && real.domain ? sql`::${raw(real.sql)}` : EMPTY;
}

/** What a `DATE` attribute has left in a column that is not for times. */
function timeInText(text: string): unknown {
  const date = /^\d{4}-\d\d-\d\d/.test(text) ? new Date(text.replace(' ', 'T').replace(' ', '')) : undefined;
  return date && !Number.isNaN(date.getTime()) ? date : text;
}

const fromGeoJson = (text: string) =>
  text.startsWith('{') ? sql`ST_GeomFromGeoJSON(${param(text)}::text)` : undefined;

interface Difference {
  /** Of the model's type. */
  kind: string;
  actual: ColumnType;
  real: CatalogType;
  sequelize: Sequelize;
}

/** The model and the table differ in kind. A client may send what the model takes, and whatever a read gives. */
function differing(declared: ColumnType, { kind, actual, real, sequelize }: Difference): ColumnType {
  // Unless the model knows that it is a time, `pg` reads one that has no zone in the process's.
  const format = (date: Date) =>
    kind.endsWith('time') ? formatTimestamp(date, sequelize) : formatLocalTimestamp(date);
  const text = (value: unknown) => {
    if (kind === 'json' && actual.filter === 'text') return jsonText(value);
    return kind === 'time' && typeof value === 'string' ? declared.text(value) : realText(real, value, format);
  };
  const readsText =
    declared.selectCast === AS_TEXT && (!declared.fromText || (kind === 'time' && real.name !== 'date'));
  const accepted = (own: z.ZodType, other: z.ZodType) =>
    choose((value) => {
      if (own.safeParse(value).success) return own;
      // Over text, the model's type is all that says what may be stored.
      if (actual.filter === 'text' && kind !== 'text') {
        return typeof value === 'string' && value !== '' && own.safeParse(Number(value)).success ? anyValue : own;
      }
      const isNested = Array.isArray(value) && isArrayType(real) && other.safeParse(value.flat(6)).success;
      const isEndless = real.name === 'date' && (value === Infinity || value === -Infinity);
      return isNested || isEndless || ((readsText || kind === 'text') && typeof value === 'string') ? anyValue : other;
    });
  const sample = declared.selectCast === AS_TEXT ? SAMPLES[real.name] : undefined;
  const fromText = kind === 'time' && real.name !== 'date' ? timeInText : declared.fromText;
  const usual = sample && (fromText?.(sample[1]) ?? sample[1]);

  return {
    ...declared,
    input: fitted(accepted(declared.input, actual.input), { real, actual, text, sequelize }),
    operand: accepted(declared.operand, actual.filter === 'none' ? declared.operand : actual.operand),
    output: z.unknown(),
    text,
    fromText,
    written: text,
    // Unlike a geometry, it is not read from GeoJSON's text.
    spelt: real.name === 'geography' ? (value) => fromGeoJson(text(value)) : declared.spelt,
    // Sequelize's validation refuses an object in a text attribute.
    asSent: (sent, parsed) =>
      kind === 'text' && typeof parsed === 'object' ? text(parsed) : declared.asSent ? sent : parsed,
    parsed: sample && { oid: sample[0], sample: sample[1], isUsual: (value) => isDeepStrictEqual(value, usual) },
    operandCast: kind === 'time' && real.name === 'date' ? sql`::timestamptz` : EMPTY,
    exact: readsText,
    canonical: actual.canonical,
    structured: true,
    differs: true,
    isAmbiguous: (value) => isJsonType(real) && typeof value === 'string' && jsonText(value) === value,
  };
}
