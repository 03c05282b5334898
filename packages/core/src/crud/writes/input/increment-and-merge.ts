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
import type { RowValues } from '../../../query/written-values.js';
import { inputFields } from '../../../resource/app-schemas.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { Adjustments, DataParser, ParsedRow } from '../../../schema/data/row-data.js';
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
  own: Adjusting & { sent: Values; parse: DataParser },
): ParsedRow {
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
export function listToAdjust(table: Table, rows: ParsedRow[]): Sql {
  const merged = rows.flatMap(({ adjustments }) => (adjustments ? columnsOf(table, adjustments.merge) : []));
  return merged.length > 0
    ? storedList(table, selecting([...table.columns.values()], [...table.key, ...merged]))
    : wholeRow(table);
}

/** Sets a change's values on the pending row of a stored row. */
export async function adjust(resource: ResourceInfo, pending: PendingRow, data: ParsedRow): Promise<void> {
  const { table } = resource;
  const { increment, merge, parse } = data.adjustments as Adjustments;
  const row = pending.stored as DbRow;
  const results: Values = {};
  const starts: Values = {};
  const spelt = new Map<string, JsonText>();
  for (const column of columnsOf(table, { ...increment, ...merge })) {
    const { name, type } = column;
    // A getter or an `afterFind` hook decides what the client knows the value as.
    const seen = pending.instance.get(name);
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
  setValues(table, pending, { ...data, values, sent: { ...data.sent, ...parsed.sent } });
  for (const [name, value] of spelt) {
    // The user's schema may have made something else of it.
    if (!isDeepStrictEqual(values[name], results[name])) continue;
    pending.exact = new Map(pending.exact).set(name, { held: structuredClone(values[name]), value });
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

/** The adjustments as SQL, if PostgreSQL may do them unseen: they are increments, and no code of the app's has a say. */
export function blindAdjustments({ table, options }: ResourceInfo, { adjustments }: ParsedRow): RowValues | undefined {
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
export function pointAtAdjustments(error: unknown, rows: ParsedRow[]): never {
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
