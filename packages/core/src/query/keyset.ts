import { mayBeNull, type OrderTerm } from '../resource/entity.js';
import { equalsAny } from '../sql/arrays.js';
import { and } from '../sql/conditions.js';
import { join, param, raw, type Sql, sql } from '../sql/sql.js';

/** One term of an order, with the value that a cursor has for it. */
export interface KeysetTerm extends OrderTerm {
  /** The SQL of the sorted value. */
  value: Sql;
  position: string | null;
}

const equals = ({ value, position }: KeysetTerm) =>
  position === null ? sql`${value} IS NULL` : sql`${value} = ${param(position)}`;

/** Whether no migration can give it a NULL. */
const isNeverNull = ({ path }: KeysetTerm) =>
  (path.column.attribute.primaryKey === true || path.column.expression !== undefined) && !mayBeNull(path);

/** The terms whose NULLs would lie ahead, but need no range, since the table allows none. The first costs next to nothing. */
export const trustedNotNull = (terms: KeysetTerm[]): KeysetTerm[] =>
  terms.slice(1).filter((term) => !term.nullsFirst && !mayBeNull(term.path) && !isNeverNull(term));

/**
 * The rows after a position, as disjoint conditions, the nearest first. Each is one range of a matching
 * index, where their OR would be a scan from the index's start.
 *
 * Neighbouring terms with one direction share a row comparison. That comparison skips a row whose
 * deciding value is NULL, so NULLs that sort later get a range of their own.
 */
export function rangesAfter(
  terms: KeysetTerm[],
  { inclusive, trusted }: { inclusive: boolean; trusted: KeysetTerm[] },
): Sql[] {
  const hasNullsAhead = (term: KeysetTerm) => !term.nullsFirst && !isNeverNull(term) && !trusted.includes(term);
  const ranges: Sql[] = [];
  let run: KeysetTerm[] = [];
  for (const [index, term] of terms.entries()) {
    if (term.position === null) {
      ranges.push(...rangesAtNull(terms, index, inclusive));
      continue;
    }
    if (hasNullsAhead(term)) ranges.push(and([...ties(terms, index), sql`${term.value} IS NULL`]));
    run.push(term);
    const next = terms[index + 1];
    if (next && next.position !== null && next.descending === term.descending && !hasNullsAhead(next)) continue;
    ranges.push(and([...ties(terms, index + 1 - run.length), rowComparison(run, inclusive && !next)]));
    run = [];
  }
  return ranges.reverse();
}

/** The ranges for a term whose position is NULL: the values that sort after it, and the row at the position itself. */
function rangesAtNull(terms: KeysetTerm[], index: number, inclusive: boolean): Sql[] {
  const { nullsFirst, value } = terms[index] as KeysetTerm;
  const ranges: Sql[] = [];
  if (nullsFirst) ranges.push(and([...ties(terms, index), sql`${value} IS NOT NULL`]));
  if (inclusive && index === terms.length - 1) ranges.push(and(terms.map(equals)));
  return ranges;
}

/** Such as `(a, b) > ($1, $2)`, for terms with one direction. */
function rowComparison(run: KeysetTerm[], orEqual: boolean): Sql {
  const operator = raw((run[0]?.descending ? '<' : '>') + (orEqual ? '=' : ''));
  const values = join(run.map(({ value }) => value));
  const positions = join(run.map(({ position }) => param(position)));
  return sql`(${values}) ${operator} (${positions})`;
}

/**
 * The conditions that the first `count` terms are at the position. After `a = x` the planner drops `a`
 * from the order and may walk the key's index instead, filtering most of the table; `= ANY` keeps it there.
 */
function ties(terms: KeysetTerm[], count: number): Sql[] {
  return terms.slice(0, count).map((term, index) => {
    if (index > 0 || term.position === null || !term.path.column.type.listable) return equals(term);
    return equalsAny(term.value, [term.position]);
  });
}
