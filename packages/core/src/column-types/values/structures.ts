import { z } from 'zod/v4';
import { isPlainObject } from '../../util/objects.js';
import { choose, converted, Refusal } from '../../util/zod.js';
import { textProblem } from './text.js';

/** The first problem in a nested value; `leaf` judges whatever is neither text, a list nor a plain object. */
function problemIn(value: unknown, leaf: (value: unknown) => string | undefined): string | undefined {
  if (typeof value === 'string') return textProblem(value);
  if (value instanceof Date && Number.isNaN(value.getTime())) return 'Expected a valid date';
  if (Array.isArray(value)) return firstProblem(value, (item) => problemIn(item, leaf));
  if (!isPlainObject(value)) return leaf(value);
  return firstProblem(
    Object.keys(value),
    (key) => textProblem(key) ?? (value[key] === undefined ? undefined : problemIn(value[key], leaf)),
  );
}

function firstProblem<T>(items: T[], problemOf: (item: T) => string | undefined): string | undefined {
  for (const item of items) {
    const problem = problemOf(item);
    if (problem) return problem;
  }
  return undefined;
}

/** The value itself is passed on: a copy made by zod would lose a `__proto__` key. */
function checked(leaf: (value: unknown) => string | undefined): z.ZodType {
  return converted(z.unknown(), (value) => {
    const problem = value === undefined || value === null ? 'A value is required' : problemIn(value, leaf);
    return problem ? new Refusal(problem) : value;
  });
}

export const jsonValue = checked((value) =>
  value === null || typeof value === 'boolean' || Number.isFinite(value) || value instanceof Date
    ? undefined
    : 'Expected a JSON value',
);

/** For a column whose values we cannot judge. */
export const anyValue = checked(() => undefined);

export type Bound = { value: unknown; inclusive: boolean };

/** `[]` is the empty range. A bare bound follows PostgreSQL's default: the lower is inclusive, the upper is not. */
export function rangeValue(element: z.ZodType): z.ZodType {
  const value = element.nullable();
  const bound = (inclusive: boolean) => {
    const full = z.strictObject({ value, inclusive: z.boolean().default(inclusive) });
    const bare = value.transform((parsed) => ({ value: parsed, inclusive }));
    return choose((input) => (isPlainObject(input) ? full : bare));
  };
  const empty = z.tuple([]);
  const bounded = z.tuple([bound(true), bound(false)]).refine((bounds) => !isReversed(bounds as [Bound, Bound]), {
    error: 'The lower bound is above the upper one',
    when: ({ issues }) => issues.length === 0,
  });
  const neither = z.never('Expected a range as [lower, upper], or [] for the empty one');
  return choose((input) => {
    const length = Array.isArray(input) ? input.length : undefined;
    if (length === 0) return empty;
    return length === 2 ? bounded : neither;
  });
}

/** Bounds are numbers, dates, numbers written as text, or days, whose text sorts as they do. */
function isReversed([{ value: lower }, { value: upper }]: [Bound, Bound]): boolean {
  if (lower === null || upper === null) return false;
  return Number.isNaN(Number(lower)) ? String(lower) > String(upper) : Number(lower) > Number(upper);
}
