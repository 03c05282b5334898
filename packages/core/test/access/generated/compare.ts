// Compares two outcomes of one call.
import { isDeepStrictEqual } from 'node:util';
import { TABLES } from './models.js';
import { changesOf, summaryOf } from './oracle.js';
import { FIRST_NEW_ID, FIRST_UPDATED_AT, type Row } from './rows.js';
import type { Outcome } from './world.js';

/** The answer, and what was written. */
function observe(outcome: Outcome): unknown {
  const writes = changesOf(outcome).map(summaryOf);
  // A sequence has gaps wherever an insert was tried, so a new id counts only by its rank.
  const newIds = TABLES.flatMap((table) => outcome.after[table].map(({ id }) => id)).filter((id) => id >= FIRST_NEW_ID);
  const text = JSON.stringify({ answer: outcome.answer, writes }, (name, value) => {
    if (name === 'deletedAt') return value && 'a time';
    // A restore and an update are one step or two, as hooks decide.
    if (name === 'updatedAt') return Math.sign(Date.parse(value) - Date.parse(FIRST_UPDATED_AT));
    return newIds.includes(value) ? `new id ${newIds.indexOf(value)}` : value;
  });
  return JSON.parse(text);
}

const isObject = (value: unknown): value is Row => typeof value === 'object' && value !== null;

function firstDifference(left: unknown, right: unknown, path: string): string | undefined {
  if (isDeepStrictEqual(left, right)) return undefined;
  if (!isObject(left) || !isObject(right) || !isDeepStrictEqual(Object.keys(left).sort(), Object.keys(right).sort()))
    return `${path}\n    ${JSON.stringify(left)}\n    ${JSON.stringify(right)}`;
  const name = Object.keys(left).find((key) => !isDeepStrictEqual(left[key], right[key])) as string;
  return firstDifference(left[name], right[name], `${path}.${name}`);
}

/** Where two outcomes first differ, if they do. */
export const differenceOf = (left: Outcome, right: Outcome) =>
  firstDifference(observe(left), observe(right), 'outcome');
