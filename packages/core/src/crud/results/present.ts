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
    : fromStored(table, stored, { fields, grows: shape.includes.length > 0 });
  for (const include of shape.includes) await attach(call, include, { table, stored, rows });
  return rows;
}

function fromStored(table: Table, stored: Stored[], { fields, grows }: { fields: Column[]; grows: boolean }): Row[] {
  const [first = {}] = stored;
  const found = fields.filter(({ name }) => name in first);
  const converted = found.filter(({ type, computed }) => type.fromText || type.structured || computed);
  // A spread is the fastest copy, but V8 is slow to add a relation to its result.
  const isWhole = !grows && Object.keys(first).length === found.length;
  return stored.map((source) => {
    const row: Row = isWhole ? { ...source } : {};
    if (!isWhole) for (const { name } of found) row[name] = source[name];
    for (const column of converted)
      row[column.name] = column.type.fromText ? selectedValue(table, source, column) : toWire(source[column.name]);
    return row;
  });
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
async function attach(call: Call, shape: Shape<Relation>, { table, stored, rows }: Parents): Promise<void> {
  const { name, many, parentKey } = shape.entity;
  const groups = new Map<string, Stored[]>();
  const groupOf = stored.map((row, index) => {
    const key = rows[index] ? exactText(row, parentKey) : null;
    if (key !== null && !groups.has(key)) groups.set(key, []);
    return key === null ? undefined : groups.get(key);
  });
  await fillGroups(call, shape, { parent: table, groups });

  // Each parent gets rows of its own. The limit then counts what is sent, however many parents share a row.
  const children: Stored[] = [];
  const owners: Row[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    if (!row) continue;
    row[name] = many ? [] : null;
    for (const child of groupOf[index] ?? []) {
      checkIncluded(call, ++call.includedRows);
      children.push(child);
      owners.push(row);
      if (!many) break;
    }
  }
  if (children.length === 0) return;
  (await present(call, shape, children)).forEach((child, index) => {
    const owner = owners[index] as Row;
    if (child && many) (owner[name] as Row[]).push(child);
    else if (child) owner[name] = child;
  });
}

/** Puts the related rows into the group of their parents' key. */
async function fillGroups(
  call: Call,
  { entity, list }: Shape<Relation>,
  { parent, groups }: { parent: Table; groups: Map<string, Stored[]> },
) {
  if (groups.size === 0) return;
  const keys = [...groups.keys()];
  const limit = call.resource.limits.maxIncludedRows - call.includedRows + 1;
  const found = await call.find((bounds) => includedSql(entity, { parent, keys, list, limit }, bounds));
  checkIncluded(call, call.includedRows + found.length);
  for (const row of found) groups.get(parentKeyOf(row, keys))?.push(row);
}

function checkIncluded({ resource: { limits } }: Call, count: number): void {
  if (count > limits.maxIncludedRows) throw limitExceeded(limits, 'maxIncludedRows', 'include');
}
