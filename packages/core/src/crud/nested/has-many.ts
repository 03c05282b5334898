// The rows of a `hasMany` or a `hasOne`.

import type { Model } from 'sequelize';
import { fieldError } from '../../errors/crud-error.js';
import { includedSql, parentKeyOf } from '../../query/included.js';
import { isKept, withKept } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import { exactText, keyList, keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { inTuples, tupleOf } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { ChangeInput } from '../../schema/inputs.js';
import { FALSE } from '../../sql/conditions.js';
import { byteCounter, inBatches } from '../../util/batches.js';
import type { Call } from '../call/call.js';
import { multipleResults, notFound } from '../row-errors.js';
import { createRows } from '../writes/create.js';
import { deleteAll } from '../writes/delete.js';
import { movesRow } from '../writes/input/parent-link.js';
import type { DataInput } from '../writes/input/parse-rows.js';
import { parseRows } from '../writes/input/parse-rows.js';
import { asUpdate } from '../writes/input/sent-back.js';
import type { RowTarget } from '../writes/targets.js';
import { updateTargets } from '../writes/update.js';
import type { NestedSteps, ParentWrite, RelationWrites } from './child-call.js';
import { asChild, nothingToReferTo } from './child-call.js';
import { countNestedRows } from './row-limits.js';
import type { KeyedRow, KeyState, SetRow } from './set-rows.js';
import {
  asNewRow,
  checkChosenKey,
  clientChoosesKey,
  keyPathOf,
  keyStates,
  keysOfDeleted,
  otherParentIn,
  readSetRow,
  refuseRepeatedKeys,
  takenKeyAsNotFound,
} from './set-rows.js';

interface ChildUpdate {
  target: RowTarget;
  change: ChangeInput & { dataPath?: string };
}

interface NewChild extends DataInput {
  draft?: Model;
  /** The row of a `set` that has chosen its key. */
  keyed?: KeyedRow;
}

/** What is to be done to the children of all the parents. */
interface ChildWrites {
  deletes: RowTarget[];
  updates: ChildUpdate[];
  /** The updates of soft-deleted rows. */
  restores: ChildUpdate[];
  creates: NewChild[];
}

const noWrites = (): ChildWrites => ({ deletes: [], updates: [], restores: [], creates: [] });

export async function planChildren(call: Call, { relation, writes, related }: RelationWrites): Promise<NestedSteps> {
  for (const { parent, path } of writes) {
    if (exactText(parent, relation.parentKey) === null) throw nothingToReferTo(path);
  }
  const plan = relation.many ? planHasMany : planHasOne;
  const { deletes, updates, restores, creates } = await plan(call, relation, writes);

  const steps: NestedSteps = {};
  if (deletes.length > 0) {
    steps.delete = () => asChild(call, relation, 'delete', (child) => deleteAll(child, { targets: deletes }));
  }
  if (updates.length + restores.length > 0) {
    steps.update = () =>
      asChild(call, relation, 'update', async (child) => {
        const targetOf = ({ target, change }: ChildUpdate) => asUpdate(child.resource, target, change);
        await updateTargets(child, updates.map(targetOf), related);
        const deleted = restores.map((restore) => ({ ...targetOf(restore), deleted: 'include' as const }));
        await updateTargets(child, deleted, related);
      });
  }
  if (creates.length > 0) {
    steps.create = () =>
      asChild(call, relation, 'create', (child) => createChildren(child, creates, { relation, related }));
  }
  return steps;
}

async function createChildren(child: Call, creates: NewChild[], { relation, related }: Omit<RelationWrites, 'writes'>) {
  // Many parents may each get a child with the same large value.
  const bytesOf = byteCounter();
  for (const batch of inBatches(creates, ({ data }) => bytesOf(data))) {
    const rows = await parseRows(child, 'create', batch);
    for (const [index, { keyed }] of batch.entries())
      if (keyed) checkChosenKey(relation, rows[index] as ParsedRow, keyed);
    try {
      await createRows(child, rows, { related, drafts: batch.map(({ draft }) => draft) });
    } catch (error) {
      throw takenKeyAsNotFound(
        error,
        relation,
        batch.flatMap(({ keyed }) => keyed ?? []),
      );
    }
  }
}

/** One row of a parent's `set`. */
interface SetEntry {
  write: ParentWrite;
  row: SetRow;
}

async function planHasMany(call: Call, relation: RelationInfo, writes: ParentWrite[]): Promise<ChildWrites> {
  const planned = noWrites();
  for (const write of writes) addListed(planned, relation, write);
  const entries = writes.flatMap((write) =>
    (write.set ?? []).map((data, index) => setEntry(write, data, `${write.path}.set.${index}`)),
  );
  const kept = entries.flatMap(({ row }) => (row.key ? [row.key] : []));
  const found = await addLeftOut(call, planned, { relation, writes: writes.filter(({ set }) => set), kept });
  const states = found < kept.length ? await statesOf(call, relation, entries) : new Map();
  addSet(planned, entries, states);
  return planned;
}

const setEntry = (write: ParentWrite, data: unknown, path: string): SetEntry => ({
  write,
  row: readSetRow(write.relation, { data, path, parentRow: write.parent }),
});

const newChild = ({ parent, drafts }: ParentWrite, data: unknown, path: string) => ({
  data,
  path,
  parentRow: parent,
  draft: drafts?.get(path),
});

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

/** The rows that are not simply to be updated: those with a key that is free for them, or is a soft-deleted row's. */
async function statesOf(call: Call, relation: RelationInfo, entries: SetEntry[]): Promise<Map<SetRow, KeyState>> {
  const mayCreate = clientChoosesKey(relation);
  if (!mayCreate && !relation.table.deletedAt) return new Map();
  const rows = entries.map(({ row }) => row).filter((row): row is KeyedRow => row.key !== undefined);
  const states = await keyStates(
    call,
    relation,
    rows.map(({ key }) => key),
  );
  const pairs = rows.map((row, index) => [row, states[index] as KeyState] as const);
  return new Map(pairs.filter(([, state]) => mayCreate || state !== 'free'));
}

/** The rows under `set`. An update reports a key that is not of this parent's rows, or is outside the bounds. */
function addSet(planned: ChildWrites, entries: SetEntry[], states: Map<SetRow, KeyState>): void {
  for (const { write, row } of entries) {
    const { data, path, key } = row;
    const state = states.get(row);
    if (!key) planned.creates.push(newChild(write, data, path));
    else if (state === 'free') planned.creates.push(newKeyedChild(write, { data, path, key }));
    else (state === 'deleted' ? planned.restores : planned.updates).push(updateOf({ write, row }, key));
  }
  const table = entries[0]?.write.relation.table;
  if (table)
    refuseRepeatedKeys(
      table,
      planned.creates.flatMap(({ keyed }) => keyed ?? []),
    );
}

function updateOf({ write: { relation, parent }, row }: SetEntry, key: Tuple): ChildUpdate {
  const { data, path } = row;
  // The row of a `hasOne` may come without its key.
  const idPath = row.key ? keyPathOf(relation.table, path) : path;
  const target = { key, parent: exactText(parent, relation.parentKey), path, idPath };
  return { target, change: { data, dataPath: path } };
}

function newKeyedChild(write: ParentWrite, keyed: KeyedRow): NewChild {
  const { relation, parent } = write;
  const { table } = relation;
  const moved = otherParentIn(relation, keyed, parent);
  if (moved && table.key.includes(moved)) throw notFound(table, keyPathOf(table, keyed.path));
  if (moved) throw movesRow(`${keyed.path}.${moved.name}`);
  return { ...newChild(write, keyed.data, keyed.path), ...asNewRow(relation, keyed), keyed };
}

interface SetWrites {
  relation: RelationInfo;
  writes: ParentWrite[];
  /** The keys that their lists hold. */
  kept: Tuple[];
}

/** The children that a `set` leaves out, which are deleted. Resolves to the number of the others. */
async function addLeftOut(call: Call, planned: ChildWrites, sets: SetWrites): Promise<number> {
  const { relation, writes, kept } = sets;
  // One row past the limit is enough to refuse the call.
  const { limits } = relation.crud as ResourceInfo;
  const existing = await childrenOf(call, sets, kept.length + limits.maxBulkRows + 1);
  for (const [index, { parent, path }] of writes.entries()) {
    const leftOut = existing[index]?.filter((row) => !isKept(row)) ?? [];
    const implied = { parent: exactText(parent, relation.parentKey), idPath: `${path}.set`, isImplied: true };
    for (const row of leftOut) planned.deletes.push({ ...implied, key: keyOf(relation.table, row) });
    countNestedRows(call, relation, { kind: 'deleted', count: leftOut.length, path: `${path}.set` });
  }
  return existing.flat().filter(isKept).length;
}

async function planHasOne(call: Call, relation: RelationInfo, writes: ParentWrite[]): Promise<ChildWrites> {
  const existing = await childrenOf(call, { relation, writes, kept: [] }, 2 * writes.length);
  if (existing.some((rows) => rows.length > 1)) throw multipleResults(relation.table);
  const planned = noWrites();
  const childless: SetEntry[] = [];
  for (const [index, write] of writes.entries()) {
    const child = existing[index]?.[0];
    if (!write.set || child) addHasOne(planned, write, child);
    else childless.push(...write.set.map((data) => setEntry(write, data, `${write.path}.set`)));
  }
  await addFirstRows(call, planned, { relation, entries: childless });
  return planned;
}

/** The `set` of a `hasOne` that has no row. */
async function addFirstRows(
  call: Call,
  planned: ChildWrites,
  { relation, entries }: { relation: RelationInfo; entries: SetEntry[] },
): Promise<void> {
  const keyless = entries.filter(({ row }) => !row.key);
  const deleted = await keysOfDeleted(
    call,
    relation,
    keyless.map(({ write }) => write.parent),
  );
  const others = entries.filter(({ row }) => row.key);
  for (const [index, entry] of keyless.entries()) {
    const key = deleted[index];
    if (key) planned.restores.push(updateOf(entry, key));
    else others.push(entry);
  }
  addSet(planned, others, await statesOf(call, relation, others));
}

function addHasOne(planned: ChildWrites, write: ParentWrite, child: DbRow | undefined): void {
  const { parent, path, set, create = [], update = [], delete: deletes = [] } = write;
  const { table, parentKey, picksOne } = write.relation;
  const targetAt = (at: string): RowTarget => {
    if (!child) throw notFound(table, at);
    return { key: keyOf(table, child), parent: exactText(parent, parentKey), path: at, idPath: at };
  };
  if (deletes.length > 0) planned.deletes.push(targetAt(`${path}.delete`));
  for (const change of update) {
    planned.updates.push({ target: targetAt(`${path}.update`), change: { ...change, dataPath: `${path}.update` } });
  }
  if (set?.length === 0) planned.deletes.push({ ...targetAt(`${path}.set`), isImplied: true });
  for (const data of set ?? []) {
    const entry = setEntry(write, data, `${path}.set`);
    planned.updates.push(updateOf(entry, targetAt(entry.row.path).key));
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

/** The keys of each parent's rows, as a read would find them. `isKept` holds of those among `kept`. */
async function childrenOf(call: Call, { relation, writes, kept }: SetWrites, limit: number): Promise<DbRow[][]> {
  const parentKeys = writes.map(({ parent }) => exactText(parent, relation.parentKey) as string);
  const groups = new Map(parentKeys.map((key): [string, DbRow[]] => [key, []]));
  const keys = [...groups.keys()];
  if (keys.length > 0) {
    const aliased = { ...relation.table, alias: relation.alias };
    const columns = withKept(keyList(aliased), kept.length > 0 ? inTuples(aliased, aliased.key, kept) : FALSE);
    const batch = { parent: call.resource.table, keys, listing: { entity: relation, columns, expressions: [] }, limit };
    const rows = await call.find((rowConditions) => includedSql(relation, batch, rowConditions));
    for (const row of rows) groups.get(parentKeyOf(row, keys))?.push(row);
  }
  return parentKeys.map((key) => groups.get(key) ?? []);
}
