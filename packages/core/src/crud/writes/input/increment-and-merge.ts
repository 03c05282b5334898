// `increment` and `merge`. Their results are worked out from the locked row, and are then data like any other.

import { isDeepStrictEqual } from 'node:util';
import {
  addDecimals,
  changeJsonText,
  JsonText,
  mergePatch,
  withStoredKeys,
  withUnpatched,
} from '../../../column-types/values/arithmetic.js';
import { CrudError, fieldError, fieldsError } from '../../../errors/crud-error.js';
import { type Column, primaryOf } from '../../../model/column.js';
import { hasAfterFind } from '../../../model/hooks.js';
import { primaryName, type Table } from '../../../model/table.js';
import { type DbRow, exactText, type Selection, selecting, storedList, wholeRow } from '../../../query/selection.js';
import { incrementedSql } from '../../../query/update.js';
import { inputFields } from '../../../resource/app-schemas.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { DataParser, IncrementAndMerge, ParsedRow } from '../../../schema/data/row-data.js';
import type { ChangeInput } from '../../../schema/inputs.js';
import { joinPath } from '../../../schema/parsing.js';
import type { Sql } from '../../../sql/sql.js';
import type { Values } from '../../../util/objects.js';
import { copyOf, isPlainObject, pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { appValuesOf } from '../../results/values.js';
import { type PendingRow, setValues } from '../rows/pending-row.js';

/** The two keys of one change, and where that change is in the input. */
export interface Adjusting extends Pick<ChangeInput, 'increment' | 'merge'> {
  path: string;
}

export const adjustingOf = ({ increment, merge }: ChangeInput, path = ''): Adjusting | undefined =>
  (increment || merge) && { increment, merge, path };

export const definedValues = (values: Values = {}) => pick(values, (name) => values[name] !== undefined);
const columnsOf = ({ columns }: Table, values: Values) =>
  Object.keys(values).map((name) => columns.get(name) as Column);

export function withAdjustments(
  { table, options }: ResourceInfo,
  row: ParsedRow,
  change: Adjusting & { sent: Values; parse: DataParser },
): ParsedRow {
  const [increment, merge] = [definedValues(change.increment), definedValues(change.merge)];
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
  const parse = async (results: Values) => {
    // Only the app's schema may judge one field by another, so only it needs the rest of the data again.
    if (options.schemas?.update) return change.parse({ ...change.sent, ...results }, row.path);
    const parsed = await change.parse(results, row.path);
    return { ...parsed, values: { ...row.values, ...parsed.values } };
  };
  return { ...row, adjustments: { increment, merge, parse, path: change.path, schema: options.schemas?.update } };
}

export const incrementedColumns = (table: Table, adjustments: IncrementAndMerge | undefined): Column[] =>
  adjustments ? columnsOf(table, adjustments.increment) : [];

const mergedColumns = (table: Table, rows: ParsedRow[]) =>
  rows.flatMap(({ adjustments }) => (adjustments ? columnsOf(table, adjustments.merge) : []));

/** What to select of the rows that these changes will be made to. */
export const selectionToAdjust = (table: Table, rows: ParsedRow[]): Selection =>
  selecting([...table.columns.values()], [...table.key, ...mergedColumns(table, rows)]);

export const listToAdjust = (table: Table, rows: ParsedRow[]): Sql =>
  mergedColumns(table, rows).length > 0 ? storedList(table, selectionToAdjust(table, rows)) : wholeRow(table);

/** What a change comes to for a row. */
interface Adjusted {
  data: ParsedRow;
  exactJson: Map<string, { held: unknown; value: JsonText }>;
}

/** Each call's latest outcome, which also serves the next row if that has the same change and the same values. */
const latest = new WeakMap<Call, { data: ParsedRow; starts: unknown; adjusted: Adjusted }>();

/** Works out an `increment` and a `merge` from the locked row, and sets the change's values on that row. */
export async function adjust(call: Call, pending: PendingRow, data: ParsedRow): Promise<void> {
  const { resource } = call;
  const { table } = resource;
  const { increment, merge } = data.adjustments as IncrementAndMerge;
  const currents = new Map(
    columnsOf(table, { ...increment, ...merge }).map((column) => [column, currentValue(table, pending, column)]),
  );
  const starts = [...currents.values()];
  let known = latest.get(call);
  if (known?.data !== data || !isDeepStrictEqual(known.starts, starts)) {
    known = { data, starts, adjusted: await adjusted(resource, data, currents) };
    latest.set(call, known);
  }
  setValues(table, pending, known.adjusted.data);
  for (const [name, exact] of known.adjusted.exactJson) pending.exact = new Map(pending.exact).set(name, exact);
  for (const [column, current] of currents) {
    if (column.name in merge && !current.isAsStored)
      keepMaskedKeys(pending, column, { current, patch: merge[column.name] });
  }
}

async function adjusted(
  resource: ResourceInfo,
  data: ParsedRow,
  currents: Map<Column, CurrentValue>,
): Promise<Adjusted> {
  const { table } = resource;
  const { increment, merge, parse, schema } = data.adjustments as IncrementAndMerge;
  const results: Values = {};
  const starts: Values = {};
  const texts = new Map<string, JsonText>();
  for (const column of columnsOf(table, increment)) {
    const { start, sum } = incremented(column, currents.get(column) as CurrentValue, data);
    const isNumber = await takesNumber(table, column, schema);
    results[column.name] = isNumber ? exactNumber(sum) : sum;
    starts[column.name] = isNumber ? exactNumber(start) : start;
  }
  for (const column of columnsOf(table, merge)) {
    const { value, text } = patched(column, currents.get(column) as CurrentValue, merge[column.name]);
    results[column.name] = value;
    if (text) texts.set(primaryOf(column).name, text);
  }

  const parsed = await parse(results, data);
  if (schema) {
    await refuseConversions(table, data, { starts, results, parsed });
    keepUnpatchedKeys(table, parsed, { results, merge });
  }
  const changed = pick(parsed.values, (name) => !data.unchanged?.includes(name) && !data.assigned.includes(name));
  const values = { ...changed, ...pick(data.values, (name) => data.assigned.includes(name)) };
  const exactJson: Adjusted['exactJson'] = new Map();
  for (const [name, value] of texts) {
    // The user's schema may have made something else of it.
    if (isDeepStrictEqual(values[name], results[name])) exactJson.set(name, { held: values[name], value });
  }
  return { data: { ...data, values, sent: { ...data.sent, ...parsed.sent } }, exactJson };
}

interface CurrentValue {
  /** What the client knows the field as, which a getter or an `afterFind` hook decides. */
  value: unknown;
  /** What it is without them. */
  stored: unknown;
  isAsStored: boolean;
  /** With the digits that the app's parser, or JavaScript, may have lost. */
  text: string | null;
}

function currentValue(table: Table, pending: PendingRow, column: Column): CurrentValue {
  const row = pending.stored as DbRow;
  const value = pending.instance.get(column.name);
  const stored = appValuesOf(table, [column], false)(row)[column.name];
  const isAsStored = isDeepStrictEqual(value, stored);
  const text = column.type.total ? String(row[column.name] ?? 0) : exactText(row, column);
  // Not the instance's own object, which its hooks may change.
  return { value: isAsStored ? stored : copyOf(value), stored, isAsStored, text };
}

function incremented({ name, type }: Column, { value, isAsStored, text }: CurrentValue, data: ParsedRow) {
  const amount = data.adjustments?.increment[name] as string;
  const start = String((isAsStored ? text : value) ?? 0);
  if (type.exact || type.differs) return { start, sum: addDecimals(start, amount) };
  const sum = Number(start) + Number(amount);
  if (!Number.isFinite(sum) && Number.isFinite(Number(start))) {
    throw fieldError('VALIDATION', `${data.path}.${name}`, 'The number is out of range for its column');
  }
  return { start, sum };
}

const HAS_LONG_NUMBER = /[\d.]{16}|\de/i;

/** The stored JSON, if it has a number that JavaScript would round. */
const lossyText = ({ type }: Column, { text }: CurrentValue) =>
  !type.differs && text && HAS_LONG_NUMBER.test(text) ? text : undefined;

/** With `text` if the result must keep such a number. */
function patched(column: Column, current: CurrentValue, patch: unknown) {
  const value = mergePatch(current.value, patch);
  const stored = lossyText(column, current);
  if (!stored || !current.isAsStored || column.setter || value === null) return { value };
  return { value, text: new JsonText(changeJsonText(stored, (target) => mergePatch(target, patch))) };
}

/** The app's code sees the patch applied to what it has shown. What it leaves of that is not for the table. */
function keepMaskedKeys(
  pending: PendingRow,
  column: Column,
  { current, patch }: { current: CurrentValue; patch: unknown },
) {
  if (!isPlainObject(patch)) return;
  const { name } = primaryOf(column);
  const text = lossyText(column, current);
  const restored = (held: unknown, stored: unknown) => withStoredKeys(held, { stored, shown: current.value, patch });
  pending.unmask = new Map(pending.unmask).set(name, (held) =>
    text && isPlainObject(held)
      ? new JsonText(changeJsonText(text, (stored) => restored(held, stored)))
      : restored(held, current.stored),
  );
  // Removing a key that was not shown changes nothing on the instance.
  const held = pending.instance.dataValues[name];
  if (isPlainObject(held) && !isDeepStrictEqual(restored(held, current.stored), current.stored)) {
    pending.instance.changed(name as never, true);
  }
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
  data: ParsedRow,
  { starts, results, parsed }: { starts: Values; results: Values; parsed: ParsedRow },
): Promise<void> {
  const changes = ({ values }: ParsedRow, sent: Values, name: string) =>
    Number(values[primaryName(table, name)]) !== Number(sent[name]) && Number.isFinite(Number(sent[name]));
  const suspects = Object.keys(starts).filter((name) => changes(parsed, results, name));
  if (suspects.length === 0) return;
  const again = await data.adjustments?.parse({ ...results, ...starts }, data).catch(() => undefined);
  const converted = again && suspects.find((name) => changes(again, starts, name));
  if (converted)
    throw fieldError('VALIDATION', `${data.path}.${converted}`, 'The server converts this value, so send it in data');
}

/** The user's schema is written for what a client sends, which for an exact type may be a number or its text. */
async function takesNumber(
  table: Table,
  { name, type }: Column,
  schema: IncrementAndMerge['schema'],
): Promise<boolean> {
  const field = inputFields(schema, table)?.shape[name];
  return type.total === 'number' || (await field?.safeParseAsync('1'))?.error?.issues[0]?.code === 'invalid_type';
}

/** The number, unless it would lose a digit. */
const exactNumber = (sum: string | number) =>
  typeof sum === 'string' && Number(addDecimals(sum, String(-Number(sum)))) !== 0 ? sum : Number(sum);

/** Whether PostgreSQL may do a change's adjustments by itself: they are increments, and no code of the app's has a say. */
export function isPlainIncrement({ table }: ResourceInfo, { adjustments }: ParsedRow): boolean {
  if (!adjustments) return true;
  const { increment, merge, schema } = adjustments;
  if (Object.keys(merge).length > 0 || schema || hasAfterFind(table)) return false;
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
        places.set(`${path}.${name}`, joinPath(adjustments?.path ?? '', key, name));
    }
  }
  const fields = error.fields.map((field) => {
    const [from, to] = [...places].find(([place]) => `${field.path}.`.startsWith(`${place}.`)) ?? [];
    return from ? { ...field, path: to + field.path.slice(from.length) } : field;
  });
  if (fields.every((field, index) => field === error.fields[index])) return error;
  return fieldsError(error.errorCode, fields, error.cause);
}
