// A form sends back all that it shows. Of a child that the caller may not change, that includes the child's own
// related rows, as a `set` or an `idsField`. They are no change to it if they say what a read says.

import type { RelationInfo } from '../../../resource/entity.js';
import { idColumnOf } from '../../../resource/entity.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { ShapeInput } from '../../../schema/inputs.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { lookUp } from '../../lookup.js';
import { results } from '../../results/results.js';
import { resultShape } from '../../results/shape.js';
import { selectListOf } from '../preload.js';
import type { UpdateTarget } from './sent-back.js';
import { asSent, isWrittenByUpdate } from './sent-back.js';

/** The first of some locked rows whose data would change its related rows or its links. */
export async function firstChangingRelated(call: Call, updates: UpdateTarget[]): Promise<UpdateTarget | undefined> {
  if (updates.length === 0) return undefined;
  const { resource } = call;
  const { table } = resource;
  const sent = updates.map(({ data }) => data as Values);
  const shape = resultShape(resource, { include: includeOf(resource, sent) });
  const tuples = updates.map(({ key }) => key);
  const stored = await lookUp(call, table, { columns: table.key, tuples, list: await selectListOf(call, shape) });
  const found = stored.filter((row) => row !== undefined);
  const read = (await results(call, shape, found)) as Values[];
  if (read.length < updates.length) return updates[0];
  return updates.find((_, index) => !hasSameRelated(resource, sent[index] as Values, read[index] as Values));
}

/** The rows under a `set`, if that is the only operation. */
function rowsOfSet(value: unknown): unknown[] | undefined {
  if (!isPlainObject(value) || Object.keys(value).join() !== 'set') return undefined;
  return value.set === null ? [] : [value.set].flat();
}

/** The relations that some rows write, at every depth. */
function includeOf({ relations, linkFields }: ResourceInfo, rows: Values[]): ShapeInput['include'] {
  const include: NonNullable<ShapeInput['include']> = {};
  for (const [field, { name }] of linkFields) {
    if (rows.some((row) => row[field] !== undefined)) include[name] = true;
  }
  for (const { name, write, crud } of relations.values()) {
    if (!write || !rows.some((row) => row[name] !== undefined)) continue;
    const children = rows.flatMap((row) => rowsOfSet(row[name]) ?? []).filter(isPlainObject);
    include[name] = { include: includeOf(crud as ResourceInfo, children) };
  }
  return include;
}

function hasSameRelated({ relations, linkFields }: ResourceInfo, sent: Values, read: Values): boolean {
  return Object.entries(sent).every(([name, value]) => {
    if (value === undefined) return true;
    const linked = linkFields.get(name);
    if (linked) return hasSameIds(linked, value, read[linked.name]);
    const relation = relations.get(name);
    return !relation?.write || hasSameRows(relation, value, read[name]);
  });
}

function hasSameIds(relation: RelationInfo, sent: unknown, read: unknown): boolean {
  // A read with a limit does not give all the links.
  if (!Array.isArray(sent) || !Array.isArray(read) || relation.limit !== undefined) return false;
  const sentIds = new Set(sent.map(asSent));
  return sentIds.size === read.length && read.every((row) => sentIds.has(asSent(row[idColumnOf(relation).name])));
}

function hasSameRows(relation: RelationInfo, value: unknown, read: unknown): boolean {
  if (read === undefined || relation.limit !== undefined) return false;
  const sent = rowsOfSet(value);
  // A to-one row may come back bare, as it was read.
  if (!sent) return !relation.many && asSent(value) === asSent(read);
  const keyIn = (row: Values) => asSent(relation.table.key.map(({ name }) => row[name]));
  const sentByKey = new Map(sent.filter(isPlainObject).map((row) => [keyIn(row), row]));
  const rows = (read === null ? [] : [read].flat()) as Values[];
  return (
    sent.length === rows.length &&
    rows.every((row) => {
      const sentRow = sentByKey.get(keyIn(row));
      return sentRow !== undefined && isSameRow(relation.crud as ResourceInfo, sentRow, row);
    })
  );
}

function isSameRow(crud: ResourceInfo, sent: Values, read: Values): boolean {
  const isSame = ([name, value]: [string, unknown]) => {
    if (value === undefined || crud.relations.has(name) || crud.linkFields.has(name)) return true;
    if (!isWrittenByUpdate(crud, name)) return crud.fields.has(name) || Object.hasOwn(read, name);
    // The box of a write-only field starts empty.
    return read[name] === undefined ? value === '' : asSent(value) === asSent(read[name]);
  };
  return Object.entries(sent).every(isSame) && hasSameRelated(crud, sent, read);
}
