// A result is read from the stored row, which has no virtual values. One that the model's code has set during a write,
// such as a key that is shown once, is added to the write's result if `exposed` lists its field.

import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import type { Table } from '../../model/table.js';
import type { DbRow } from '../../query/selection.js';
import { keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { identityOf } from '../../query/tuples.js';
import type { Entity, RelationInfo } from '../../resource/entity.js';
import type { Field } from '../../resource/field.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { copyOf } from '../../util/objects.js';
import { toWire } from '../../util/to-wire.js';
import type { Call, HookRecord } from '../call/call.js';

interface SavedInstance {
  key: Tuple;
  instance: Model;
  /** Its virtual values before any hook ran. They come from the client, and are not echoed. */
  before: Values;
}

/** By a call's latch, which its nested writes share, and then by table and key. */
const savedIn = new WeakMap<HookRecord, Map<string, SavedInstance>>();

const rowIdentity = (table: Table, key: Tuple) => `${table.sql.text} ${identityOf(key)}`;

export function virtualValues({ columns }: Table, { dataValues }: Model): Values {
  const values: Values = {};
  for (const { name, stored, computed } of columns.values()) {
    if (!stored && !computed) values[name] = copyOf(dataValues[name]);
  }
  return values;
}

/** Remembers an instance that the call has saved, if its model has virtual fields. */
export function keepVirtuals({ hooks }: Call, table: Table, saved: SavedInstance): void {
  if (Object.keys(saved.before).length === 0) return;
  const all = savedIn.get(hooks) ?? new Map<string, SavedInstance>();
  savedIn.set(hooks, all.set(rowIdentity(table, saved.key), saved));
}

/** `rows` are the results for `stored`, and `fields` those that this caller may read. */
export function addExposedVirtuals(
  call: Call,
  entity: Entity,
  { fields, stored, rows }: { fields: Field[]; stored: DbRow[]; rows: (Values | undefined)[] },
): void {
  const all = savedIn.get(call.hooks);
  if (!all) return;
  const { table } = entity;
  const exposed = exposedNames(call.resource, entity);
  const names = fields.map(({ name }) => name).filter((name) => exposed.includes(name));
  if (names.length === 0) return;
  for (const [index, row] of rows.entries()) {
    const saved = all.get(rowIdentity(table, keyOf(table, stored[index] as DbRow)));
    if (row && saved) Object.assign(row, valuesSetByModel(saved, names));
  }
}

function valuesSetByModel({ instance, before }: SavedInstance, names: string[]): Values {
  const isSet = (name: string) => {
    const held = instance.dataValues[name];
    return name in before && held !== undefined && !isDeepStrictEqual(held, before[name]);
  };
  return Object.fromEntries(names.filter(isSet).map((name) => [name, toWire(instance.get(name))]));
}

/** What is listed for an entity, by its own crud or by a path such as `keys.code` in one above it. */
function exposedNames(
  from: Entity & Partial<Pick<ResourceInfo, 'options'> & Pick<RelationInfo, 'crud'>>,
  entity: Entity,
) {
  const search = (current: typeof from, inherited: string[]): string[] => {
    const listed = [...inherited, ...((current.crud ?? current).options?.exposed ?? [])];
    if (current === entity) return listed;
    return [...current.relations.values()].flatMap((relation) => {
      const prefix = `${relation.name}.`;
      const below = listed.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
      return search(relation, below);
    });
  };
  return search(from, []);
}
