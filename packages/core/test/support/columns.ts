import { DataTypes } from 'sequelize';

const { ARRAY, BIGINT, BLOB, BOOLEAN, CHAR, CIDR, CITEXT, DATE, DATEONLY, DECIMAL, DOUBLE, ENUM, FLOAT } = DataTypes;
const { HSTORE, INET, INTEGER, JSONB, MACADDR, RANGE, REAL, SMALLINT, STRING, TEXT, TIME, TSVECTOR, UUID } = DataTypes;

/** The types beyond PostgreSQL's own that the columns below use. */
export const createTypes = `
  CREATE EXTENSION citext;
  CREATE EXTENSION hstore;
  CREATE EXTENSION ltree;
  CREATE TYPE mood AS ENUM ('sad', 'ok', 'so "glad", really');
  CREATE TYPE pair AS (number int, label text);
  CREATE DOMAIN short AS varchar(5) CHECK (VALUE <> 'bad');
  CREATE DOMAIN positive AS int CHECK (VALUE > 0)`;

const awkward = `it's "a" \\ $1, {b} é😀 `;
const long = 'long '.repeat(60);
const uuid = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const texts = ['{a,"b, c","d\\"e\\\\",NULL,"NULL",""}', '{}'];

/** A type, some values as PostgreSQL reads them, and Sequelize's own name for the type if it has one. */
const types: [sql: string, values: string[], own?: unknown][] = [
  ['boolean', ['true', 'false'], BOOLEAN],
  ['smallint', ['-32768', '0'], SMALLINT],
  ['integer', ['2147483647', '0'], INTEGER],
  ['bigint', ['9223372036854775807', '1'], BIGINT],
  ['numeric', ['12345678901234567890.1230', 'NaN', '-Infinity'], DECIMAL],
  ['numeric(6,2)', ['-1234.50', '0'], DECIMAL(6, 2)],
  ['real', ['0.1', 'NaN', '-Infinity'], REAL],
  ['double precision', ['0.30000000000000004', '1e300', 'Infinity'], DOUBLE],
  ['money', ['-1234.56']],
  ['text', [awkward, '', long], TEXT],
  ['varchar', [awkward, long], STRING],
  ['varchar(5)', ['é😀 a '], STRING(5)],
  ['char(5)', ['ab'], CHAR(5)],
  ['"char"', ['a']],
  ['name', ['a name']],
  ['bytea', ['\\x00c8ff5c27', '\\x'], BLOB],
  ['uuid', [uuid], UUID],
  ['date', ['2030-01-31', 'infinity'], DATEONLY],
  ['time', ['09:30:00.123456', '24:00'], TIME],
  ['timetz', ['09:30:00.5+05:30']],
  ['timestamp', ['2030-01-31 12:00:00.123', '-infinity'], DATE],
  ['timestamptz', ['2030-01-31 12:00:00.123+02', 'infinity'], DATE],
  ['interval', ['1 year 2 mons -3 days 04:05:06.789123', '-00:00:01.5', '0']],
  ['inet', ['192.0.2.1', '2001:db8::1/64'], INET],
  ['cidr', ['192.0.2.0/24'], CIDR],
  ['macaddr', ['08:00:2b:01:02:03'], MACADDR],
  ['macaddr8', ['08:00:2b:01:02:03:04:05']],
  ['bit(4)', ['0101']],
  ['varbit', ['00101', '']],
  ['json', ['{"b":[1,null],"a":"é"}', '[1,2]', '"text"', '"12"', '12'], DataTypes.JSON],
  ['jsonb', ['{"b":[1,null],"a":"é"}', '[]', '"true"', 'false'], JSONB],
  ['jsonpath', ['$.a[*] ? (@ > 1)']],
  ['xml', ['<a b="c">d &amp; e</a>']],
  ['tsvector', ["'cat':1A 'it''s':2", ''], TSVECTOR],
  ['tsquery', ['cat & !dog:*']],
  ['point', ['(1.5,-2)']],
  ['line', ['{1,-1,0}']],
  ['lseg', ['[(0,0),(1,1)]']],
  ['box', ['(1,1),(0,0)']],
  ['path', ['[(0,0),(1,1)]', '((0,0),(1,1))']],
  ['polygon', ['((0,0),(1,1),(1,0))']],
  ['circle', ['<(1,2),3>']],
  ['oid', ['4294967295']],
  ['regclass', ['pg_class']],
  ['pg_lsn', ['16/B374D848']],
  ['pg_snapshot', ['10:20:10,14']],
  ['tid', ['(1,2)']],
  ['xid', ['12']],
  ['xid8', ['12']],
  ['int4range', ['[1,5)', 'empty', '(,5)'], RANGE(INTEGER)],
  ['int8range', ['[1,9007199254740993)'], RANGE(BIGINT)],
  ['numrange', ['(1.50,2.5]'], RANGE(DECIMAL)],
  ['daterange', ['[2030-01-01,2030-02-01)', '[2030-01-01,)'], RANGE(DATEONLY)],
  ['tsrange', ['[2030-01-01 12:00,2030-02-01 12:00]'], RANGE(DATE)],
  ['tstzrange', ['[2030-01-01 12:00Z,infinity)'], RANGE(DATE)],
  ['int4multirange', ['{[1,3),[5,7)}', '{}']],
  ['int8multirange', ['{[1,9007199254740993)}']],
  ['nummultirange', ['{(1.50,2.5]}']],
  ['datemultirange', ['{[2030-01-01,2030-02-01)}']],
  ['tsmultirange', ['{[2030-01-01 12:00,)}']],
  ['tstzmultirange', ['{[2030-01-01 12:00Z,)}']],
  ['mood', ['so "glad", really'], ENUM('sad', 'ok', 'so "glad", really')],
  ['pair', ['(1,"a, b")', '(,)']],
  ['short', ['abcde'], STRING(5)],
  ['positive', ['1'], INTEGER],
  ['citext', ['MiXed'], CITEXT],
  ['hstore', ['a=>1, "b c"=>NULL, "d\\"e"=>"it\'s \\\\"', ''], HSTORE],
  ['ltree', ['top.middle.leaf', '']],
  ['lquery', ['top.*{1,2}']],
  ['text[]', texts, ARRAY(TEXT)],
  ['varchar(9)[]', texts, ARRAY(STRING(9))],
  ['citext[]', ['{MiXed}'], ARRAY(CITEXT)],
  ['integer[]', ['{1,NULL}', '{}'], ARRAY(INTEGER)],
  ['integer[][]', ['{{1,2},{3,4}}'], ARRAY(ARRAY(INTEGER))],
  ['bigint[]', ['{9223372036854775807}'], ARRAY(BIGINT)],
  ['numeric(6,2)[]', ['{1.50}'], ARRAY(DECIMAL(6, 2))],
  ['boolean[]', ['{t,f,NULL}'], ARRAY(BOOLEAN)],
  ['uuid[]', [`{${uuid}}`], ARRAY(UUID)],
  ['bytea[]', ['{"\\\\x00ff"}'], ARRAY(BLOB)],
  ['date[]', ['{2030-01-31,NULL}'], ARRAY(DATEONLY)],
  ['timestamptz[]', ['{"2030-01-31 12:00:00.123+02",NULL}'], ARRAY(DATE)],
  ['jsonb[]', ['{"{\\"a\\": 1}","[1]"}'], ARRAY(JSONB)],
  ['mood[]', ['{sad,ok}'], ARRAY(ENUM('sad', 'ok'))],
  ['interval[]', ['{"1 day",NULL}']],
  ['point[]', ['{"(1,2)"}']],
  ['box[]', ['{(1,1),(0,0);(2,2),(0,0)}']],
  ['pair[]', ['{"(1,a)"}']],
];

/** A column's type, what a model declares for it, and some values as PostgreSQL reads them. */
export type Column = [sql: string, declared: unknown, values: string[]];

const mismatches: Column[] = [
  ['bigint', INTEGER, ['9223372036854775807', '1']],
  ['integer', BIGINT, ['1']],
  ['integer', SMALLINT, ['2147483647']],
  ['integer', FLOAT, ['1']],
  ['numeric', INTEGER, ['1.5']],
  ['numeric', FLOAT, ['12345678901234567890.1230']],
  ['numeric(6,2)', DOUBLE, ['1.50']],
  ['numeric(12,4)', DECIMAL(4, 2), ['12345678.1234']],
  ['numeric(4,2)', DECIMAL(12, 4), ['12.50']],
  ['double precision', REAL, ['1e300']],
  ['double precision', DECIMAL, ['1e-7', '0.1']],
  ['money', DECIMAL, ['1234.56']],
  ['date', DATE, ['2030-01-31']],
  ['timestamptz', DATEONLY, ['2030-01-31 12:00:00.123+02']],
  ['timestamp', DATEONLY, ['2030-01-31 12:00']],
  ['timetz', TIME, ['09:30+05:30']],
  ['mood', ENUM('sad'), ['sad']],
  ['text', ENUM('sad'), ['sad']],
  ['text', UUID, ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
  ['text', INTEGER, ['007']],
  ['bigint', DataTypes.DATE, ['1700000000']],
  ['smallint', BOOLEAN, ['0', '1']],
  ['varchar(20)', STRING(5), ['twenty characters...']],
  ['varchar(3)', STRING(20), ['abc']],
  ['jsonb', DataTypes.JSON, ['{"a":1}']],
  ['json', JSONB, ['{"b":1,"a":2}']],
  ['text[]', TEXT, texts],
  ['text[]', ARRAY(STRING), [`{"${long}"}`]],
  ['varchar[]', ARRAY(TEXT), texts],
  ['bigint[]', ARRAY(INTEGER), ['{9223372036854775807}']],
  ['smallint[]', ARRAY(INTEGER), ['{1,2}']],
  ['mood[]', ARRAY(TEXT), ['{sad,ok}']],
];

export function labelOf([sql, declared]: Column | [string, unknown, unknown]): string {
  if (typeof declared === 'string') return `${sql} as '${declared}'`;
  const nameOf = ({ key, type, options, values }: any): string => {
    const details = type ?? options?.subtype;
    const sizes = [options?.length, options?.precision, options?.scale].filter(Boolean);
    const measures = values ? [`${values.length} labels`] : sizes;
    const inside = details ? [nameOf(details)] : measures;
    return inside.length > 0 ? `${key}(${inside})` : key;
  };
  return `${sql} as ${nameOf(declared)}`;
}

const labelled = (columns: Column[]) => columns.map((column) => [labelOf(column), column] as const);

/** Each type as Sequelize names it, or else as a string of SQL; then some common mistakes. */
export const usualColumns = labelled([
  ...types.map(([sql, values, own]): Column => [sql, own ?? sql, values]),
  ...mismatches,
]);

/** Each type in the remaining ways: as a bare `STRING`, and as a string of SQL. */
export const otherColumns = labelled(
  types.flatMap(([sql, values, own]) =>
    [STRING, sql]
      .filter((type) => type !== (own ?? sql))
      // There, a string that is JSON is written as that JSON. `sent-back.test.ts` has these.
      .map((type): Column => [sql, type, values.filter((value) => !/^"(12|true)"$/.test(value))]),
  ),
);
