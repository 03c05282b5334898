// `increment` and `merge`. Their results are worked out from the locked row, and are then data like any other.
import { isDeepStrictEqual } from 'node:util';
import { CrudError, fieldError, fieldsError } from '../../errors/crud-error.js';
import { type Column, primaryOf } from '../../model/column.js';
import type { Values } from '../../model/internals.js';
import { pick } from '../../model/json.js';
import { primaryName, type Table } from '../../model/table.js';
import { addDecimals, JsonText, mergePatch, mergePatchText, withUnpatched } from '../../model/values/arithmetic.js';
import { exactText, type Stored, selecting, storedList, wholeRow } from '../../query/selection.js';
import { incrementedSql } from '../../query/update.js';
import type { RowValues } from '../../query/values.js';
import { inputFields } from '../../resource/app-schemas.js';
import type { Resource } from '../../resource/resource.js';
import type { Adjustments, DataParser, RowData } from '../../schema/data.js';
import type { ChangeInput } from '../../schema/inputs.js';
import { joinPath } from '../../schema/strict.js';
import type { Sql } from '../../sql/sql.js';
import { appValuesOf } from '../results/values.js';
import { type Draft, setValues } from './draft.js';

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
  { table }: Resource,
  row: RowData,
  own: Adjusting & { sent: Values; parse: DataParser },
): RowData {
  const [increment, merge] = [given(own.increment), given(own.merge)];
  const seen = new Set<string>();
  for (const column of columnsOf(table, { ...increment, ...merge })) {
    const { name } = primaryOf(column);
    const at = joinPath(own.path, column.name in merge ? 'merge' : 'increment', column.name);
    if (row.assigned.includes(name)) throw fieldError('VALIDATION', at, `"${column.name}" cannot be written`);
    const isInData = [name, column.name].some((each) => own.sent[each] !== undefined);
    if (isInData || seen.size === seen.add(name).size) throw fieldError('VALIDATION', at, 'This field is also in data');
  }
  if (seen.size === 0) return row;
  const parse = async (results: Values) => own.parse({ ...own.sent, ...results }, row.path);
  return { ...row, adjustments: { increment, merge, parse } };
}

/** The select list for the rows that these changes will be made to. */
export function listToAdjust(table: Table, rows: RowData[]): Sql {
  const merged = rows.flatMap(({ adjustments }) => (adjustments ? columnsOf(table, adjustments.merge) : []));
  return merged.length > 0
    ? storedList(table, selecting([...table.columns.values()], [...table.key, ...merged]))
    : wholeRow(table);
}

/** Sets a change's values on the draft of a stored row. */
export async function adjust(resource: Resource, draft: Draft, data: RowData): Promise<void> {
  const { table } = resource;
  const { increment, merge, parse } = data.adjustments as Adjustments;
  const row = draft.stored as Stored;
  const results: Values = {};
  const starts: Values = {};
  const spelt = new Map<string, JsonText>();
  for (const column of columnsOf(table, { ...increment, ...merge })) {
    const { name, type } = column;
    // A getter or an `afterFind` hook decides what the client knows the value as.
    const seen = draft.instance.get(name);
    const isAsStored = isDeepStrictEqual(seen, appValuesOf(table, [column], false)(row)[name]);
    if (name in increment) {
      const start = String((isAsStored ? row[name] : seen) ?? 0);
      const sum =
        type.exact || type.differs
          ? addDecimals(start, increment[name] as string)
          : Number(start) + Number(increment[name]);
      if (typeof sum === 'number' && !Number.isFinite(sum) && Number.isFinite(Number(start)))
        throw fieldError('VALIDATION', `${data.path}.${name}`, 'The number is out of range for its column');
      const isNumber = await takesNumber(resource, column);
      results[name] = isNumber ? exactNumber(sum) : sum;
      starts[name] = isNumber ? exactNumber(start) : start;
      continue;
    }
    results[name] = mergePatch(seen, merge[name]);
    const text =
      isAsStored && !column.setter && !type.differs && results[name] !== null ? exactText(row, column) : null;
    if (text && /[\d.]{16}|\de/i.test(text))
      spelt.set(primaryOf(column).name, new JsonText(mergePatchText(text, merge[name])));
  }

  const parsed = await parse(results);
  if (resource.options.schemas?.update) {
    await refuseConversions(table, data, { starts, results, parsed });
    for (const name of Object.keys(merge)) {
      const own = primaryName(table, name);
      for (const values of [parsed.values, parsed.sent])
        values[own] &&= withUnpatched(values[own], results[name], merge[name]);
    }
  }
  const unsent = pick(parsed.values, (name) => !data.unchanged?.includes(name));
  const values = { ...unsent, ...pick(data.values, (name) => data.assigned.includes(name)) };
  setValues(table, draft, { ...data, values, sent: { ...data.sent, ...parsed.sent } });
  for (const [name, value] of spelt) {
    // The user's schema may have made something else of it.
    if (!isDeepStrictEqual(values[name], results[name])) continue;
    draft.exact = new Map(draft.exact).set(name, { held: structuredClone(values[name]), value });
  }
}

/**
 * The user's schema may round or cap a sum. One that also changes the stored value converts between units, such as euros
 * and cents, and would convert the whole of that value a second time.
 */
async function refuseConversions(
  table: Table,
  { adjustments, path }: RowData,
  { starts, results, parsed }: { starts: Values; results: Values; parsed: RowData },
): Promise<void> {
  const changes = ({ values }: RowData, sent: Values, name: string) =>
    Number(values[primaryName(table, name)]) !== Number(sent[name]) && Number.isFinite(Number(sent[name]));
  const suspects = Object.keys(starts).filter((name) => changes(parsed, results, name));
  if (suspects.length === 0) return;
  const again = await adjustments?.parse({ ...results, ...starts }).catch(() => undefined);
  const converted = again && suspects.find((name) => changes(again, starts, name));
  if (converted)
    throw fieldError('VALIDATION', `${path}.${converted}`, 'The server converts this value, so send it in data');
}

/** The user's schema is written for what a client sends, which for an exact type may be a number or its text. */
async function takesNumber({ options, table }: Resource, { name, type }: Column): Promise<boolean> {
  const field = inputFields(options.schemas?.update, table)?.shape[name];
  return type.total === 'number' || (await field?.safeParseAsync('1'))?.error?.issues[0]?.code === 'invalid_type';
}

/** The number, unless it would lose a digit. */
const exactNumber = (sum: string | number) =>
  typeof sum === 'string' && Number(addDecimals(sum, String(-Number(sum)))) !== 0 ? sum : Number(sum);

/** The adjustments as SQL, if PostgreSQL may do them unseen: they are increments, and no code of the app's has a say. */
export function blindAdjustments({ table, options }: Resource, { adjustments }: RowData): RowValues | undefined {
  if (!adjustments) return new Map();
  const { increment, merge } = adjustments;
  if (Object.keys(merge).length > 0 || options.schemas?.update) return undefined;
  const values: RowValues = new Map();
  for (const column of columnsOf(table, increment)) {
    const { type, getter, setter, attribute, name } = column;
    const amount = type.total === 'number' ? Number(increment[name]) : increment[name];
    const parsed = type.input.safeParse(amount);
    const isTwin = table.twins.some((twin) => primaryOf(twin) === primaryOf(column));
    if (
      getter ||
      setter ||
      isTwin ||
      type.differs ||
      Object.keys(attribute.validate ?? {}).length > 0 ||
      !parsed.success
    )
      return undefined;
    values.set(column, incrementedSql(table, column, parsed.data));
  }
  return values;
}

/** Points an error about a field's result at the `increment` or the `merge` that gave it. */
export function pointAtAdjustments(error: unknown, rows: RowData[]): never {
  if (!(error instanceof CrudError)) throw error;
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
  if (fields.every((field, index) => field === error.fields[index])) throw error;
  throw fieldsError(error.errorCode, fields, error.cause);
}
