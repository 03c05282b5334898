import { fieldError } from '../errors/crud-error.js';
import type { Table } from '../model/table.js';
import { columnsIn } from '../model/uniques.js';
import type { Field } from '../resource/field.js';
import type { FullText, Vector } from '../resource/full-text.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Search } from '../schema/inputs.js';
import { FALSE, or } from '../sql/conditions.js';
import { EMPTY, join, param, raw, type Sql, sql } from '../sql/sql.js';
import { fieldValue } from './expressions.js';
import { isLongSql, mostWholeBytes, piecesMatchSql, piecesSql, type TermQuery } from './long-text.js';
import { prefixQuery, startsStopWordSql } from './prefix-query.js';
import type { RowConditions } from './row-conditions.js';
import { searchTerms, unfinishedWord } from './search-terms.js';
import { checkShown, isShown } from './visibility.js';

/** Text without its accents. If the extension was missing when the catalog was read, the statement finds out. */
export function unaccented({ catalog }: Table, text: Sql): Sql {
  const schema = catalog?.unaccentSchema;
  if (!schema) return sql`unaccent(${text})`;
  return sql`${raw(schema)}.unaccent(${param(`${schema}.unaccent`)}::text::regdictionary, ${text})`;
}

const languageOf = ({ language }: FullText) => raw(`'${language}'::regconfig`);

/** Some of the fields as one weighted vector. An index serves a search only if it has exactly this expression. */
export function vectorSql(fullText: FullText, fields: Field[], textOf: (field: Field) => Sql): Sql {
  const parts = fields.map((field) => {
    const weight = raw(`'${'ABC'[fullText.fields.indexOf(field)] ?? 'D'}'`);
    return sql`setweight(to_tsvector(${languageOf(fullText)}, COALESCE(${textOf(field)}${field.type.differs ? sql`::text` : EMPTY}, '')), ${weight})`;
  });
  return sql`(${parts.reduce((all, part) => sql`${all} || ${part}`)})`;
}

/** Keeps a phrase from running on from one vector into the next. No word is a space. */
const GAP = raw(`''' '':100'::tsvector`);

/** What a search looks at. */
interface SearchedText {
  vector: Sql;
  /** If a row's text may be too long for one vector: whether it is, and the vectors of its pieces. */
  long?: { condition: Sql; pieces: Sql };
}

/** What is searched, or nothing if the caller may read none of it. */
function searchedText(resource: ResourceInfo, search: Search, rowConditions: RowConditions): SearchedText | undefined {
  const { table } = resource;
  const fullText = resource.fullText as FullText;
  if (fullText.vector) return { vector: storedVector(resource, fullText.vector, rowConditions) };
  const fields = searchedFields(resource, search, rowConditions);
  if (fields.length === 0) return undefined;

  const textOf = (field: Field) => fieldValue(resource, field, rowConditions);
  const vectorOf = (some: Field[], text: (field: Field) => Sql) => {
    const exact = vectorSql(fullText, some, text);
    if (!search.ignoreAccents) return exact;
    // A stemmer may need the accents: it reduces "contaminación", but not "contaminacion".
    return sql`(${exact} || ${GAP} || ${vectorSql(fullText, some, (field) => unaccented(table, sql`${text(field)}::text`))})`;
  };
  const vector = vectorOf(fields, textOf);
  const mostBytes = mostWholeBytes(search);
  if (isShort(fields, mostBytes) || (!search.ignoreAccents && mayBeIndexed(table, fields))) return { vector };
  const pieces = fields.map((field) => piecesSql(textOf(field), (piece) => vectorOf([field], () => piece)));
  return { vector, long: { condition: isLongSql(fields.map(textOf), mostBytes), pieces: join(pieces, ' UNION ALL ') } };
}

function storedVector(resource: ResourceInfo, vector: Vector, rowConditions: RowConditions): Sql {
  const { table, concealed } = resource;
  const isOpen = (column: Field) => isShown(resource, { via: [], column }, rowConditions);
  // A trigger may have put any text in it.
  const sources =
    vector.sources ?? table.stored.filter(({ type, name }) => type.filter === 'text' && !table.excluded.has(name));
  const isSecret = ({ name }: Field) => concealed.has(name) || table.excluded.has(name);
  const isDenied = vector.attribute && resource.withheld.has(vector.attribute.name);
  if (isDenied || !sources.every(isOpen) || vector.sources?.some(isSecret)) {
    const message = 'A full-text search would look at text that this call may not read';
    throw fieldError('VALIDATION', 'search.matchMode', message);
  }
  return sql`${resource.alias}.${vector.sql}`;
}

function searchedFields(resource: ResourceInfo, { fields: named }: Search, rowConditions: RowConditions): Field[] {
  const asked = (resource.fullText as FullText).fields.filter(({ name }) => !named || named.includes(name));
  if (named)
    for (const column of asked) checkShown(resource, { via: [], column }, { rowConditions, place: 'search.fields' });
  return asked.filter((column) => isShown(resource, { via: [], column }, rowConditions));
}

/** Whether the columns' lengths rule out a long text. A character takes up to four bytes. */
function isShort(fields: Field[], mostBytes: number): boolean {
  const lengths = fields.map(({ catalog }) => catalog?.type.modifier ?? -1);
  return lengths.every((length) => length > 0) && 4 * lengths.reduce((sum, length) => sum + length) <= mostBytes;
}

/**
 * An index serves only the bare expression, and has refused every text that is too long for it. The indexes behind a
 * view are not known.
 */
function mayBeIndexed({ catalog, stored }: Table, fields: Field[]): boolean {
  if (!catalog || catalog.kind === 'v') return true;
  const expressions = catalog.indexes.flatMap(({ terms }) => terms.map(({ expression }) => expression ?? ''));
  return expressions.some((expression) => {
    if (!expression.includes('to_tsvector(')) return false;
    const indexed = columnsIn(expression, stored).map(({ field }) => field);
    return fields.every((field) => !field.stored || indexed.includes(field.field));
  });
}

interface TermQueries {
  /** The alternatives, with every word taken as whole. */
  whole: TermQuery[][];
  /** With `prefix`, the last of them again, with its last word taken as half typed. */
  halfTyped?: TermQuery[];
}

function termQueries(resource: ResourceInfo, search: Search, { forRanking = false } = {}): TermQueries {
  const fullText = resource.fullText as FullText;
  const dictionary = { language: fullText.language, config: languageOf(fullText) };
  const inEachSpelling = (queryOf: (spelling: (text: Sql) => Sql) => Sql) => {
    const exact = queryOf((text) => text);
    // `unaccent` is not immutable, so without the subquery it would run for each row.
    return search.ignoreAccents
      ? sql`(SELECT ${exact} || ${queryOf((text) => unaccented(resource.table, text))})`
      : exact;
  };
  const alternatives = searchTerms(search.query);
  const whole = alternatives.map((terms) =>
    terms.map(({ text, isExcluded }) => {
      const given = sql`${param(text)}::text`;
      return {
        query: inEachSpelling((spelling) => sql`phraseto_tsquery(${dictionary.config}, ${spelling(given)})`),
        isExcluded,
      };
    }),
  );
  const word = search.prefix ? unfinishedWord(alternatives) : undefined;
  if (word === undefined) return { whole };

  const lastTerms = whole.at(-1) as TermQuery[];
  const earlier = lastTerms.slice(0, -1);
  const withLast = (query: Sql) => [...earlier, { query, isExcluded: false }];
  const halfTyped = withLast(inEachSpelling((spelling) => prefixQuery(word, dictionary, { spelling, forRanking })));
  if (earlier.every(({ isExcluded }) => isExcluded)) return { whole, halfTyped };
  // "Lord of th" must find what "Lord of the" does.
  const { query } = lastTerms.at(-1) as TermQuery;
  const unlessStopWord = sql`CASE WHEN ${startsStopWordSql(word, dictionary)} THEN ''::tsquery ELSE ${query} END`;
  return { whole: [...whole.slice(0, -1), withLast(unlessStopWord)], halfTyped };
}

/** One `tsquery`. Its operators pass over a term that is only a stop word. */
function querySql(alternatives: TermQuery[][]): Sql {
  const signed = ({ query, isExcluded }: TermQuery) => (isExcluded ? sql`(!! ${query})` : query);
  const allOf = (terms: TermQuery[]) => sql`(${terms.map(signed).reduce((all, term) => sql`${all} && ${term}`)})`;
  return sql`(${alternatives.map(allOf).reduce((any, terms) => sql`${any} || ${terms}`)})`;
}

export function fullTextSql(resource: ResourceInfo, search: Search, rowConditions: RowConditions): Sql {
  const text = searchedText(resource, search, rowConditions);
  const terms = termQueries(resource, search);
  const alternatives = terms.halfTyped ? [...terms.whole, terms.halfTyped] : terms.whole;
  if (!text || alternatives.length === 0) return FALSE;
  const { vector, long } = text;
  const whole = sql`${vector} @@ ${querySql(alternatives)}`;
  const matches = long
    ? sql`CASE WHEN ${long.condition} THEN ${piecesMatchSql(long.pieces, alternatives)} ELSE ${whole} END`
    : whole;
  // Without its accents an excluded word is in more rows, and the option must lose none.
  if (!search.ignoreAccents || !alternatives.flat().some(({ isExcluded }) => isExcluded)) return matches;
  return or([matches, fullTextSql(resource, { ...search, ignoreAccents: false }, rowConditions)]);
}

/** How well a row matches, if there is anything to match. */
export function relevanceSql(resource: ResourceInfo, search: Search, rowConditions: RowConditions): Sql | undefined {
  const text = search.query ? searchedText(resource, search, rowConditions) : undefined;
  if (!text) return undefined;
  const terms = termQueries(resource, search, { forRanking: true });
  const rankOf = (vector: Sql) => {
    if (!terms.halfTyped) return rankSql(vector, terms.whole);
    // A whole word counts in both, so "car" ranks a car above a carpet. `OFFSET 0` has the vector made once.
    const made = sql`"~made".vector`;
    return sql`(SELECT ${rankSql(made, terms.whole)} + ${rankSql(made, [terms.halfTyped])} FROM (SELECT ${vector} AS vector OFFSET 0) AS "~made")`;
  };
  const { vector, long } = text;
  if (!long) return sql`${rankOf(vector)}::float8`;
  const ofBestPiece = sql`(SELECT max(${rankOf(sql`vector`)}) FROM (${long.pieces}) AS "~vectors")`;
  return sql`(CASE WHEN ${long.condition} THEN ${ofBestPiece} ELSE ${rankOf(vector)} END)::float8`;
}

function rankSql(vector: Sql, alternatives: TermQuery[][]): Sql {
  // `ts_rank` would give every match of `a -b` the same rank.
  const wanted = alternatives
    .map((terms) => terms.filter(({ isExcluded }) => !isExcluded))
    .filter((terms) => terms.length > 0);
  return sql`ts_rank(${vector}, ${wanted.length > 0 ? querySql(wanted) : sql`''::tsquery`})`;
}
