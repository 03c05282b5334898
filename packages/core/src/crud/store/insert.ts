import type { Transaction } from 'sequelize';
import type { Table } from '../../model/table.js';
import { insertStatements } from '../../query/insert.js';
import type { Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { blaming } from './blame.js';
import type { Draft } from './draft.js';
import { hasValidators } from './hooks.js';

/** Does for rows without hooks what `save()` does before it writes: sets the timestamps and runs the validators. */
export async function prepareDrafts(call: Call, table: Table, drafts: Draft[]): Promise<void> {
  const now = new Date();
  const validates = hasValidators(table) || table.hasSetters;
  for (const draft of drafts) {
    const { instance } = draft;
    if (table.createdAt) instance.dataValues[table.createdAt.name] ??= now;
    if (table.updatedAt) instance.dataValues[table.updatedAt.name] ??= now;
    // Without validators only NOT NULL is left to check, and `validate` takes longer over that than the insert does.
    if (!validates && isComplete(table, draft)) continue;
    const fields = instance.isNewRecord ? undefined : instance.changed() || [];
    await blaming(call.resource, [draft], () => instance.validate({ hooks: false, fields }));
  }
}

/** Whether the draft has a value for each NOT NULL column that Sequelize or the database will not fill. */
export function isComplete({ stored, createdAt, updatedAt }: Table, { instance }: Draft): boolean {
  return stored.every(
    (column) =>
      column.nullable ||
      column.autoIncrement ||
      column === createdAt ||
      column === updatedAt ||
      (instance.dataValues[column.name] ?? null) !== null,
  );
}

/** Inserts prepared drafts at once. `tail` ends the statement; its RETURNING yields the rows in the same order. */
export function insertDrafts(
  call: Call,
  table: Table,
  { drafts, tail }: { drafts: Draft[]; tail: string },
): Promise<Stored[]> {
  return blaming(call.resource, drafts, async () => {
    const rows = drafts.map(({ instance }) => instance.dataValues);
    const returned: Stored[][] = [];
    for (const { sql, bind } of insertStatements(table, rows, tail)) returned.push(await call.execute(sql, bind));
    return returned.flat();
  });
}

/** Saves one draft through its instance, with all the model's hooks. */
export async function saveDraft(call: Call, draft: Draft, transaction: Transaction): Promise<void> {
  await blaming(call.resource, [draft], () =>
    draft.instance.save({ ...call.queryOptions(transaction), omitNull: false }),
  );
}
