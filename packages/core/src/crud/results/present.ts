import type { Model } from 'sequelize';
import type { Column } from '../../model/column.js';
import type { Relation } from '../../model/entity.js';
import type { Values } from '../../model/internals.js';
import { toWire } from '../../model/json.js';
import type { Table } from '../../model/table.js';
import { includedSql, parentKeyOf } from '../../query/included.js';
import { exactText, type Stored, selectedValue } from '../../query/selection.js';
import { limitExceeded } from '../../schema/size.js';
import type { Call } from '../call.js';
import { toInstances } from './instances.js';
import type { Shape } from './shape.js';

/** A row as a client gets it. */
export type Row = Values;

/** Turns stored rows into results, relations included, one for one. An `afterFind` hook can leave a gap. */
export async function present(call: Call, shape: Shape, stored: Stored[]): Promise<(Row | undefined)[]> {
  const { table } = shape.entity;
  // A find hook may have narrowed the attributes for this call.
  const allowed = call.gate.of(shape.entity).find?.originalAttributes;
  const fields = allowed
    ? shape.fields.filter(({ name, computed }) => computed || allowed.includes(name))
    : shape.fields;
  const rows = shape.instances
    ? (await toInstances(call, { table, columns: table.loaded }, stored)).map(
        (instance) =>
          instance &&
          fromInstance(instance, table, { fields, extras: shape.extras && fields.length === shape.fields.length }),
      )
    : stored.map((row) => fromStored(table, row, fields));
  for (const include of shape.includes) await attach(call, include, { table, stored, rows });
  return rows;
}

function fromStored(table: Table, stored: Stored, fields: Column[]): Row {
  const row: Row = {};
  for (const column of fields) {
    const value = selectedValue(table, stored, column);
    if (value !== undefined) row[column.name] = column.type.structured || column.computed ? toWire(value) : value;
  }
  return row;
}

function fromInstance(instance: Model, table: Table, { fields, extras }: Pick<Shape, 'fields' | 'extras'>): Row {
  const row: Row = {};
  const json: Values | undefined = table.ownJson ? instance.toJSON() : undefined;
  const added = Object.keys(extras ? (json ?? instance.dataValues) : {}).filter((name) => !table.columns.has(name));
  for (const name of [...fields.map((field) => field.name), ...added]) {
    const value = json ? json[name] : instance.get(name);
    if (value !== undefined) row[name] = toWire(value);
  }
  return row;
}

interface Parents {
  table: Table;
  stored: Stored[];
  rows: (Row | undefined)[];
}

/** Loads one relation for all parents in one query. */
async function attach(call: Call, shape: Shape<Relation>, parents: Parents): Promise<void> {
  const relation = shape.entity;
  const parentKeys = parents.stored.map((row, index) =>
    parents.rows[index] ? exactText(row, relation.parentKey) : null,
  );
  const groups = await loadGroups(call, shape, {
    parent: parents.table,
    keys: [...new Set(parentKeys)].filter((key) => key !== null),
  });

  // Each parent gets rows of its own. The limit then counts what is sent, however many parents share a row.
  const owned = parentKeys.map((key) => {
    const group = groups.get(key) ?? [];
    return relation.many ? group : group.slice(0, 1);
  });
  for (const group of owned) call.includedRows += group.length;
  checkIncluded(call, call.includedRows);
  const children = groups.size > 0 ? await present(call, shape, owned.flat()) : [];

  let next = 0;
  for (const [index, { length }] of owned.entries()) {
    const own = children.slice(next, next + length).filter((child) => child !== undefined);
    next += length;
    const row = parents.rows[index];
    if (row) row[relation.name] = relation.many ? own : (own[0] ?? null);
  }
}

async function loadGroups(call: Call, shape: Shape<Relation>, { parent, keys }: { parent: Table; keys: string[] }) {
  const groups = new Map<string | null, Stored[]>();
  if (keys.length === 0) return groups;
  const limit = call.resource.limits.maxIncludedRows - call.includedRows + 1;
  const found = await call.find((bounds) =>
    includedSql(shape.entity, { parent, keys, selection: shape.selection, limit }, bounds),
  );
  checkIncluded(call, call.includedRows + found.length);
  for (const row of found) {
    const key = parentKeyOf(row, keys);
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  return groups;
}

function checkIncluded({ resource: { limits } }: Call, count: number): void {
  if (count > limits.maxIncludedRows) throw limitExceeded(limits, 'maxIncludedRows', 'include');
}
