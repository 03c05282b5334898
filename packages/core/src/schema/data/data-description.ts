// What the `data` of a write holds. The parser in `row-data.ts` and the schema in `published/inputs.ts` are both made
// from this, so that tools are told what the server takes.

import type { z } from 'zod/v4';
import type { Column } from '../../model/column.js';
import { primaryOf } from '../../model/column.js';
import { hasHook } from '../../model/internals.js';
import { overridesCreation } from '../../model/overrides.js';
import type { Table } from '../../model/table.js';
import type { InputFields } from '../../resource/app-schemas.js';
import { inputFields, without } from '../../resource/app-schemas.js';
import type { RelationInfo } from '../../resource/entity.js';
import { referringColumns, writableRelations } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { ZodShape } from '../../util/zod.js';
import { valueSchema } from '../column-values.js';
import { optional, strict } from '../parsing.js';
import { idsSchema } from './links.js';
import type { WriteMode } from './row-data.js';

export interface DataDescription {
  resource: ResourceInfo;
  mode: WriteMode;
  /** The attributes that a client may send. */
  columns: Column[];
  /** Those of them that it must send, unless the app's schema says otherwise. */
  required: Column[];
  /** The many-to-many relations that take a list of ids, by their `idsField`. */
  links: Map<string, RelationInfo>;
  /** The relations that take nested writes. */
  nested: RelationInfo[];
  app?: AppDataSchema;
}

/** `schemas.create` or `schemas.update`, which stands in for the columns. */
export interface AppDataSchema {
  /** Without the assigned fields. */
  schema: z.ZodType;
  /** What it takes, where that can be told. */
  fields: InputFields | undefined;
  /** The names that `data` takes even if the schema lacks them: the ids of links, and the key of an upsert. */
  extraNames: string[];
}

/** `assigned` are the attributes that the server sets, and that a client therefore cannot send. */
export function describeData(resource: ResourceInfo, mode: WriteMode, assigned: string[]): DataDescription {
  const columns = sendableColumns(resource, mode, assigned);
  const nested = writableRelations(resource);
  return {
    resource,
    mode,
    columns,
    required: mode === 'update' ? [] : requiredOnInsert(resource.table, columns, nested),
    links: resource.linkFields,
    nested,
    app: appDataSchema(resource, mode, assigned),
  };
}

function sendableColumns({ table, writable, fields }: ResourceInfo, mode: WriteMode, assigned: string[]): Column[] {
  // No client sets a serial key, but an upsert may name its row by one.
  const serialKey = mode === 'upsert' ? table.key.filter((key) => key.autoIncrement && fields.has(key.name)) : [];
  const columns = [...serialKey, ...writable.values()].filter((column) => !assigned.includes(primaryOf(column).name));
  return mode === 'update' ? columns.filter((column) => !table.key.includes(primaryOf(column))) : columns;
}

function requiredOnInsert(table: Table, columns: Column[], nested: RelationInfo[]): Column[] {
  // A hook or a virtual's setter may fill in a missing value; the model's validators then have the last word.
  if (hasHook(table.model, ['beforeValidate']) || table.hasSetters || overridesCreation(table.model)) return [];
  const setByNestedCreate = nested.filter(({ kind }) => kind === 'belongsTo').flatMap(referringColumns);
  return columns.filter(
    (column) => !column.nullable && !column.defaulted && !column.twinOf && !setByNestedCreate.includes(column),
  );
}

function appDataSchema(
  { options, table, linkFields }: ResourceInfo,
  mode: WriteMode,
  assigned: string[],
): AppDataSchema | undefined {
  const given = options.schemas?.[mode === 'update' ? 'update' : 'create'];
  if (!given) return undefined;
  const schema = without(given, assigned);
  const keyNames = mode === 'upsert' ? table.key.map(({ name }) => name) : [];
  return { schema, fields: inputFields(schema, table), extraNames: [...linkFields.keys(), ...keyNames] };
}

export const columnsShape = (table: Table, columns: Column[]): ZodShape =>
  Object.fromEntries(columns.map((column) => [column.name, valueSchema(table, column)]));

export const linksShape = (links: DataDescription['links']): ZodShape =>
  Object.fromEntries([...links].map(([name, relation]) => [name, idsSchema(relation)]));

/** The schema of the columns and links, as the model alone defines it. */
export function derivedSchema({ resource, columns, required, links }: DataDescription): z.ZodObject {
  const { table, fields, relations } = resource;
  const shape = {
    ...optional(columnsShape(table, columns)),
    ...columnsShape(table, required),
    ...optional(linksShape(links)),
  };
  const explain = (key: string) => (fields.has(key) || relations.has(key) ? `"${key}" cannot be written` : undefined);
  return strict(shape, 'field', explain);
}
