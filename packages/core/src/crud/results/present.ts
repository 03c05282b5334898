import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { appParserOf } from '../../model/app-parsers.js';
import type { Column } from '../../model/column.js';
import type { DbRow } from '../../query/selection.js';
import type { Field } from '../../resource/field.js';
import type { Values } from '../../util/objects.js';
import { toWire } from '../../util/to-wire.js';
import type { Call } from '../call/call.js';
import { addExposedVirtuals } from './exposed-virtuals.js';
import { attachedNames, jsonKeysWithout, showOnly, withoutInstances } from './instances.js';
import type { LoadedRows, RelatedRows } from './load.js';
import { clientValue } from './values.js';

/** A row as a client gets it. */
export type ResultRow = Values;

/** Turns loaded rows into results, relations included, one for one. An `afterFind` hook can leave a gap. */
export function present(
  call: Call,
  { shape, stored, instances, related, links }: LoadedRows,
): (ResultRow | undefined)[] {
  if (stored.length === 0) return [];
  const { entity } = shape;
  const children = related.map((each) => {
    const rows = present(call, each);
    // The parent's `toJSON` sees the related instances, and must not show more of them than their own results do.
    if (instances) narrowInstances(call, each, rows);
    return rows;
  });

  // A find hook may have narrowed the attributes for this call.
  const fields = call.scopes.of(entity).find
    ? shape.fields.filter((field) => call.scopes.shows(entity, field))
    : shape.fields;
  const rows = instances
    ? fromInstances({ shape, stored, instances }, fields)
    : fromStored(stored, { fields, getsRelations: related.length > 0 || links !== undefined });
  addExposedVirtuals(call, entity, { fields, stored, rows });

  for (const [index, link] of links ? present(call, links).entries() : []) {
    if (rows[index]) rows[index].through = link ?? null;
  }
  for (const [index, relation] of related.entries()) nestChildren(rows, relation, children[index] ?? []);
  return rows;
}

function narrowInstances(call: Call, { shape, instances = [] }: RelatedRows, rows: (ResultRow | undefined)[]): void {
  // If every foreign key is NULL no query has run, and the relation's scopes have not been asked.
  if (instances.length === 0) return;
  const { entity } = shape;
  // A field that the row's own `toJSON` renames is not in its result, but that `toJSON` needs it again.
  const fields = shape.fields.filter((field) => !field.unserialized && call.scopes.shows(entity, field));
  const linkNames = shape.link ? [shape.link.entity.table.model.name] : [];
  const shown = [...fields.map(({ name }) => name), ...linkNames];
  for (const [index, instance] of instances.entries()) {
    if (instance) showOnly(instance, [...shown, ...Object.keys(rows[index] ?? {})]);
  }
}

function nestChildren(
  rows: (ResultRow | undefined)[],
  { shape, parents }: RelatedRows,
  children: (ResultRow | undefined)[],
): void {
  const { name, many } = shape.entity;
  for (const row of rows) if (row) row[name] = many ? [] : null;
  children.forEach((child, index) => {
    const parent = rows[parents[index] as number];
    if (!child || !parent) return;
    if (many) (parent[name] as ResultRow[]).push(child);
    else parent[name] = child;
  });
}

function fromStored(
  stored: DbRow[],
  { fields, getsRelations }: { fields: Column[]; getsRelations: boolean },
): ResultRow[] {
  const first = stored[0] as DbRow;
  const found = fields.filter(({ name }) => name in first);
  const converted = found.filter(({ type, computed }) => type.fromText || type.structured || computed);
  // A spread is the fastest copy, but V8 is slow to add a relation to its result.
  const isWhole = !getsRelations && Object.keys(first).length === found.length;
  return stored.map((source) => {
    const row: ResultRow = isWhole ? { ...source } : {};
    if (!isWhole) for (const { name } of found) row[name] = source[name];
    for (const column of converted) {
      const value = source[column.name];
      row[column.name] = column.computed ? toWire(value) : clientValue(column, value);
    }
    return row;
  });
}

function fromInstances({ shape, stored, instances = [] }: Omit<LoadedRows, 'related'>, shown: Field[]) {
  const fields = shown.filter(({ expression }) => !expression);
  const { table, relations } = shape.entity;
  const keepsAddedKeys = shape.extras && shown.length === shape.fields.length;
  const parsed = fields.flatMap((column) => {
    const parse = column.getter || column.computed ? undefined : appParserOf(table, column);
    return parse ? { column, parse } : [];
  });
  const fieldNames = fields.map(({ name }) => name);
  const isIncluded = (name: string) => relations.has(name) && shape.includes.some(({ entity }) => entity.name === name);
  const isAdded = (name: string) => !table.columns.has(name) && !isIncluded(name);

  const plainColumns = new Set(fields.filter(({ stored, getter }) => stored && !getter).map(({ name }) => name));

  const sendable = (name: string, value: unknown) => toWire(plainColumns.has(name) ? value : withoutInstances(value));

  /** What the model's scope joins is for its code to read, and is no added key. */
  function addedKeys(instance: Model, json: Values | undefined): string[] {
    const added = Object.keys(json ?? instance.dataValues).filter(isAdded);
    const joined = attachedNames(instance).filter((name) => added.includes(name));
    if (joined.length === 0) return added;
    const deliberate = json ? jsonKeysWithout(instance, joined) : [];
    return added.filter((name) => !joined.includes(name) || deliberate.includes(name));
  }

  function valuesOf(instance: Model): ResultRow {
    const row: ResultRow = {};
    const json: Values | undefined = table.customizesJson ? instance.toJSON() : undefined;
    const added = keepsAddedKeys ? addedKeys(instance, json) : [];
    for (const name of [...fieldNames, ...added]) {
      const value = json ? json[name] : instance.get(name);
      if (value !== undefined) row[name] = sendable(name, value);
    }
    return row;
  }

  function toRow(instance: Model, source: DbRow): ResultRow {
    const row = valuesOf(instance);
    for (const field of shape.expressions) {
      if (field.name in source) row[field.name] = clientValue(field, source[field.name]);
    }
    // What the app's code has left as its own parser made it reaches the client in its exact form.
    for (const { column, parse } of parsed) {
      const { name } = column;
      if (isDeepStrictEqual(row[name], parse(source[name]))) row[name] = clientValue(column, source[name]);
    }
    return row;
  }

  return instances.map((instance, index) => instance && toRow(instance, stored[index] as DbRow));
}
