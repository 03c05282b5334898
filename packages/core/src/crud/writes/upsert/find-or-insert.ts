// The second of an upsert's two algorithms, which a nested `findOrCreate` shares: look the rows up by their conflict
// keys, and insert those that are missing.

import { SqlState } from '../../../errors/sqlstates.js';
import { sqlState } from '../../../errors/translate.js';
import type { DbRow } from '../../../query/selection.js';
import type { Call } from '../../call/call.js';
import type { CallWork } from '../../call/transactions.js';
import { advisoryLock, inNewLevel } from '../../call/transactions.js';
import { togetherOrOneByOne } from '../together.js';
import type { ExistingRows } from './find-existing.js';
import { findExisting } from './find-existing.js';
import type { UpsertRow } from './upsert-rows.js';
import { inInsertOrder } from './upsert-rows.js';

/** What a caller does with its rows, once it is known which of them exist. */
export interface FindOrInsert<Outcome> {
  /** Whether to lock the rows that are found. */
  locks: boolean;
  /** Absent where hooks would run twice if a row were refused. */
  together?(call: Call, existing: ExistingRows, missing: UpsertRow[]): Promise<Map<UpsertRow, Outcome>>;
  one(call: Call, upsert: UpsertRow, existing: DbRow | undefined): Promise<Outcome>;
}

export async function findOrInsert<Outcome>(
  call: Call,
  upserts: UpsertRow[],
  { locks, together, one }: FindOrInsert<Outcome>,
): Promise<Map<UpsertRow, Outcome>> {
  const { table } = call.resource;
  // With no index to refuse a second row at once, nothing else keeps two calls from both inserting.
  if (upserts.some(({ unique }) => unique.enforced === false)) await advisoryLock(call, 'inserts');
  const existing = await findExisting(call, upserts, { locks });
  const found = upserts.filter((upsert) => existing.has(upsert));
  const absent = upserts.filter((upsert) => !existing.has(upsert));
  const missing = inInsertOrder(table, absent);

  const oneByOne = async (inner: Call) => {
    // Existing rows come first, since one may free a unique value for the next; but a parent must precede its child.
    const order = table.refersToItself ? upserts : [...found, ...missing];
    const outcomes = new Map<UpsertRow, Outcome>();
    for (const upsert of order) outcomes.set(upsert, await one(inner, upsert, existing.get(upsert)));
    return outcomes;
  };
  const writes = locks ? upserts : missing;
  if (!together || writes.length < 2) return oneByOne(call);
  return togetherOrOneByOne(call, { together: (inner) => together(inner, existing, missing), oneByOne });
}

/** `taken` is the unique violation, if the row that caused it is not the one with the conflict key. */
export type Insertion<Outcome> = { inserted: Outcome } | { existing: DbRow } | { taken: unknown };

/** Inserts a row that the lookup has not found. It may exist after all: by a write since, or once a hook has changed its key. */
export async function insertOrFind<Outcome>(
  call: Call,
  upsert: UpsertRow,
  { locks, insert }: { locks: boolean; insert: CallWork<Outcome> },
): Promise<Insertion<Outcome>> {
  try {
    return { inserted: await inNewLevel(call, insert) };
  } catch (error) {
    if (sqlState(error) !== SqlState.uniqueViolation) throw error;
    const existing = (await findExisting(call, [upsert], { locks })).get(upsert);
    return existing ? { existing } : { taken: error };
  }
}
