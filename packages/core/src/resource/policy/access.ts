import { z } from 'zod/v4';
import { type Column, isGenerated, primaryOf } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { byName } from '../entity.js';
import type { Field } from '../field.js';
import type { OptionPath, ResourceOptions } from '../options.js';

/** Which of a model's fields a client may read and write. */
export interface Access {
  fields: Map<string, Field>;
  writable: Map<string, Column>;
  /** The fields that `hidden`, `writeOnly` or `schemas.output` keeps out of results. */
  concealed: Set<string>;
  /** The fields that `fieldAccess` keeps the caller from writing. */
  unwritable: Set<string>;
}

/** The object schema inside a schema that may end in a transform. */
export function objectOf(schema: z.ZodType | undefined): z.ZodObject | undefined {
  if (schema instanceof z.ZodPipe) return objectOf(schema.in as z.ZodType);
  return schema instanceof z.ZodObject ? schema : undefined;
}

/** `fields` lacks the computed ones, which need the relations. */
export function describeAccess(table: Table, options: ResourceOptions, root: OptionPath): Access {
  const all = [...table.columns.values()];
  const computed = Object.keys(options.computed ?? {});
  const named = (option: 'hidden' | 'writeOnly' | 'readOnly') => {
    const known = new Map<string, Column | string>(table.columns);
    for (const name of option === 'writeOnly' ? [] : computed) known.set(name, name);
    const found = root.at(option).findAll(options[option] ?? [], known);
    const primaries = found.map((field) => (typeof field === 'string' ? field : primaryOf(field)));
    return new Set(all.filter((column) => primaries.includes(primaryOf(column))));
  };
  const [hidden, writeOnly, readOnly] = [named('hidden'), named('writeOnly'), named('readOnly')];
  for (const column of table.key) {
    if (hidden.has(column) || writeOnly.has(column)) {
      root.at(hidden.has(column) ? 'hidden' : 'writeOnly').fail(`"${column.name}" is the key, which cursors hold`);
    }
  }
  for (const column of writeOnly) {
    if (hidden.has(column) || readOnly.has(column)) {
      root.at('writeOnly').fail(`"${column.name}" is also named in hidden or readOnly, which forbid writing it`);
    }
  }

  const output = checkSchemas(options, root, new Set([...hidden, ...readOnly].map(({ name }) => name)));
  const concealed = all.filter(
    (column) => hidden.has(column) || writeOnly.has(column) || (output && !Object.hasOwn(output.shape, column.name)),
  );
  const managed = [table.createdAt, table.updatedAt, table.deletedAt, table.version];
  const takesValues = (column: Column) =>
    column.stored
      ? !primaryOf(column).autoIncrement && !isGenerated(column) && !managed.includes(primaryOf(column))
      : column.setter || !(column.getter || column.computed);
  const mayWrite = (column: Column) =>
    writeOnly.has(column) || !(hidden.has(column) || readOnly.has(column) || table.excluded.has(column.name));

  return {
    fields: byName(all.filter((column) => !concealed.includes(column) && !table.excluded.has(column.name))),
    writable: byName(all.filter((column) => takesValues(column) && mayWrite(column))),
    concealed: new Set([
      ...concealed.map(({ name }) => name),
      ...computed.filter((name) => options.hidden?.includes(name) || (output && !Object.hasOwn(output.shape, name))),
    ]),
    unwritable: new Set(),
  };
}

function checkSchemas({ schemas = {} }: ResourceOptions, root: OptionPath, unwritable: Set<string>) {
  root.at('schemas').checkKeys(schemas, ['create', 'update', 'output']);
  for (const [name, schema] of Object.entries(schemas)) {
    const option = root.at(`schemas.${name}`);
    if (schema !== undefined && !(schema instanceof z.ZodType))
      option.fail("Expected a zod schema; with zod 3.25, import it from 'zod/v4'");
    const clash = name !== 'output' && Object.keys(objectOf(schema)?.shape ?? {}).find((key) => unwritable.has(key));
    if (clash) option.fail(`"${clash}" is hidden or readOnly, so no client can send it; is it writeOnly?`);
  }
  const output = objectOf(schemas.output);
  if (schemas.output && !output)
    root.at('schemas.output').fail('Expected a zod object, since its keys say what is visible');
  return output;
}
