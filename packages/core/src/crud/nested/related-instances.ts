// What a parent's validators and hooks find under the names of its relations, as after Sequelize's `create` with
// `include`: drafts before the parent is inserted, and the stored rows once they are written.

import type { IncludeOptions, Model } from 'sequelize';
import type { Column } from '../../model/column.js';
import { wholeRow } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { identityOf } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import { idColumnOf } from '../../resource/entity.js';
import { linkItems } from '../../schema/data/links.js';
import type { NestedWrite } from '../../schema/data/nested.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { writesRelated } from '../../schema/data/row-data.js';
import { isPlainObject } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { optionsForHooks } from '../call/executor.js';
import { lookUp } from '../lookup.js';
import { buildInstances, replaceRelated } from '../results/instances.js';
import type { DataInput } from '../writes/input/parse-rows.js';
import { parseRows } from '../writes/input/parse-rows.js';
import type { RowToWrite } from '../writes/pipeline.js';
import { pendingInsert, pendingTuple } from '../writes/rows/pending-row.js';
import { splitThrough } from './belongs-to-many.js';
import { asChild } from './child-call.js';
import { asNewRow, clientChoosesKey, readSetRow } from './set-rows.js';

/** Gives a new row's instance the related rows that its data has. Those that are yet to be created are unsaved drafts. */
export async function attachDrafts(call: Call, { pending, data }: RowToWrite): Promise<void> {
  const lists = new Map<RelationInfo, Model[]>();
  for (const [relation, ids] of data.links) {
    const keys = linkItems(ids, data.path).map(({ id }) => [idColumnOf(relation).type.text(id)]);
    lists.set(relation, await storedInstances(call, relation, idColumnOf(relation), keys));
  }
  for (const write of data.nested) {
    const { relation } = write;
    const isCreatedAlready = relation.kind === 'belongsTo' && relation.parentKey.name in data.values;
    const instances = isCreatedAlready
      ? await storedInstances(call, relation, relation.relatedKey, [pendingTuple(pending, [relation.parentKey])])
      : await draftsOf(call, write);
    lists.set(relation, [...(lists.get(relation) ?? []), ...instances]);
  }
  pending.drafts = new Map();
  for (const [{ name, many }, instances] of lists) {
    const related = many ? instances : instances[0];
    if (!related) continue;
    pending.drafts.set(name, related);
    replaceRelated(pending.instance, name, related);
  }
}

/** An id that names no row within the bounds is left out here, and refused when the links are written. */
async function storedInstances(call: Call, relation: RelationInfo, column: Column, keys: Tuple[]): Promise<Model[]> {
  const { table } = relation;
  if (keys.length === 0 || table.catalog?.columnGrants) return [];
  const tuples = [...new Map(keys.map((key) => [identityOf(key), key])).values()];
  const condition = await call.build((rowConditions) => rowConditions.rows(relation));
  const rows = await lookUp(call, table, { columns: [column], tuples, list: wholeRow(table), condition });
  return buildInstances(
    call,
    table,
    'whole',
    rows.filter((row) => row !== undefined),
  );
}

async function draftsOf(call: Call, write: NestedWrite): Promise<Model[]> {
  const inputs = newRowsOf(write);
  if (inputs.length === 0) return [];
  write.drafts = await asChild(call, write.relation, 'create', async (child) => {
    const drafts = new Map<string, Model>();
    for (const data of await parseRows(child, 'create', inputs)) {
      const pending = pendingInsert(child.resource.table, data);
      if (writesRelated(data)) await attachDrafts(child, { pending, data });
      drafts.set(data.path, pending.instance);
    }
    return drafts;
  });
  return [...write.drafts.values()];
}

function newRowsOf({ relation, path, create = [], findOrCreate = [], set = [] }: NestedWrite): DataInput[] {
  const inputs = (operation: string, rows: unknown[]): DataInput[] =>
    rows.map((given, index) => ({
      data: splitThrough(relation, given).data,
      path: relation.many ? `${path}.${operation}.${index}` : `${path}.${operation}`,
    }));
  // A new parent has no rows yet, so a key can only be that of a new one.
  const ofSet = inputs('set', set).flatMap((input) => {
    const row = readSetRow(relation, input);
    if (!row.key) return row;
    return clientChoosesKey(relation) ? asNewRow(relation, row) : [];
  });
  return [...inputs('create', create), ...inputs('findOrCreate', findOrCreate), ...ofSet];
}

/** What Sequelize's associations have in common, and its types leave out. */
interface AssociationGetter {
  get(instance: Model, options: object): Promise<Model | Model[] | null>;
}

/** Gives a saved instance the rows that each written relation has now, to the depth of the data. */
export async function attachStored(call: Call, instance: Model, data: ParsedRow, { isNew }: { isNew: boolean }) {
  const { table, limits } = call.resource;
  for (const [relation, rows] of writtenRelations(data)) {
    // A finder asks for every column.
    if (relation.table.catalog?.columnGrants || relation.through?.table.catalog?.columnGrants) continue;
    const association = table.model.associations[relation.name] as unknown as AssociationGetter;
    const related = await association.get(instance, {
      ...(await optionsForHooks(call)),
      // All the rows of a new parent are its own, and `create` would have shown each of them as it is.
      ...(isNew && { scope: false, hooks: false }),
      ...(relation.many && { limit: limits.maxIncludedRows + 1 }),
      order: relation.table.key.map(({ name }) => [name, relation.many ? 'ASC' : 'DESC']),
      include: includesOf(relation, rows),
      rejectOnEmpty: false,
      raw: false,
    });
    // A part of the list would give a wrong sum in silence.
    if (Array.isArray(related) && related.length > limits.maxIncludedRows) continue;
    replaceRelated(instance, relation.name, related);
  }
}

/** Each relation that some data writes, with the data of its rows as it was sent. */
function writtenRelations({ links, nested }: ParsedRow): Map<RelationInfo, unknown[]> {
  return new Map<RelationInfo, unknown[]>([
    ...links.map(([relation]): [RelationInfo, unknown[]] => [relation, []]),
    ...nested.map((write): [RelationInfo, unknown[]] => [write.relation, rowsUnder(write)]),
  ]);
}

function rowsUnder(operations: unknown): unknown[] {
  if (!isPlainObject(operations)) return [];
  const updates = [operations.update].flat().flatMap((change) => (isPlainObject(change) ? [change, change.data] : []));
  return [operations.create, operations.findOrCreate, operations.set, updates].flat();
}

/** The relations that some rows of `relation` write in their turn. */
function includesOf(relation: RelationInfo, rows: unknown[]): IncludeOptions[] {
  const given = rows.filter(isPlainObject);
  return [...(relation.crud?.relations.values() ?? [])].flatMap((inner) => {
    const writes = inner.write ? given.flatMap((row) => row[inner.name] ?? []) : [];
    const hasLinks = given.some((row) => inner.idsField !== undefined && row[inner.idsField] !== undefined);
    if (inner.table.catalog?.columnGrants || (writes.length === 0 && !hasLinks)) return [];
    const include = includesOf(inner, writes.flatMap(rowsUnder));
    // A query of its own keeps two lists from multiplying.
    return { association: inner.name, required: false, separate: inner.kind === 'hasMany', include };
  });
}
