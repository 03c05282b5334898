import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod/v4';
import { fieldError } from '../../errors/crud-error.js';
import { primaryName } from '../../model/table.js';
import { byName, type RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import { optional, parse, plain } from '../parsing.js';
import { appParser, noFields } from './app-parser.js';
import type { AppDataSchema, DataDescription } from './data-description.js';
import { columnsShape, derivedSchema, describeData, linksShape } from './data-description.js';
import type { NestedWrite } from './nested.js';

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
  nested: NestedWrite[];
  /** Of an update with `increment` or `merge`. */
  adjustments?: IncrementAndMerge;
  /** Of an upsert with `increment`: the adjustments if the row exists. */
  conflictAdjustments?: IncrementAndMerge;
  /** Of a row sent back under `optimisticLock`: the time that the stored row must still have. */
  lockTime?: string;
}

export interface IncrementAndMerge {
  increment: Values;
  merge: Values;
  /** Where the two keys are in the input. */
  path: string;
  /** The app's schema, if one judges the results. */
  schema: z.ZodType | undefined;
  /** Parses the data of a change again, with the results in it. */
  parse(results: Values, change: ParsedRow): Promise<ParsedRow>;
}

/** Whether it writes more than the row's own columns. */
export const writesRelated = ({ links, nested }: Pick<ParsedRow, 'links' | 'nested'>): boolean =>
  links.length + nested.length > 0;

export type DataParser = (data: unknown, path: string) => ParsedRow | Promise<ParsedRow>;

/** The fields that `assign` sets are known only once it has run, so the parser is made for them. */
export function dataParser(resource: ResourceInfo, mode: WriteMode, assigned: string[]): DataParser {
  const description = describeData(resource, mode, assigned);
  if (description.app) return parserWithAppSchema(description, description.app);
  const schema = plain(derivedSchema(description));
  return (data, path) => toRowData(resource, parse(schema, data, path), { given: data as Values, path });
}

function parserWithAppSchema({ resource, mode, columns, links }: DataDescription, app: AppDataSchema): DataParser {
  const { table } = resource;
  const parseWithApp = appParser(app.schema, {
    fields: app.fields,
    isAttribute: (name) => table.columns.has(name) || links.has(name),
    unwritable: resource.unwritable,
  });
  const extras = app.extraNames.filter((name) => !Object.hasOwn(app.fields?.shape ?? {}, name));
  const sendable = byName(columns);
  const isForbidden = (name: string) => table.columns.has(name) && !sendable.has(name);
  const anyObject = plain(z.unknown());
  // What the app's schema yields is trusted, but must still fit the columns.
  const storable = z.object(optional({ ...columnsShape(table, [...table.columns.values()]), ...linksShape(links) }));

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
