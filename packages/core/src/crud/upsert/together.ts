import type { Model } from 'sequelize';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { keyOf, type Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { prepareDrafts } from '../store/insert.js';
import { keyList } from '../store/lookup.js';
import { checkReferences } from '../writes/references.js';
import { draftChanges } from '../writes/update.js';
import { byTarget, inWriteOrder, type Upsert } from './plan.js';
import { insertOrUpdate, touches, Undecided } from './statement.js';

/** Upserts rows of a model without hooks, with one INSERT for each conflict target, once `lockExisting` has run. */
export async function upsertTogether(call: Call, upserts: Upsert[]): Promise<true> {
  const { table } = call.resource;
  const pending = inWriteOrder(table, upserts).filter((upsert) => !upsert.existing || touches(upsert));
  const known = pending.filter(({ existing }) => existing);
  const fresh = pending.filter(({ existing }) => !existing).map(({ draft }) => draft);
  // Setters and validators see a known row whole, as in an update.
  const merged = await draftChanges(
    call,
    known.map(({ existing, change }) => ({ row: existing as Stored, data: change })),
  );
  await prepareDrafts(call, table, [...fresh, ...merged]);
  await checkReferences(call, [...fresh, ...merged]);
  const now = new Date();
  const changed = new Map(
    known.map((upsert, index) => [upsert, propose(table, upsert, { merged: merged[index]?.instance as Model, now })]),
  );

  for (const [, own] of byTarget(table, pending)) {
    const rows = await insertOrUpdate(call, { upserts: own, changed, list: keyList(table) });
    // The outcome differs from the lookup's if a row has appeared since, or a trigger has changed the conflict key.
    if (own.some(({ existing, created }) => Boolean(existing) === created)) throw new Undecided();
    for (const [index, upsert] of own.entries()) upsert.key = keyOf(table, rows[index] as Stored);
  }
  return true;
}

/** PostgreSQL checks the proposed row before it finds the conflict, so that row must be valid in itself. */
function propose(table: Table, { draft, existing }: Upsert, { merged, now }: { merged: Model; now: Date }): Column[] {
  const changed = table.stored.filter(({ name }) => merged.changed(name as never));
  const { dataValues } = draft.instance;
  if (table.updatedAt) dataValues[table.updatedAt.name] ??= now;
  for (const column of table.stored) {
    if (changed.includes(column)) dataValues[column.name] = merged.getDataValue(column.name);
    else if (!column.nullable && !column.defaulted) dataValues[column.name] ??= existing?.[column.name];
  }
  return changed;
}
