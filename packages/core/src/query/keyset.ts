import { mayBeNull, type OrderTerm } from '../model/entity.js';
import { and, equalsAny, quote } from '../model/sql.js';

/** One term of an order, with the value that a cursor has for it. */
export interface Step extends OrderTerm {
  /** The SQL of the sorted value. */
  value: string;
  position: string | null;
}

const equals = ({ value, position }: Step) =>
  position === null ? `${value} IS NULL` : `${value} = ${quote(position)}`;

/**
 * The rows after a position, as disjoint conditions, the nearest first. Each is one range of a matching
 * index, where their OR would be a scan from the index's start.
 *
 * Neighbouring terms with one direction share a row comparison. That comparison skips a row whose
 * deciding value is NULL, so NULLs that sort later get a range of their own.
 */
export function rangesAfter(steps: Step[], inclusive: boolean): string[] {
  // A migration may have left NULLs where the model allows none. For the first term, looking costs next to nothing.
  const hasNullsAhead = (step: Step) =>
    !step.nullsFirst && (mayBeNull(step.path) || (step === steps[0] && !step.path.column.attribute.primaryKey));
  const ranges: string[] = [];
  let run: Step[] = [];
  for (const [index, step] of steps.entries()) {
    if (step.position === null) {
      if (step.nullsFirst) ranges.push(and([...ties(steps, index), `${step.value} IS NOT NULL`]));
      if (inclusive && index === steps.length - 1) ranges.push(and(steps.map(equals)));
      continue;
    }
    if (hasNullsAhead(step)) ranges.push(and([...ties(steps, index), `${step.value} IS NULL`]));
    run.push(step);
    const next = steps[index + 1];
    if (next && next.position !== null && next.descending === step.descending && !hasNullsAhead(next)) continue;
    const operator = (step.descending ? '<' : '>') + (inclusive && !next ? '=' : '');
    const [values, positions] = [run.map(({ value }) => value), run.map(({ position }) => quote(position as string))];
    ranges.push(
      and([...ties(steps, index + 1 - run.length), `(${values.join(', ')}) ${operator} (${positions.join(', ')})`]),
    );
    run = [];
  }
  return ranges.reverse();
}

/**
 * The conditions that the first `count` terms are at the position. After `a = x` the planner drops `a`
 * from the order and may walk the key's index instead, filtering most of the table; `= ANY` keeps it there.
 */
function ties(steps: Step[], count: number): string[] {
  return steps.slice(0, count).map((step, index) => {
    if (index > 0 || step.position === null) return equals(step);
    return equalsAny(step.value, [step.position]);
  });
}
