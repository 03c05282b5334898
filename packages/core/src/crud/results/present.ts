import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { appParserOf } from '../../model/app-parsers.js';
import type { Column } from '../../model/column.js';
import type { DbRow } from '../../query/selection.js';
import type { Field } from '../../resource/field.js';
import type { Values } from '../../util/objects.js';
import { toWire } from '../../util/to-wire.js';
import type { Call } from '../call/call.js';
import { showOnly } from './instances.js';
import type { Loaded } from './load.js';
import { clientValue } from './values.js';

/** A row as a client gets it. */
export type Row = Values;

/** Turns loaded rows into results, relations included, one for one. An `afterFind` hook can leave a gap. */
export function present(call: Call, { shape, stored, instances, related, links }: Loaded): (Row | undefined)[] {
  if (stored.length === 0) return [];
  const { entity } = shape;
  const children = related.map((each) => {
    const rows = present(call, each);
    // The parent's `toJSON` sees the related instances, and must not show more of them than their own results do.
    for (const [index, instance] of (instances && each.instances?.entries()) ?? []) {
      if (instance) showOnly(instance, Object.keys(rows[index] ?? {}));
    }
    return rows;
  });

  // A find hook may have narrowed the attributes for this call.
  const fields = call.scopes.of(entity).find
    ? shape.fields.filter((field) => call.scopes.shows(entity, field))
    : shape.fields;
  const rows = instances
    ? fromInstances({ shape, stored, instances }, fields)
    : fromStored(stored, { fields, grows: related.length > 0 || links !== undefined });

  for (const [index, link] of links ? present(call, links).entries() : []) {
    if (rows[index]) rows[index].through = link ?? null;
  }
  for (const [at, { shape: own, parents }] of related.entries()) {
    const { name, many } = own.entity;
    for (const row of rows) if (row) row[name] = many ? [] : null;
    children[at]?.forEach((child, index) => {
      const owner = rows[parents[index] as number];
      if (child && owner && many) (owner[name] as Row[]).push(child);
      else if (child && owner) owner[name] = child;
    });
  }
  return rows;
}

function fromStored(stored: DbRow[], { fields, grows }: { fields: Column[]; grows: boolean }): Row[] {
  const first = stored[0] as DbRow;
  const found = fields.filter(({ name }) => name in first);
  const converted = found.filter(({ type, computed }) => type.fromText || type.structured || computed);
  // A spread is the fastest copy, but V8 is slow to add a relation to its result.
  const isWhole = !grows && Object.keys(first).length === found.length;
  return stored.map((source) => {
    const row: Row = isWhole ? { ...source } : {};
    if (!isWhole) for (const { name } of found) row[name] = source[name];
    for (const column of converted) {
      const value = source[column.name];
      row[column.name] = column.computed ? toWire(value) : clientValue(column, value);
    }
    return row;
  });
}

function fromInstances({ shape, stored, instances = [] }: Omit<Loaded, 'related'>, shown: Field[]) {
  const fields = shown.filter(({ expression }) => !expression);
  const { table, relations } = shape.entity;
  const extras = shape.extras && shown.length === shape.fields.length;
  const parsed = fields.flatMap((column) => {
    const parse = column.getter || column.computed ? undefined : appParserOf(table, column);
    return parse ? { column, parse } : [];
  });
  const toRow = (instance: Model, source: DbRow): Row => {
    const row: Row = {};
    const json: Values | undefined = table.customizesJson ? instance.toJSON() : undefined;
    const all = Object.keys(extras ? (json ?? instance.dataValues) : {});
    const added = all.filter((name) => !table.columns.has(name) && !(relations.has(name) && isIncluded(name)));
    for (const name of [...fields.map((field) => field.name), ...added]) {
      const value = json ? json[name] : instance.get(name);
      if (value !== undefined) row[name] = toWire(value);
    }
    for (const field of shape.expressions)
      if (field.name in source) row[field.name] = clientValue(field, source[field.name]);
    // What the app's code has left as its own parser made it reaches the client in its exact form.
    for (const { column, parse } of parsed) {
      const { name } = column;
      if (isDeepStrictEqual(row[name], parse(source[name]))) row[name] = clientValue(column, source[name]);
    }
    return row;
  };
  const isIncluded = (name: string) => shape.includes.some(({ entity }) => entity.name === name);
  return instances.map((instance, index) => instance && toRow(instance, stored[index] as DbRow));
}
