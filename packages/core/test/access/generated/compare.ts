// Compares two outcomes of one call.
import { isDeepStrictEqual } from 'node:util';
import { TABLES } from './models.js';
import { changesOf, summaryOf } from './oracle.js';
import { FIRST_NEW_ID, FIRST_UPDATED_AT, type Row } from './rows.js';
import type { Outcome } from './world.js';

const isNewId = (value: unknown) => typeof value === 'number' && value >= FIRST_NEW_ID;

/** A row's values as text, without those that depend on when it was inserted. */
const contentOf = (row: Row) =>
  JSON.stringify(row, (name, value) => (isNewId(value) || ['deletedAt', 'updatedAt'].includes(name) ? 'new' : value));

/** Parents with hooks after a save are each followed by their children, so new rows have no one order of insertion. */
function newRowsByContent(rows: Row[]): Row[] {
  const newRows = rows.filter(({ id }) => isNewId(id)).toSorted((a, b) => contentOf(a).localeCompare(contentOf(b)));
  return [...rows.filter(({ id }) => !isNewId(id)), ...newRows];
}

/** The answer, and what was written. */
function observe({ answer, before, after }: Outcome): unknown {
  const sorted = { ...after };
  for (const table of TABLES) sorted[table] = newRowsByContent(after[table]);
  const writes = changesOf({ before, after: sorted }).map(summaryOf);
  // A sequence has gaps wherever an insert was tried, so a new id counts only by its rank.
  const newIds = TABLES.flatMap((table) => sorted[table].map(({ id }) => id)).filter(isNewId);
  const text = JSON.stringify({ answer, writes }, (name, value) => {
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
