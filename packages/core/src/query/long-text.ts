// A `tsvector` holds at most 1 MB, and one text that overflows it would fail every search. So a long text is searched
// piece by piece.
import type { Search } from '../schema/inputs.js';
import { join, raw, type Sql, sql } from '../sql/sql.js';

/** A vector can be four times the size of its text. With `ignoreAccents` it has each word twice, in 16,383 positions. */
export const mostWholeBytes = ({ ignoreAccents }: Search): number => (ignoreAccents ? 16_000 : 100_000);

/** In characters. A piece has fewer words than a vector has positions, and a phrase fits in the overlap. */
const STEP = raw('15000');
const OVERLAP = raw('1000');

export function isLongSql(texts: Sql[], mostBytes: number): Sql {
  const sizes = texts.map((text) => sql`COALESCE(octet_length(${text}::text), 0)::int8`);
  return sql`${sizes.reduce((all, size) => sql`${all} + ${size}`)} > ${raw(String(mostBytes))}`;
}

/** A query with a row for each piece of a text, whose `vector` is what `vectorOf` makes of it. */
export function piecesSql(text: Sql, vectorOf: (piece: Sql) => Sql): Sql {
  const padded = sql`(SELECT ' ' || COALESCE(${text}::text, '') || ' ' AS text OFFSET 0) AS "~whole"`;
  // The planner would expect 1,000 rows of `generate_series`, and compile the statement for that cost.
  const numbers = sql`unnest(array_fill(0, ARRAY[length("~whole".text) / ${STEP} + 1])) WITH ORDINALITY AS "~pieces" (zero, number)`;
  const cut = sql`substr("~whole".text, ("~pieces".number::int - 1) * ${STEP} + 1, ${STEP} + ${OVERLAP})`;
  // A word that is cut in two is whole in the piece next to this one.
  const trimEnd = (piece: Sql) => sql`regexp_replace(reverse(${piece}), '^[[:alnum:]]+', '')`;
  return sql`SELECT ${vectorOf(trimEnd(trimEnd(cut)))} AS vector FROM ${padded}, ${numbers}`;
}

export interface TermQuery {
  query: Sql;
  isExcluded: boolean;
}

/** Whether the pieces match one of the alternatives. Each term may be in any piece, and a stop word does not count. */
export function piecesMatchSql(pieces: Sql, alternatives: TermQuery[][]): Sql {
  const rows = alternatives.flatMap((terms, alternative) =>
    terms.map(({ query, isExcluded }) => sql`(${raw(`${alternative}, ${isExcluded}`)}, ${query})`),
  );
  return sql`EXISTS (WITH "~vectors" AS MATERIALIZED (${pieces})
    SELECT FROM (VALUES ${join(rows)}) AS "~terms" (alternative, excluded, query) WHERE numnode(query) > 0 GROUP BY alternative
    HAVING bool_and(excluded <> EXISTS (SELECT FROM "~vectors" WHERE vector @@ query)))`;
}
