// Writes through relations. The rows of all parents go together, so statements follow the depth and not the rows.

import { CrudError } from '../../errors/crud-error.js';
import { customizesCreate, runsAfterSave } from '../../model/hooks.js';
import type { DbRow } from '../../query/selection.js';
import { columnList } from '../../query/selection.js';
import { identityOf } from '../../query/tuples.js';
import { writableRelations } from '../../resource/entity.js';
import { writesRelated } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { ledgerOf } from '../call/write-ledger.js';
import { setLinks } from '../links/ids-field.js';
import { claimParents } from '../writes/claim-parents.js';
import type { RelatedWriter, RowToWrite } from '../writes/pipeline.js';
import type { WrittenRow } from '../writes/read-back.js';
import { reread } from '../writes/read-back.js';
import { noteNewRows } from '../writes/rows-in-write.js';
import { createReferenced } from './belongs-to.js';
import { createLinked } from './belongs-to-many.js';
import type { NestedSteps, ParentWrite } from './child-call.js';
import { planChildren } from './has-many.js';
import { attachDrafts, attachStored } from './related-instances.js';
import { countListedRows } from './row-limits.js';

export const relatedWriter: RelatedWriter = {
  before: (call, rows) => createReferenced(call, rows, relatedWriter),
  async prepare(call, rows) {
    if (!call.ledger) return;
    const { table } = call.resource;
    for (const row of rows.filter(({ data }) => writesRelated(data))) {
      const operation = row.pending.stored ? 'update' : 'create';
      const isSeenUnsaved = operation === 'create' && (customizesCreate(table) || table.validators === 'row');
      if (isSeenUnsaved) await attachDrafts(call, row);
      if (runsAfterSave(table, operation)) writeBeforeHooks(row);
    }
  },
  after: (call, written) =>
    writeRelatedRows(
      call,
      written.filter((row) => isStillToWrite(call, row)),
    ),
};

/** The hooks after a save must find the row's related rows, so those cannot wait for the other parents'. */
function writeBeforeHooks({ pending, data }: RowToWrite): void {
  const created = pending.stored === undefined;
  pending.writeRelated = async (call, { instance, key }) => {
    const { relatedWritten } = ledgerOf(call);
    const keys = relatedWritten.get(data) ?? new Set<string>();
    // A hook may save the instance again, and an override of `create` may insert further rows.
    if (created ? keys.size > 0 : keys.has(identityOf(key))) return;
    relatedWritten.set(data, keys.add(identityOf(key)));
    await writeRelatedRows(call, [{ key, data, created }]);
    await attachStored(call, instance, data, { isNew: created });
  };
}

function isStillToWrite(call: Call, { key, data, created }: WrittenRow): boolean {
  const keys = call.ledger?.relatedWritten.get(data);
  if (!keys) return true;
  if (keys.has(identityOf(key))) return false;
  if (!created) return true;
  const problem = 'has inserted another row before the one that it returns, and that one has taken the related rows';
  throw new CrudError('INTERNAL', `The override of ${call.resource.table.name}.create ${problem}`);
}

async function writeRelatedRows(call: Call, written: WrittenRow[]): Promise<void> {
  const parents = written.filter(({ data }) => writesRelated(data));
  if (parents.length === 0) return;
  noteNewRows(
    call,
    written.flatMap(({ key, created }) => (created ? [key] : [])),
  );
  const { version, lockTime } = call.resource.table;
  // Either has moved with the parent's own update, and no rival can see a new row.
  if (!version && !lockTime)
    await claimParents(
      call,
      parents.flatMap(({ key, created }) => (created ? [] : [key])),
    );
  await setLinks(call, parents);
  await writeChildren(call, parents);
}

/** The writes through each `hasOne`, `hasMany` and `belongsToMany`, whose parents are now written and locked. */
async function writeChildren(call: Call, written: WrittenRow[]): Promise<void> {
  const parents = written.filter(({ data }) => data.nested.some(({ relation }) => relation.kind !== 'belongsTo'));
  if (parents.length === 0) return;
  const relations = writableRelations(call.resource).filter(({ kind }) => kind !== 'belongsTo');
  const parentKeys = relations.map(({ parentKey }) => parentKey);
  const keys = parents.map(({ key }) => key);
  // The column that children refer to need not be the key, and a hook or a trigger may have set it.
  const rows = await reread(call, keys, columnList(call.resource.table, parentKeys));
  const all = parents.flatMap(({ data }, index) =>
    data.nested.map((nested): ParentWrite => ({ ...nested, parent: rows[index] as DbRow })),
  );

  for (const write of all) countListedRows(call, write);

  const plans: NestedSteps[] = [];
  for (const relation of relations) {
    const writes = all.filter((write) => write.relation === relation);
    if (writes.length === 0) continue;
    const request = { relation, writes, related: relatedWriter };
    plans.push(relation.through ? { create: () => createLinked(call, request) } : await planChildren(call, request));
  }
  // Deletes come first, and across relations, so that a later row may take a unique value that one frees.
  for (const step of ['delete', 'update', 'create'] as const) {
    for (const plan of plans) await plan[step]?.();
  }
}
