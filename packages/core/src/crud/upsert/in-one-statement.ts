import { CrudError } from '../../errors/crud-error.js';
import { taken } from '../../errors/sqlstates.js';
import type { Column } from '../../model/column.js';
import type { Table, UniqueIndex } from '../../model/table.js';
import { CREATED, onConflictSql, type Resolution } from '../../query/on-conflict.js';
import { keyOf, type Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { type Draft, draftTuple } from '../store/draft.js';
import { insertDrafts, prepareDrafts } from '../store/insert.js';
import { keyList } from '../store/lookup.js';
import { checkReferences } from '../writes/references.js';
import { draftChanges } from '../writes/update.js';
import { lockExisting } from './existing.js';
import { byIdentity, type Upsert } from './plan.js';

/** Upserts rows of a model without hooks, with one INSERT for each conflict target, once `lockExisting` has run. */
export async function upsertTogether(call: Call, upserts: Upsert[]): Promise<void> {
  const { table } = call.resource;
  const pending = upserts.filter((upsert) => !upsert.existing || touches(upsert)).sort(byIdentity);
  const known = pending.filter(({ existing }) => existing);
  const fresh = pending.filter(({ existing }) => !existing).map(({ draft }) => draft);
  // Setters and validators see a known row whole, as in an update.
  const merged = await draftChanges(
    call,
    known.map(({ existing, change }) => ({ row: existing as Stored, data: change })),
  );
  await prepareDrafts(call, table, [...fresh, ...merged]);
  await checkReferences(call, [...fresh, ...merged]);
  const changed = new Map(known.map((upsert, index) => [upsert, propose(table, upsert, merged[index] as Draft)]));

  for (const unique of table.uniques) {
    const own = pending.filter((upsert) => upsert.unique === unique);
    if (own.length === 0) continue;
    const rows = await insertOrUpdate(call, unique, { upserts: own, changed, list: keyList(table) });
    if (rows.length < own.length) {
      // A row outside the bounds has appeared since the lookup; looking again names it.
      await lockExisting(call, own);
      throw new CrudError('UNIQUE_VIOLATION', taken);
    }
    for (const [index, row] of rows.entries())
      Object.assign(own[index] as Upsert, { key: keyOf(table, row), created: row['~created'] });
  }
}

const touches = ({ change, existing }: Upsert) =>
  Object.keys(change.values).length > 0 || change.links.length > 0 || existing?.['~live'] === false;

/** PostgreSQL checks the proposed row before it finds the conflict, so that row must be valid in itself. */
function propose(table: Table, { draft, existing }: Upsert, { instance: merged }: Draft): Column[] {
  const changed = table.stored.filter(({ name }) => merged.changed(name as never));
  const { dataValues } = draft.instance;
  if (table.updatedAt) dataValues[table.updatedAt.name] ??= new Date();
  for (const column of table.stored) {
    if (changed.includes(column)) dataValues[column.name] = merged.getDataValue(column.name);
    else if (!column.nullable && !column.defaulted) dataValues[column.name] ??= existing?.[column.name];
  }
  return changed;
}

interface Statement {
  upserts: Upsert[];
  /** The columns to change, for the rows that are known to exist. */
  changed?: Map<Upsert, Column[]>;
  list: string;
}

/** Runs the INSERT … ON CONFLICT. Each returned row says in `~created` whether it is new. */
export async function insertOrUpdate(
  call: Call,
  unique: UniqueIndex,
  { upserts, changed, list }: Statement,
): Promise<Stored[]> {
  const { resource } = call;
  const { table } = resource;
  const rows = upserts.map(
    (upsert): Resolution => ({
      tuple: draftTuple(upsert.draft, unique.columns),
      columns: changed?.get(upsert) ?? sentColumns(table, upsert),
      touches: touches(upsert),
    }),
  );
  const bounds = await call.gate.plan((of) => of(resource, 'include'));
  const tail = `${onConflictSql(table, unique, { rows, bounds })} RETURNING ${list}, ${CREATED} AS "~created"`;
  return insertDrafts(call, table, { drafts: upserts.map(({ draft }) => draft), tail });
}

/** The columns that the change sets, and those that only a setter has set. */
function sentColumns(table: Table, { change, data, draft }: Upsert): Column[] {
  const hasSetter = Object.keys(change.values).some((name) => table.columns.get(name)?.setter);
  const bySetter = (name: string) => hasSetter && !(name in data.values) && draft.instance.changed(name as never);
  return table.stored.filter(({ name }) => name in change.values || bySetter(name));
}
