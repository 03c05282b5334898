// The second of an upsert's two algorithms, which a nested `findOrCreate` shares: look the rows up by their conflict
// keys, and insert those that are missing.

import { SqlState } from '../../../errors/sqlstates.js';
import { sqlState } from '../../../errors/translate.js';
import type { DbRow } from '../../../query/selection.js';
import { identityOf } from '../../../query/tuples.js';
import type { Call } from '../../call/call.js';
import type { CallWork } from '../../call/transactions.js';
import { tryInNewLevel } from '../../call/transactions.js';
import { pendingTuple } from '../rows/pending-row.js';
import { noteStoredRows } from '../rows-in-write.js';
import { togetherOrOneByOne } from '../together.js';
import type { ExistingRows } from './find-existing.js';
import { countConflicting, findExisting, outOfReach } from './find-existing.js';
import { needsInsertTurn, takeInsertTurn } from './insert-turn.js';
import type { UpsertRow } from './upsert-rows.js';
import { inInsertOrder } from './upsert-rows.js';

/** What a caller does with its rows, once it is known which of them exist. */
export interface FindOrInsert<Outcome> {
  /** Whether to lock the rows that are found. */
  locks: boolean;
  /** Runs before anything is written. */
  checkFound?(existing: ExistingRows): void;
  /** Absent where hooks would run twice if a row were refused. It yields no outcomes if the rows must go one by one after all. */
  together?(call: Call, existing: ExistingRows, missing: UpsertRow[]): Promise<Map<UpsertRow, Outcome>>;
  one(call: Call, upsert: UpsertRow, existing: DbRow | undefined): Promise<Outcome>;
}

export async function findOrInsert<Outcome>(
  call: Call,
  upserts: UpsertRow[],
  { locks, checkFound, together, one }: FindOrInsert<Outcome>,
): Promise<Map<UpsertRow, Outcome>> {
  const { table } = call.resource;
  const turn = needsInsertTurn(upserts) ? await takeInsertTurn(call) : undefined;
  const existing = await findExisting(call, upserts, { locks });
  if (locks) noteStoredRows(call, [...existing.values()]);
  const found = upserts.filter((upsert) => existing.has(upsert));
  const absent = upserts.filter((upsert) => !existing.has(upsert));
  const missing = inInsertOrder(table, absent);
  checkFound?.(existing);
  if (missing.length > 0) await turn?.beginInserts();

  const oneByOne = async (inner: Call) => {
    // Existing rows come first, since one may free a unique value for the next; but a parent must precede its child.
    const order = table.refersToItself ? upserts : [...found, ...missing];
    const outcomes = new Map<UpsertRow, Outcome>();
    for (const upsert of order) outcomes.set(upsert, await one(inner, upsert, existing.get(upsert)));
    return outcomes;
  };
  const writes = locks ? upserts : missing;
  if (!together || writes.length < 2) return oneByOne(call);
  return togetherOrOneByOne(call, {
    together: (inner) => together(inner, existing, missing),
    isComplete: ({ size }) => size > 0,
    oneByOne,
  });
}

/** `taken` is the unique violation, if the row that caused it is not the one with the conflict key. */
export type Insertion<Outcome> = { inserted: Outcome } | { existing: DbRow } | { taken: unknown };

/** Inserts a row that the lookup has not found. It may exist after all: by a write since, or once a hook has changed its key. */
export async function insertOrFind<Outcome>(
  call: Call,
  upsert: UpsertRow,
  { locks, insert }: { locks: boolean; insert: CallWork<Outcome> },
): Promise<Insertion<Outcome>> {
  const keyNow = () => identityOf(pendingTuple(upsert.pending, upsert.unique.columns));
  const keyLookedUp = keyNow();
  const insertAndCount = async (inner: Call) => {
    const inserted = await insert(inner);
    // No index refuses a key that a hook has made into another row's.
    const mayRepeat = needsInsertTurn([upsert]) && keyNow() !== keyLookedUp;
    return { inserted, isRepeat: mayRepeat && (await countConflicting(inner, upsert)) > 1 };
  };
  try {
    const { inserted, isRepeat } = await tryInNewLevel(call, insertAndCount, (tried) => !tried.isRepeat);
    if (!isRepeat) return { inserted };
    const existing = (await findExisting(call, [upsert], { locks })).get(upsert);
    return existing ? { existing } : { taken: outOfReach(call.resource, upsert) };
  } catch (error) {
    if (sqlState(error) !== SqlState.uniqueViolation) throw error;
    const existing = (await findExisting(call, [upsert], { locks })).get(upsert);
    return existing ? { existing } : { taken: error };
  }
}
