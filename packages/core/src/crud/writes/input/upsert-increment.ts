// An upsert's `increment`, which a row that exists gets in place of those fields' values in `data`.

import { fieldError } from '../../../errors/crud-error.js';
import { primaryName } from '../../../model/table.js';
import { inputFields } from '../../../resource/app-schemas.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { DataParser, ParsedRow } from '../../../schema/data/row-data.js';
import type { Values } from '../../../util/objects.js';
import { pick } from '../../../util/objects.js';
import { definedValues } from './increment-and-merge.js';

interface UpsertIncrement {
  increment: Values | undefined;
  /** The row's columns as the client sent them, */
  sent: Values;
  /** and what has parsed those. */
  parseUpsert: DataParser;
  parseUpdate: DataParser;
}

export function withUpsertIncrement(resource: ResourceInfo, row: ParsedRow, upsert: UpsertIncrement): ParsedRow {
  const { table, options } = resource;
  const increment = definedValues(upsert.increment);
  const names: string[] = [];
  for (const name of Object.keys(increment)) {
    const primary = primaryName(table, name);
    const at = `increment.${name}`;
    if (row.assigned.includes(primary)) throw fieldError('VALIDATION', at, `"${name}" cannot be written`);
    if (names.includes(primary)) throw fieldError('VALIDATION', at, `Is the same column as "${primary}"`);
    names.push(primary);
  }
  if (names.length === 0) return row;

  const parse = async (sums: Values, change: ParsedRow): Promise<ParsedRow> => {
    const parsed = await parseSums(resource, sums, { ...upsert, path: row.path });
    const ofSums = (part: 'values' | 'sent') =>
      Object.assign({}, ...parsed.map((each) => pick(each[part], (name) => names.includes(name))));
    return { ...change, values: { ...change.values, ...ofSums('values') }, sent: ofSums('sent') };
  };
  const schema = options.schemas?.update ?? options.schemas?.create;
  return { ...row, conflictAdjustments: { increment, merge: {}, path: '', schema, parse } };
}

/**
 * Sums are parsed as in an update. Without `schemas.update`, `schemas.create` has the last word on those that it knows,
 * as on the rest of an upsert's data. Either may judge one field by another, and so gets that data too.
 */
async function parseSums(
  { table, options }: ResourceInfo,
  sums: Values,
  { sent, parseUpsert, parseUpdate, path }: UpsertIncrement & { path: string },
): Promise<ParsedRow[]> {
  const { create, update } = options.schemas ?? {};
  const shape = inputFields(update ?? create, table)?.shape;
  const isKnown = (name: string) => !shape || Object.hasOwn(shape, name);
  if (update) {
    const isKey = (name: string) => table.key.some((column) => column.name === primaryName(table, name));
    return [await parseUpdate({ ...pick(sent, (name) => isKnown(name) && !isKey(name)), ...sums }, path)];
  }
  const derived = await parseUpdate(sums, path);
  return create ? [derived, await parseUpsert({ ...sent, ...pick(sums, isKnown) }, path)] : [derived];
}
