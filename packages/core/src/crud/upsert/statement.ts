import { driverError } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { OUTCOME, onConflictSql, type Resolution, wasCreated } from '../../query/on-conflict.js';
import type { Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { draftTuple } from '../store/draft.js';
import { insertDrafts } from '../store/insert.js';
import { hasChange, type Upsert } from './plan.js';

/** Rolls back an attempt whose outcome may be wrong, so that a more careful way can be tried. */
export class Undecided extends Error {}

/** Failures of the statement that the rows may not deserve, or that do not say which row is at fault. */
export const Doubt = {
  /** PostgreSQL checks the proposed row before it finds the conflict, while only the resulting row matters. */
  CHECK: '23514',
  /** Conflict keys that differ in the input can be one key to the database. */
  REPEATED: '21000',
  /** Out of the input's order, a row may claim a unique value before another has freed it. */
  TAKEN: '23505',
} as const;

/** Resolves to nothing if the attempt could not decide. */
export function orUndecided<T>(attempt: Promise<T>, further: string[] = []): Promise<T | undefined> {
  return attempt.catch((error) => {
    const code = driverError(error)?.code ?? '';
    if (error instanceof Undecided || [Doubt.CHECK, Doubt.REPEATED, ...further].includes(code)) return undefined;
    throw error;
  });
}

export const touches = (upsert: Upsert): boolean => hasChange(upsert) || upsert.existing?.['~live'] === false;

interface Statement {
  /** Rows with one conflict target. */
  upserts: Upsert[];
  /** After a lookup, the columns to change for each row that it found. The others are expected not to conflict. */
  changed?: Map<Upsert, Column[]>;
  list: string;
}

/** Runs the INSERT … ON CONFLICT, sets each upsert's `created`, and returns a row for each. */
export async function insertOrUpdate(call: Call, { upserts, changed, list }: Statement): Promise<Stored[]> {
  const { resource } = call;
  const { table } = resource;
  const { unique } = upserts[0] as Upsert;
  // On a partial index a new row may have a known row's conflict key, and must not lend it its columns.
  const rows = upserts
    .filter((upsert) => changed?.has(upsert) ?? true)
    .map(
      (upsert): Resolution => ({
        tuple: () => draftTuple(upsert.draft, unique.columns),
        columns: changed?.get(upsert) ?? sentColumns(table, upsert),
        touches: touches(upsert),
      }),
    );
  const bounds = await call.gate.plan((of) => of(resource, 'include'));
  const tail = `${onConflictSql(table, unique, { rows, bounds })} RETURNING ${list}, ${OUTCOME}`;
  const stored = await insertDrafts(call, table, { drafts: upserts.map(({ draft }) => draft), tail });
  // A row is missing if it is outside the bounds, or if a trigger has skipped its update.
  if (stored.length < upserts.length) throw new Undecided();
  for (const [index, upsert] of upserts.entries()) upsert.created = wasCreated(stored[index] as Stored);
  return stored;
}

/** The columns that the change sets, and those that only a setter has set. */
function sentColumns(table: Table, { change, data, draft }: Upsert): Column[] {
  const hasSetter = table.hasSetters && Object.keys(change.values).some((name) => table.columns.get(name)?.setter);
  const bySetter = (name: string) => hasSetter && !(name in data.values) && draft.instance.changed(name as never);
  return table.stored.filter(({ name }) => name in change.values || bySetter(name));
}
