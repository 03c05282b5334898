// The `tsquery` of a half-typed word. All of it is immutable, so the planner folds it into a constant for the index.
import { param, raw, type Sql, sql } from '../sql/sql.js';
import { FILLER, possibleStopWords, wordsWithLikelyStems } from './word-endings.js';

/** The filler at the end of a quoted lexeme that has more to it. */
const FILLER_PATTERN = raw(`'(?<=[^''])${FILLER}'''`);

export interface Dictionary {
  /** The name of a text search configuration, */
  language: string;
  /** and that as a `regconfig`. */
  config: Sql;
}

const textParam = (text: string) => sql`${param(text)}::text`;

/** Parts "e-mai" into "e " and "mai". */
function splitAtLastPart(word: string): { before: string; typed: string } {
  const at = word.search(/[\p{L}\p{M}\p{N}]*$/u);
  return { before: word.slice(0, at).replaceAll('-', ' '), typed: word.slice(at).toLowerCase() };
}

interface PrefixOptions {
  /** Changes a text before the dictionary reads it. */
  spelling(text: Sql): Sql;
  /** `ts_rank` keeps one of `a` and `a:*`, whichever it meets, so a query to rank by has every stem as a prefix. */
  forRanking: boolean;
}

/** Matches the words that start with this one. */
export function prefixQuery(word: string, { language, config }: Dictionary, options: PrefixOptions): Sql {
  // The parser keeps an address, a version or a hyphenated word whole, and may not know half of one for what it is.
  const verbatim = sql`${textParam(`'${word.toLowerCase().replaceAll(/['\\]/g, '$&$&')}':*`)}::tsquery`;
  const { before, typed } = splitAtLastPart(word);
  if (typed === '') return verbatim;

  const read = (text: string) => options.spelling(textParam(text));
  const filled = sql`plainto_tsquery(${config}, ${read(typed + FILLER)})::text`;
  const started = sql`regexp_replace(${filled}, ${FILLER_PATTERN}, ''':*')::tsquery`;
  const guessed = sql`strip(to_tsvector(${config}, ${read(wordsWithLikelyStems(typed, language).join(' '))}))::text`;
  const unfilled = sql`regexp_replace(${guessed}, ${FILLER_PATTERN}, '''', 'g')`;
  // The prefix finds most of these already. The planner would expect more rows for each, and pass over the index.
  const lexemes = sql`btrim(regexp_replace(${unfilled}, ${textParam(`(^| )'${typed}[^ ]*`)}, '', 'g'))`;
  const marked = options.forRanking ? sql`regexp_replace(${lexemes}, '''(?= |$)', ''':*', 'g')` : lexemes;
  const stems = sql`replace(${marked}, ' ', ' | ')::tsquery`;
  const lastPart = sql`(${started} || ${stems})`;
  const parts = before === '' ? lastPart : sql`(plainto_tsquery(${config}, ${read(before)}) && ${lastPart})`;
  return sql`(${verbatim} || ${parts})`;
}

/** Whether it may be the start of a stop word, which no vector has. */
export function startsStopWordSql(word: string, { config }: Dictionary): Sql {
  const { before, typed } = splitAtLastPart(word);
  if (before !== '' || !/^\p{L}+$/u.test(typed)) return sql`FALSE`;
  const words = possibleStopWords(typed);
  // Each word that is kept makes a node, and so does each `&` between two.
  return sql`numnode(plainto_tsquery(${config}, ${textParam(words.join(' '))})) < ${raw(String(2 * words.length - 1))}`;
}
