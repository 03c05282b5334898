import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod/v4';
import { fieldError } from '../../errors/crud-error.js';
import { type Column, primaryOf } from '../../model/column.js';
import { hasHook } from '../../model/internals.js';
import { overridesCreation } from '../../model/overrides.js';
import { primaryName, type Table } from '../../model/table.js';
import { inputFields, without } from '../../resource/app-schemas.js';
import { type RelationInfo, writableRelations } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import { valueSchema } from '../column-values.js';
import { optional, parse, plain, type Shape, strict } from '../parsing.js';
import { appParser, noFields } from './app-parser.js';
import { idsSchema } from './links.js';
import type { Nested } from './nested.js';

export type WriteMode = 'create' | 'update' | 'upsert';

/** One row of a write's input, parsed. */
export interface ParsedRow {
  /** Where it is in the input: `data`, `data.3`, `rows.3.data`. */
  path: string;
  /** The attributes to set, the assigned ones included. */
  values: Values;
  /** Those of them that the model's code gets as they were sent, such as a number for a `BIGINT`. */
  sent: Values;
  /** Those of them that are only a default of the user's schema, and so are not for a row that exists. */
  defaults: string[];
  /** The attributes that are the server's to set. */
  assigned: string[];
  /** Of an upsert with `assignOnCreate`: what the server sets in their place if the row exists. */
  onConflict?: Values;
  /** Of a row sent back: what the user's schema has been given, but is not to be written. */
  unchanged?: string[];
  links: [RelationInfo, unknown[]][];
  nested: Nested[];
  /** Of an update with `increment` or `merge`. */
  adjustments?: Adjustments;
}

export interface Adjustments {
  increment: Values;
  merge: Values;
  /** Parses the data again, with their results in it. */
  parse(results: Values): Promise<ParsedRow>;
}

/** Whether it writes more than the row's own columns. */
export const writesRelated = ({ links, nested }: Pick<ParsedRow, 'links' | 'nested'>): boolean =>
  links.length + nested.length > 0;

const shapeOf = (table: Table, columns: Column[]): Shape =>
  Object.fromEntries(columns.map((column) => [column.name, valueSchema(table, column)]));

function linkShape({ linkFields }: ResourceInfo): Shape {
  return Object.fromEntries([...linkFields].map(([name, relation]) => [name, idsSchema(relation)]));
}

function writableIn({ table, writable, fields }: ResourceInfo, mode: WriteMode, assigned: string[]): Column[] {
  const serialKey = mode === 'upsert' ? table.key.filter((key) => key.autoIncrement && fields.has(key.name)) : [];
  return [...serialKey, ...writable.values()].filter(
    (column) =>
      !assigned.includes(primaryOf(column).name) && !(mode === 'update' && table.key.includes(primaryOf(column))),
  );
}

/** The schema of `data` as the model alone defines it. */
export function derivedSchema(resource: ResourceInfo, mode: WriteMode, assigned: string[] = []): z.ZodObject {
  const { table, fields } = resource;
  const columns = writableIn(resource, mode, assigned);
  // A hook or a virtual's setter may fill in a missing value; the model's validators then have the last word.
  const mayFill = hasHook(table.model, ['beforeValidate']) || table.hasSetters || overridesCreation(table.model);
  const created = writableRelations(resource).flatMap(({ kind, parentKey }) => (kind === 'belongsTo' ? parentKey : []));
  const isRequired = (column: Column) =>
    !column.nullable && !column.defaulted && !column.twinOf && !created.includes(column);
  const required = mode === 'update' || mayFill ? [] : columns.filter(isRequired);
  const shape = { ...optional(shapeOf(table, columns)), ...shapeOf(table, required), ...optional(linkShape(resource)) };
  return strict(shape, 'field', (key) =>
    fields.has(key) || resource.relations.has(key) ? `"${key}" cannot be written` : undefined,
  );
}

export type DataParser = (data: unknown, path: string) => ParsedRow | Promise<ParsedRow>;

/** The fields that `assign` sets are known only once it has run, so the parser is made for them. */
export function dataParser(resource: ResourceInfo, mode: WriteMode, assigned: string[]): DataParser {
  const appSchema = resource.options.schemas?.[mode === 'update' ? 'update' : 'create'];
  const derived = derivedSchema(resource, mode, assigned);
  if (appSchema) return parserWith(resource, { appSchema: without(appSchema, assigned), derived, mode });
  const schema = plain(derived);
  return (data, path) => toRowData(resource, parse(schema, data, path), { given: data as Values, path });
}

function parserWith(
  resource: ResourceInfo,
  { appSchema, derived, mode }: { appSchema: z.ZodType; derived: z.ZodObject; mode: WriteMode },
): DataParser {
  const { table, linkFields } = resource;
  const fields = inputFields(appSchema, table);
  const parseWithApp = appParser(appSchema, fields);
  // The user's schema stands in for the columns; the ids of relations and the key of an upsert come on top.
  const extras = [...linkFields.keys(), ...(mode === 'upsert' ? table.key.map(({ name }) => name) : [])].filter(
    (name) => !Object.hasOwn(fields?.shape ?? {}, name),
  );
  const isForbidden = (name: string) => table.columns.has(name) && !Object.hasOwn(derived.shape, name);
  const anyObject = plain(z.unknown());
  // What the user's schema yields is trusted, but must still fit the columns.
  const storable = z.object(optional({ ...shapeOf(table, [...table.columns.values()]), ...linkShape(resource) }));

  return async (data, path) => {
    const sent = parse<Values>(anyObject, data, path);
    parse(noFields, pick(sent, isForbidden), path);
    const onTop = pick(sent, (name) => extras.includes(name));
    const { output, findDefaults } = await parseWithApp(
      pick(sent, (name) => !extras.includes(name)),
      path,
    );
    if (!isPlainObject(output)) throw new TypeError(`schemas.${mode} of ${table.name} must yield an object`);

    const given = { ...output, ...onTop };
    const values = parse<Values>(storable, given, path);
    const defaults = mode === 'create' ? [] : (await findDefaults()).filter((name) => onTop[name] === undefined);
    // `.partial()` keeps a schema's defaults, which must not overwrite the fields that an update leaves out.
    if (mode === 'update') for (const name of defaults) delete values[name];
    const primaries = defaults.map((name) => primaryName(table, name));
    return { ...toRowData(resource, values, { given, path }), defaults: primaries };
  };
}

export function toRowData(
  { table, linkFields }: Pick<ResourceInfo, 'table' | 'linkFields'>,
  parsed: Values,
  { given, path }: { given: Values; path: string },
) {
  const data: ParsedRow = { path, values: {}, sent: {}, defaults: [], assigned: [], links: [], nested: [] };
  for (const name of Object.keys(parsed)) {
    const value = parsed[name];
    if (value === undefined) continue;
    const relation = linkFields.get(name);
    const column = table.columns.get(name);
    const twin = column?.twinOf?.name;
    if (twin && parsed[twin] !== undefined && !isDeepStrictEqual(parsed[twin], value)) {
      throw fieldError('VALIDATION', `${path}.${name}`, `Differs from "${twin}", which is the same column`);
    }
    if (relation) data.links.push([relation, value as unknown[]]);
    else data.values[twin ?? name] = value;
    const asSent = value !== null && column?.input === column?.type.input && column?.type.asSent;
    if (asSent) data.sent[twin ?? name] = asSent(given[name], value);
  }
  return data;
}
