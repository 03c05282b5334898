// `increment` and `merge`. Their results are worked out from the locked row, and are then data like any other.
import { isDeepStrictEqual } from 'node:util';
import {
  addDecimals,
  JsonText,
  mergePatch,
  mergePatchText,
  withUnpatched,
} from '../../../column-types/values/arithmetic.js';
import { CrudError, fieldError, fieldsError } from '../../../errors/crud-error.js';
import { type Column, primaryOf } from '../../../model/column.js';
import { primaryName, type Table } from '../../../model/table.js';
import { type DbRow, exactText, selecting, storedList, wholeRow } from '../../../query/selection.js';
import { incrementedSql } from '../../../query/update.js';
import { inputFields } from '../../../resource/app-schemas.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { DataParser, IncrementAndMerge, ParsedRow } from '../../../schema/data/row-data.js';
import type { ChangeInput } from '../../../schema/inputs.js';
import { joinPath } from '../../../schema/parsing.js';
import type { Sql } from '../../../sql/sql.js';
import type { Values } from '../../../util/objects.js';
import { pick } from '../../../util/objects.js';
import { appValuesOf } from '../../results/values.js';
import { type PendingRow, setValues } from '../rows/pending-row.js';

/** The two keys of one change, and where that change is in the input. */
export interface Adjusting extends Pick<ChangeInput, 'increment' | 'merge'> {
  path: string;
}

export const adjustingOf = ({ increment, merge }: ChangeInput, path = ''): Adjusting | undefined =>
  (increment || merge) && { increment, merge, path };

const given = (values: Values = {}) => pick(values, (name) => values[name] !== undefined);
const columnsOf = ({ columns }: Table, values: Values) =>
  Object.keys(values).map((name) => columns.get(name) as Column);

export function withAdjustments(
  { table }: ResourceInfo,
  row: ParsedRow,
  change: Adjusting & { sent: Values; parse: DataParser },
): ParsedRow {
  const [increment, merge] = [given(change.increment), given(change.merge)];
  const seen = new Set<string>();
  for (const column of columnsOf(table, { ...increment, ...merge })) {
    const { name } = primaryOf(column);
    const at = joinPath(change.path, column.name in merge ? 'merge' : 'increment', column.name);
    if (row.assigned.includes(name)) throw fieldError('VALIDATION', at, `"${column.name}" cannot be written`);
    const isInData = [name, column.name].some((each) => change.sent[each] !== undefined);
    if (isInData || seen.has(name)) throw fieldError('VALIDATION', at, 'This field is also in data');
    seen.add(name);
  }
  if (seen.size === 0) return row;
  const parse = async (results: Values) => change.parse({ ...change.sent, ...results }, row.path);
  return { ...row, adjustments: { increment, merge, parse } };
}

/** The select list for the rows that these changes will be made to. */
export function listToAdjust(table: Table, rows: ParsedRow[]): Sql {
  const merged = rows.flatMap(({ adjustments }) => (adjustments ? columnsOf(table, adjustments.merge) : []));
  return merged.length > 0
    ? storedList(table, selecting([...table.columns.values()], [...table.key, ...merged]))
    : wholeRow(table);
}

/** Works out an `increment` and a `merge` from the locked row, and sets the change's values on that row. */
export async function adjust(resource: ResourceInfo, pending: PendingRow, data: ParsedRow): Promise<void> {
  const { table } = resource;
  const { increment, merge, parse } = data.adjustments as IncrementAndMerge;
  const results: Values = {};
  const starts: Values = {};
  const exactJson = new Map<string, JsonText>();
  for (const column of columnsOf(table, increment)) {
    const { start, sum } = incremented(table, pending, { column, data });
    const isNumber = await takesNumber(resource, column);
    results[column.name] = isNumber ? exactNumber(sum) : sum;
    starts[column.name] = isNumber ? exactNumber(start) : start;
  }
  for (const column of columnsOf(table, merge)) {
    const { value, text } = patched(table, pending, { column, patch: merge[column.name] });
    results[column.name] = value;
    if (text) exactJson.set(primaryOf(column).name, text);
  }

  const parsed = await parse(results);
  if (resource.options.schemas?.update) {
    await refuseConversions(table, data, { starts, results, parsed });
    keepUnpatchedKeys(table, parsed, { results, merge });
  }
  const changed = pick(parsed.values, (name) => !data.unchanged?.includes(name) && !data.assigned.includes(name));
  const values = { ...changed, ...pick(data.values, (name) => data.assigned.includes(name)) };
  setValues(table, pending, { ...data, values, sent: { ...data.sent, ...parsed.sent } });
  for (const [name, value] of exactJson) {
    // The user's schema may have made something else of it.
    if (!isDeepStrictEqual(values[name], results[name])) continue;
    pending.exact = new Map(pending.exact).set(name, { held: structuredClone(values[name]), value });
  }
}

/** The value that the client knows a field as, which a getter or an `afterFind` hook decides. */
function currentValue(table: Table, { instance, stored }: PendingRow, column: Column) {
  const value = instance.get(column.name);
  const storedValues = appValuesOf(table, [column], false)(stored as DbRow);
  return { value, isAsStored: isDeepStrictEqual(value, storedValues[column.name]) };
}

function incremented(table: Table, pending: PendingRow, { column, data }: { column: Column; data: ParsedRow }) {
  const { name, type } = column;
  const amount = data.adjustments?.increment[name] as string;
  const { value, isAsStored } = currentValue(table, pending, column);
  // The stored text has digits that the app's parser may have lost.
  const start = String((isAsStored ? pending.stored?.[name] : value) ?? 0);
  if (type.exact || type.differs) return { start, sum: addDecimals(start, amount) };
  const sum = Number(start) + Number(amount);
  if (!Number.isFinite(sum) && Number.isFinite(Number(start))) {
    throw fieldError('VALIDATION', `${data.path}.${name}`, 'The number is out of range for its column');
  }
  return { start, sum };
}

const HAS_LONG_NUMBER = /[\d.]{16}|\de/i;

/** With `text` if the stored JSON has a number that JavaScript would round. */
function patched(table: Table, pending: PendingRow, { column, patch }: { column: Column; patch: unknown }) {
  const current = currentValue(table, pending, column);
  const value = mergePatch(current.value, patch);
  if (!current.isAsStored || column.setter || column.type.differs || value === null) return { value };
  const stored = exactText(pending.stored as DbRow, column);
  if (!stored || !HAS_LONG_NUMBER.test(stored)) return { value };
  return { value, text: new JsonText(mergePatchText(stored, patch)) };
}

/** The user's schema strips the keys that it does not know, which a patch has not asked for. */
function keepUnpatchedKeys(
  table: Table,
  parsed: ParsedRow,
  { results, merge }: { results: Values; merge: Values },
): void {
  for (const name of Object.keys(merge)) {
    const primary = primaryName(table, name);
    for (const values of [parsed.values, parsed.sent]) {
      if (values[primary]) values[primary] = withUnpatched(values[primary], results[name], merge[name]);
    }
  }
}

/**
 * The user's schema may round or cap a sum. One that also changes the stored value converts between units, such as euros
 * and cents, and would convert the whole of that value a second time.
 */
async function refuseConversions(
  table: Table,
  { adjustments, path }: ParsedRow,
  { starts, results, parsed }: { starts: Values; results: Values; parsed: ParsedRow },
): Promise<void> {
  const changes = ({ values }: ParsedRow, sent: Values, name: string) =>
    Number(values[primaryName(table, name)]) !== Number(sent[name]) && Number.isFinite(Number(sent[name]));
  const suspects = Object.keys(starts).filter((name) => changes(parsed, results, name));
  if (suspects.length === 0) return;
  const again = await adjustments?.parse({ ...results, ...starts }).catch(() => undefined);
  const converted = again && suspects.find((name) => changes(again, starts, name));
  if (converted)
    throw fieldError('VALIDATION', `${path}.${converted}`, 'The server converts this value, so send it in data');
}

/** The user's schema is written for what a client sends, which for an exact type may be a number or its text. */
async function takesNumber({ options, table }: ResourceInfo, { name, type }: Column): Promise<boolean> {
  const field = inputFields(options.schemas?.update, table)?.shape[name];
  return type.total === 'number' || (await field?.safeParseAsync('1'))?.error?.issues[0]?.code === 'invalid_type';
}

/** The number, unless it would lose a digit. */
const exactNumber = (sum: string | number) =>
  typeof sum === 'string' && Number(addDecimals(sum, String(-Number(sum)))) !== 0 ? sum : Number(sum);

/** Whether PostgreSQL may do a change's adjustments by itself: they are increments, and no code of the app's has a say. */
export function isPlainIncrement({ table, options }: ResourceInfo, { adjustments }: ParsedRow): boolean {
  if (!adjustments) return true;
  const { increment, merge } = adjustments;
  if (Object.keys(merge).length > 0 || options.schemas?.update) return false;
  return columnsOf(table, increment).every((column) => {
    const { type, getter, setter, attribute } = column;
    if (getter || setter || type.differs || Object.keys(attribute.validate ?? {}).length > 0) return false;
    if (table.twins.some((twin) => primaryOf(twin) === primaryOf(column))) return false;
    return parseAmount(column, increment).success;
  });
}

const parseAmount = ({ type, name }: Column, increment: Values) =>
  type.input.safeParse(type.total === 'number' ? Number(increment[name]) : increment[name]);

/** The sums of a change of which `isPlainIncrement` holds, as SQL. */
export function incrementsSql(table: Table, { adjustments }: ParsedRow): [Column, Sql][] {
  if (!adjustments) return [];
  const { increment } = adjustments;
  return columnsOf(table, increment).map((column) => [
    column,
    incrementedSql(table, column, parseAmount(column, increment).data),
  ]);
}

/** Points an error about a field's result at the `increment` or the `merge` that gave it. */
export function pointedAtAdjustments(error: unknown, rows: ParsedRow[]): unknown {
  if (!(error instanceof CrudError)) return error;
  const places = new Map<string, string>();
  for (const { path, adjustments } of rows) {
    for (const key of ['increment', 'merge'] as const) {
      for (const name of Object.keys(adjustments?.[key] ?? {}))
        places.set(`${path}.${name}`, `${path.slice(0, -'data'.length)}${key}.${name}`);
    }
  }
  const fields = error.fields.map((field) => {
    const [from, to] = [...places].find(([place]) => `${field.path}.`.startsWith(`${place}.`)) ?? [];
    return from ? { ...field, path: to + field.path.slice(from.length) } : field;
  });
  if (fields.every((field, index) => field === error.fields[index])) return error;
  return fieldsError(error.errorCode, fields, error.cause);
}
