// The rows of a `belongsToMany`, which are found or created, and then linked.

import { isDeleted } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import { fromSelected, keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import { idColumnOf } from '../../resource/entity.js';
import type { LinkItem } from '../../schema/data/links.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { changeLinks } from '../links/change-links.js';
import { createRows } from '../writes/create.js';
import type { DataInput } from '../writes/input/parse-rows.js';
import { parseRows } from '../writes/input/parse-rows.js';
import type { RelatedWriter } from '../writes/pipeline.js';
import { writerFor } from '../writes/plan-write.js';
import type { PendingRow } from '../writes/rows/pending-row.js';
import type { ExistingRows } from '../writes/upsert/find-existing.js';
import { outOfReach } from '../writes/upsert/find-existing.js';
import { findOrInsert, insertOrFind } from '../writes/upsert/find-or-insert.js';
import type { UpsertRow } from '../writes/upsert/upsert-rows.js';
import { toUpsertRows } from '../writes/upsert/upsert-rows.js';
import type { ParentWrite, RelationWrites } from './child-call.js';
import { asChild, referents } from './child-call.js';

interface LinkedEntry extends DataInput {
  write: ParentWrite;
  /** The link's own columns. */
  through: unknown;
}

export async function createLinked(call: Call, request: RelationWrites): Promise<void> {
  const { relation, writes, related } = request;
  const toCreate = entriesOf(request, 'create');
  const toFind = entriesOf(request, 'findOrCreate');
  const drafts = toCreate.map(({ write, path }) => write.drafts?.get(path));
  const column = idColumnOf(relation);
  const rows = await asChild(call, relation, 'create', async (child) => {
    const parse = (entries: LinkedEntry[]) => parseRows(child, 'create', entries);
    const created = toCreate.length > 0 ? await createRows(child, await parse(toCreate), { related, drafts }) : [];
    const found = toFind.length > 0 ? await findOrCreate(child, await parse(toFind), related) : [];
    return referents(child, [...created.map(({ key }) => key), ...found], column);
  });

  const changes = new Map(
    writes.map((write) => [write, { parent: write.parent, path: write.path, items: [] as LinkItem[] }]),
  );
  for (const [index, { write, through, path }] of [...toCreate, ...toFind].entries()) {
    changes.get(write)?.items.push({ id: fromSelected(column, rows[index]?.[column.name]), through, path });
  }
  await changeLinks(call, relation, { mode: 'merge', changes: [...changes.values()] });
}

/** Parts a related row's data from the link's own columns. */
export function splitThrough(relation: RelationInfo, given: unknown): { data: unknown; through: unknown } {
  const { through, ...rest } = relation.through?.fields.size && isPlainObject(given) ? given : ({} as Values);
  return { data: through === undefined ? given : rest, through };
}

function entriesOf({ relation, writes }: RelationWrites, operation: 'create' | 'findOrCreate'): LinkedEntry[] {
  return writes.flatMap((write) =>
    (write[operation] ?? []).map((given, index) => {
      return { write, ...splitThrough(relation, given), path: `${write.path}.${operation}.${index}` };
    }),
  );
}

/** Resolves to the key of each row. One that is found is neither changed nor locked. */
async function findOrCreate(call: Call, rows: ParsedRow[], related: RelatedWriter): Promise<Tuple[]> {
  const { resource } = call;
  const { table } = resource;
  const all = toUpsertRows(call, rows, { updateFields: [] }, { mayRepeat: true });

  const keyOfExisting = (upsert: UpsertRow, row: DbRow) => {
    if (isDeleted(row)) throw outOfReach(resource, upsert);
    return keyOf(table, row);
  };
  const insert = async (inner: Call, upserts: UpsertRow[]) => {
    // If the row turns out to exist, it is looked for by what the hooks have made of its values.
    const onPendingRow = (pending: PendingRow, index: number) =>
      Object.assign(upserts[index] as UpsertRow, { pending });
    const data = upserts.map((upsert) => upsert.data);
    return (await createRows(inner, data, { related, onPendingRow })).map(({ key }) => key as Tuple);
  };

  const together = async (inner: Call, existing: ExistingRows, missing: UpsertRow[]) => {
    const found = [...existing].map(([upsert, row]) => [upsert, keyOfExisting(upsert, row)] as const);
    const inserted = await insert(inner, missing);
    return new Map([...found, ...missing.map((upsert, index) => [upsert, inserted[index] as Tuple] as const)]);
  };

  const keys = await findOrInsert<Tuple>(call, [...new Set(all)], {
    locks: false,
    together: writerFor('create', table) === 'bulk' ? together : undefined,
    async one(inner, upsert, existing) {
      if (existing) return keyOfExisting(upsert, existing);
      const insertion = await insertOrFind(inner, upsert, {
        locks: false,
        insert: (innermost) => insert(innermost, [upsert]),
      });
      if ('taken' in insertion) throw insertion.taken;
      return 'existing' in insertion ? keyOfExisting(upsert, insertion.existing) : (insertion.inserted[0] as Tuple);
    },
  });
  return all.map((upsert) => keys.get(upsert) as Tuple);
}
