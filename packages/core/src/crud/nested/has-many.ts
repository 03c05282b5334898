// The rows of a `hasMany` or a `hasOne`.

import type { Model } from 'sequelize';
import { fieldError } from '../../errors/crud-error.js';
import type { Table } from '../../model/table.js';
import { includedSql, parentKeyOf } from '../../query/included.js';
import { isAllowed, withAllowed } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import { exactText, keyList, keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { inTuples, tupleOf } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { ChangeInput } from '../../schema/inputs.js';
import { FALSE } from '../../sql/conditions.js';
import { byteCounter, inBatches } from '../../util/batches.js';
import { isPlainObject, pick } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { multipleResults, notFound } from '../row-errors.js';
import { createRows } from '../writes/create.js';
import { deleteAll } from '../writes/delete.js';
import type { DataInput } from '../writes/input/parse-rows.js';
import { parseRows } from '../writes/input/parse-rows.js';
import { asUpdate, keyIn } from '../writes/input/sent-back.js';
import type { RowTarget } from '../writes/targets.js';
import { updateTargets } from '../writes/update.js';
import type { NestedSteps, ParentWrite, RelationWrites } from './child-call.js';
import { asChild, nothingToReferTo } from './child-call.js';
import { countNestedRows } from './row-limits.js';

/** What is to be done to the children of all the parents. */
interface ChildWrites {
  deletes: RowTarget[];
  updates: { target: RowTarget; change: ChangeInput & { dataPath?: string } }[];
  creates: (DataInput & { draft?: Model })[];
}

export async function planChildren(call: Call, { relation, writes, related }: RelationWrites): Promise<NestedSteps> {
  for (const { parent, path } of writes) {
    if (exactText(parent, relation.parentKey) === null) throw nothingToReferTo(path);
  }
  const plan = relation.many ? planHasMany : planHasOne;
  const { deletes, updates, creates } = await plan(call, relation, writes);

  const steps: NestedSteps = {};
  if (deletes.length > 0) {
    steps.delete = () => asChild(call, relation, 'delete', (child) => deleteAll(child, { targets: deletes }));
  }
  if (updates.length > 0) {
    steps.update = () =>
      asChild(call, relation, 'update', (child) => {
        const targets = updates.map(({ target, change }) => asUpdate(child.resource, target, change));
        return updateTargets(child, targets, related);
      });
  }
  if (creates.length > 0) {
    steps.create = () =>
      asChild(call, relation, 'create', async (child) => {
        // Many parents may each get a child with the same large value.
        const bytesOf = byteCounter();
        for (const batch of inBatches(creates, ({ data }) => bytesOf(data))) {
          await createRows(child, await parseRows(child, 'create', batch), {
            related,
            drafts: batch.map(({ draft }) => draft),
          });
        }
      });
  }
  return steps;
}

async function planHasMany(call: Call, relation: RelationInfo, writes: ParentWrite[]): Promise<ChildWrites> {
  const planned: ChildWrites = { deletes: [], updates: [], creates: [] };
  const kept: Tuple[] = [];
  for (const write of writes) {
    addListed(planned, relation, write);
    kept.push(...addSet(planned, relation, write));
  }
  await addLeftOut(call, planned, { relation, writes: writes.filter(({ set }) => set), kept });
  return planned;
}

const newChild = ({ parent, drafts }: ParentWrite, data: unknown, path: string) => ({
  data,
  path,
  parentRow: parent,
  draft: drafts?.get(path),
});

/** A form gives its new rows an empty key. */
export function withoutEmptyKey({ key }: Table, given: unknown): unknown {
  if (!isPlainObject(given)) return given;
  return pick(given, (name) => !key.some((column) => column.name === name) || (given[name] ?? '') !== '');
}

/** The rows under `create`, `update` and `delete`. */
function addListed(planned: ChildWrites, { table, parentKey }: RelationInfo, write: ParentWrite): void {
  const { path, create = [], update = [], delete: ids = [] } = write;
  const parent = exactText(write.parent, parentKey);
  const keyOfId = (id: unknown) => tupleOf(table.key, id as unknown[]);
  for (const [index, id] of ids.entries()) {
    planned.deletes.push({ key: keyOfId(id), parent, path, idPath: `${path}.delete.${index}` });
  }
  for (const [index, change] of update.entries()) {
    const target = { key: keyOfId(change.id), parent, path: `${path}.update.${index}`, version: change.version };
    planned.updates.push({ target, change });
  }
  for (const [index, data] of create.entries()) {
    planned.creates.push(newChild(write, data, `${path}.create.${index}`));
  }
}

/** The rows under `set`: one with a key is updated, and one without is created. Returns those keys. */
function addSet(planned: ChildWrites, relation: RelationInfo, { set = [], ...write }: ParentWrite): Tuple[] {
  const { table } = relation;
  const parent = exactText(write.parent, relation.parentKey);
  const keys: Tuple[] = [];
  for (const [index, given] of set.entries()) {
    const path = `${write.path}.set.${index}`;
    const data = withoutEmptyKey(table, given);
    const key = keyIn(relation.crud as ResourceInfo, data, path);
    if (!key) {
      planned.creates.push(newChild(write, data, path));
      continue;
    }
    keys.push(key);
    const target = { key, parent, path, idPath: `${path}.${table.key[0]?.name}` };
    planned.updates.push({ target, change: { data, dataPath: path } });
  }
  return keys;
}

interface SetWrites {
  relation: RelationInfo;
  writes: ParentWrite[];
  /** The keys that their lists hold. */
  kept: Tuple[];
}

/** The children that a `set` leaves out, which are deleted. */
async function addLeftOut(call: Call, planned: ChildWrites, sets: SetWrites): Promise<void> {
  const { relation, writes, kept } = sets;
  // One row past the limit is enough to refuse the call.
  const { limits } = relation.crud as ResourceInfo;
  const existing = await childrenOf(call, sets, kept.length + limits.maxBulkRows + 1);
  for (const [index, { parent, path }] of writes.entries()) {
    const leftOut = existing[index]?.filter((row) => !isAllowed(row)) ?? [];
    const implied = { parent: exactText(parent, relation.parentKey), idPath: `${path}.set`, isImplied: true };
    for (const row of leftOut) planned.deletes.push({ ...implied, key: keyOf(relation.table, row) });
    countNestedRows(call, relation, { kind: 'deleted', count: leftOut.length, path: `${path}.set` });
  }
}

async function planHasOne(call: Call, relation: RelationInfo, writes: ParentWrite[]): Promise<ChildWrites> {
  const existing = await childrenOf(call, { relation, writes, kept: [] }, 2 * writes.length);
  if (existing.some((rows) => rows.length > 1)) throw multipleResults(relation.table);
  const planned: ChildWrites = { deletes: [], updates: [], creates: [] };
  for (const [index, write] of writes.entries()) addHasOne(planned, write, existing[index]?.[0]);
  return planned;
}

function addHasOne(planned: ChildWrites, write: ParentWrite, child: DbRow | undefined): void {
  const { parent, path, create = [], update = [], delete: deletes = [] } = write;
  const { table, parentKey, picksOne } = write.relation;
  const targetAt = (at: string): RowTarget => {
    if (!child) throw notFound(table, at);
    return { key: keyOf(table, child), parent: exactText(parent, parentKey), path: at, idPath: at };
  };
  if (deletes.length > 0) planned.deletes.push(targetAt(`${path}.delete`));
  for (const change of update) {
    planned.updates.push({ target: targetAt(`${path}.update`), change: { ...change, dataPath: `${path}.update` } });
  }
  if (create.length === 0) return;
  // Where an order picks the row that counts, a parent may have many.
  if (child && deletes.length === 0 && !picksOne) {
    throw fieldError(
      'UNIQUE_VIOLATION',
      `${path}.create`,
      `It has a ${table.name} already: update that, or delete it too`,
    );
  }
  planned.creates.push(newChild(write, create[0], `${path}.create`));
}

/** The keys of each parent's rows, as a read would find them. `isAllowed` holds of those among `kept`. */
async function childrenOf(call: Call, { relation, writes, kept }: SetWrites, limit: number): Promise<DbRow[][]> {
  const parentKeys = writes.map(({ parent }) => exactText(parent, relation.parentKey) as string);
  const groups = new Map(parentKeys.map((key): [string, DbRow[]] => [key, []]));
  const keys = [...groups.keys()];
  if (keys.length > 0) {
    const aliased = { ...relation.table, alias: relation.alias };
    const columns = withAllowed(keyList(aliased), kept.length > 0 ? inTuples(aliased, aliased.key, kept) : FALSE);
    const batch = { parent: call.resource.table, keys, listing: { entity: relation, columns, expressions: [] }, limit };
    const rows = await call.find((rowConditions) => includedSql(relation, batch, rowConditions));
    for (const row of rows) groups.get(parentKeyOf(row, keys))?.push(row);
  }
  return parentKeys.map((key) => groups.get(key) ?? []);
}
