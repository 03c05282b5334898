import { fieldError, fieldsError } from '../../errors/crud-error.js';
import { taken } from '../../errors/sqlstates.js';
import type { Resource } from '../../model/resource.js';
import { and, or, TRUE } from '../../model/sql.js';
import type { UniqueIndex } from '../../model/table.js';
import { lockSql } from '../../query/lookup.js';
import { keyOf } from '../../query/selection.js';
import { inTuples, POSITION, tuplesSource } from '../../query/tuples.js';
import type { Call } from '../call.js';
import { liveSql } from '../gate.js';
import { notFound } from '../not-found.js';
import { blaming, culprits } from '../store/blame.js';
import { draftTuple } from '../store/draft.js';
import { lookUp, wholeRow } from '../store/lookup.js';
import { byTarget, mixesTargets, repeated, type Upsert, usesSerialKey } from './plan.js';

/** Locks the rows that upserts conflict with all at once, and so in the order of the key, as other writes do. */
export async function lockConflicting(call: Call, upserts: Upsert[]): Promise<void> {
  const { table } = call.resource;
  const conflicts = byTarget(table, upserts).map(([{ columns, predicate }, own]) => {
    const tuples = own.map(({ draft }) => draftTuple(draft, columns));
    return and([inTuples(table, columns, tuples), predicate]);
  });
  await blamingUpserts(call, upserts, () => call.select(lockSql(table, or(conflicts), 'NO KEY UPDATE')));
}

/** A lookup is the first to meet a conflict key that its column refuses. */
function blamingUpserts<T>({ resource }: Call, upserts: Upsert[], step: () => Promise<T>): Promise<T> {
  const drafts = upserts.map(({ draft }) => draft);
  return blaming(resource, drafts, step);
}

/** Finds and locks the row that each upsert conflicts with. One outside the call's bounds fails the call. */
export async function lockExisting(call: Call, upserts: Upsert[]): Promise<void> {
  const { resource } = call;
  const { table } = resource;
  const bounds = await call.gate.plan((of) => of(resource, 'include'));
  const list = `${wholeRow(table)}, ${bounds} AS "~allowed", ${liveSql(table)} AS "~live"`;
  const seen = new Set<string>();
  if (mixesTargets(upserts)) await lockConflicting(call, upserts);

  for (const [unique, aimed] of byTarget(table, upserts)) {
    const own = await coveredBy(call, unique, aimed);
    const tuples = own.map(({ draft }) => draftTuple(draft, unique.columns));
    const rows = await blamingUpserts(call, own, () =>
      lookUp(call, table, {
        columns: unique.columns,
        tuples,
        list,
        condition: unique.predicate,
        lock: 'NO KEY UPDATE',
      }),
    );
    for (const [index, upsert] of own.entries()) {
      const row = rows[index];
      if (row ? row['~allowed'] !== true : usesSerialKey(upsert)) throw outOfReach(resource, upsert);
      if (!row) continue;
      upsert.existing = row;
      upsert.key = keyOf(table, row);
      if (seen.has(upsert.key.join())) throw repeated(upsert.data);
      seen.add(upsert.key.join());
    }
  }
}

/** The error for a conflict with a row that the call may not see: the same as an insert's would be. */
function outOfReach(resource: Resource, upsert: Upsert) {
  const { data, unique } = upsert;
  const paths = culprits(resource, unique.columns, data.assigned).map(({ name }) => `${data.path}.${name}`);
  if (usesSerialKey(upsert)) return notFound(resource.table, paths[0] ?? data.path);
  const message = unique.message ?? taken;
  if (paths.length === 0) return fieldError('UNIQUE_VIOLATION', data.path, message);
  return fieldsError(
    'UNIQUE_VIOLATION',
    paths.map((path) => ({ path, message })),
  );
}

/** A row that a partial index would leave out conflicts with nothing. */
async function coveredBy(call: Call, { predicate }: UniqueIndex, upserts: Upsert[]): Promise<Upsert[]> {
  const { table } = call.resource;
  const columns = table.stored.filter(({ field }) => predicate.includes(field));
  if (predicate === TRUE || columns.length === 0) return upserts;
  const source = tuplesSource(
    table,
    columns,
    upserts.map(({ draft }) => draftTuple(draft, columns)),
  );
  const named = columns.map(({ sql }, index) => `"~${index}" AS ${sql}`).join(', ');
  const rows = await call.select(
    `SELECT "${POSITION}" FROM (SELECT "${POSITION}", ${named} FROM ${source}) AS ${table.alias} WHERE ${predicate}`,
  );
  const covered = new Set(rows.map((row) => row[POSITION]));
  return upserts.filter((_, index) => covered.has(index));
}
