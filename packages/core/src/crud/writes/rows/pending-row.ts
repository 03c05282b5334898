import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { textOf } from '../../../column-types/column-types.js';
import { fieldsError } from '../../../errors/crud-error.js';
import { isTRPCError } from '../../../errors/translate.js';
import { appParserOf } from '../../../model/app-parsers.js';
import { type Column, primaryOf } from '../../../model/column.js';
import { customizesUpsert } from '../../../model/hooks.js';
import { isExpression, overrides, sanitized } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import { type DbRow, fromSelected } from '../../../query/selection.js';
import { type Tuple, tupleOf } from '../../../query/tuples.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import { parse } from '../../../schema/parsing.js';
import type { Values } from '../../../util/objects.js';
import { copyOf } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { afterFind, buildInstances } from '../../results/instances.js';
import { notFound } from '../../row-errors.js';

export type ErrorSubject = Pick<ResourceInfo, 'table' | 'fields' | 'writable' | 'relations'>;

/** A row on its way to the database. */
export interface PendingRow {
  instance: Model;
  /** The row that it changes, selected with `wholeRow`. */
  stored?: DbRow;
  /** Where its values are in the input. */
  path: string;
  /** The attributes that `assign` set, which are not in the input. */
  assigned?: string[];
  /** Values that the instance holds in a form that may be less exact than the one to store. */
  exact?: Map<string, { held: unknown; value: unknown }>;
  /** For a `merge` into a value that a getter or `afterFind` has changed: makes the one to store of the one held. */
  unmask?: Map<string, (held: unknown) => unknown>;
  /** What it was given, for an override of `create` or `update` to be given in turn. */
  data?: Data;
  /** What those values have replaced on the instance, if the model overrides `update`. */
  replaced?: Map<string, unknown>;
  isValidated?: boolean;
  /** What a new row's instance shows under the names of relations, until those rows are written. */
  drafts?: Map<string, Model | Model[]>;
  /** Writes its related rows and puts them on the instance, if that must be done before the hooks after its save. */
  writeRelated?(call: Call, saved: { instance: Model; key: Tuple }): Promise<void>;
  /** Whose fields its errors name, if not the call's own resource: a join table. */
  subject?: ErrorSubject;
}

type Data = Pick<ParsedRow, 'values' | 'path'> & Partial<ParsedRow>;

export function pendingInsert(table: Table, data: Data): PendingRow {
  const values = () => valuesOf(table, data, 'new');
  const instance = settingAll(data.path, values, (some) => table.model.build(some));
  joinTwins(table, instance);
  return noteValues(table, { instance, path: data.path, assigned: data.assigned }, data);
}

/** A change to a row that has not been read. */
export function pendingUpdateWithoutSelect(table: Table, data: Data): PendingRow {
  const instance = table.model.build({}, { isNewRecord: false });
  joinTwins(table, instance);
  return setValues(table, { instance, path: data.path, assigned: data.assigned }, data);
}

/** Rows selected with `wholeRow`, each with its change if it has one. One that `afterFind` takes out is not found. */
export async function pendingUpdates(
  call: Call,
  table: Table,
  rows: DbRow[],
  changes: Data[] = [],
): Promise<PendingRow[]> {
  const instances = await afterFind(call, table, await buildInstances(call, table, 'whole', rows));
  return instances.map((instance, index) => {
    if (!instance) throw notFound(table);
    // What `afterFind` has changed, such as a decrypted value, is the starting point and not a change to save.
    for (const name of instance.changed() || []) instance.changed(name as never, false);
    // `save` insists on the key that Sequelize knows of, even if the table has none.
    const { primaryKeyAttribute } = table.model;
    instance.set(
      { ...(primaryKeyAttribute && { [primaryKeyAttribute]: null }), ...instance.dataValues },
      { raw: true },
    );
    joinTwins(table, instance);
    const data = changes[index] ?? { values: {}, path: 'data' };
    const pending = { instance, stored: rows[index], path: data.path, assigned: data.assigned };
    // The values of such a change are not yet known.
    return data.adjustments ? pending : setValues(table, pending, data);
  });
}

/** Gives two attributes of one column one value, so that a default, a hook or a validator of either holds for both. */
export function joinTwins({ twins }: Table, instance: Model): void {
  const { dataValues } = instance;
  for (const twin of twins) {
    const { name } = primaryOf(twin);
    const isOnlyOneSet = instance.changed(twin.name as never) && !instance.changed(name as never);
    if (isOnlyOneSet || (dataValues[name] === undefined && dataValues[twin.name] !== undefined))
      dataValues[name] = dataValues[twin.name];
    Object.defineProperty(dataValues, twin.name, {
      get: () => dataValues[name],
      set: (value) => Reflect.set(dataValues, name, value),
      enumerable: true,
      configurable: true,
    });
  }
}

const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

/**
 * Sets all the values at once, as Sequelize's `create` and `update` do. A setter's way to refuse a value is to throw,
 * and its field is then the first with which the values up to it fail in the same way.
 */
function settingAll<T>(path: string, values: () => Values, set: (values: Values) => T): T {
  try {
    return set(values());
  } catch (error) {
    if (isTRPCError(error)) throw error;
    const message = messageOf(error);
    const failsWithFirst = (count: number) => {
      try {
        set(Object.fromEntries(Object.entries(values()).slice(0, count)));
        return false;
      } catch (again) {
        return messageOf(again) === message;
      }
    };
    if (failsWithFirst(0)) throw error;
    const name = Object.keys(values()).find((_, index) => failsWithFirst(index + 1));
    throw fieldsError('VALIDATION', [{ path: name ? `${path}.${name}` : path, message }], error);
  }
}

/** Passes values through the setters of a row that exists. A key is never changed. */
export function setValues(table: Table, pending: PendingRow, data: Data): PendingRow {
  const { instance, path } = pending;
  const names = overrides(table.model, 'update') ? [...table.columns.keys()] : [];
  const unchanged = names.filter((name) => !instance.changed(name as never));
  const before = new Map(unchanged.map((name) => [name, copyOf(instance.dataValues[name])]));
  const values = () => valuesOf(table, data, 'stored');
  if (Object.keys(data.values).length > 0) settingAll(path, values, (some) => instance.set(some));
  noteValues(table, pending, data);
  for (const [name, value] of before) {
    if (!instance.changed(name as never) && isDeepStrictEqual(value, instance.dataValues[name])) continue;
    pending.replaced ??= new Map();
    pending.replaced.set(name, value);
  }
  return pending;
}

/** The columns that `data` sets. A new row's key comes first, for the other setters to read. */
function columnsOf({ columns, key }: Table, { values }: Data, row: 'new' | 'stored'): Column[] {
  const given = Object.keys(values).flatMap((name) => columns.get(name) ?? []);
  const others = given.filter((column) => !key.includes(column));
  return row === 'new' ? [...key.filter((column) => given.includes(column)), ...others] : others;
}

function valuesOf(table: Table, data: Data, row: 'new' | 'stored'): Values {
  const values: Values = {};
  for (const column of columnsOf(table, data, row)) values[column.name] = appValue(table, column, data);
  return values;
}

/** A fresh copy of the values that a pending row was given, as the model's code gets them. */
export const appValues = (table: Table, { data, stored }: PendingRow): Values =>
  data ? valuesOf(table, data, stored ? 'stored' : 'new') : {};

/** Looks at what the setters have made of the values. */
function noteValues(table: Table, pending: PendingRow, data: Data): PendingRow {
  const { instance, path } = pending;
  pending.data = data;
  for (const column of columnsOf(table, data, instance.isNewRecord ? 'new' : 'stored')) {
    noteExact(table, pending, column, data);
    const result = column.setter && column.type.filter === 'text' && instance.getDataValue(column.name);
    if (typeof result === 'string') parse(column.type.input, result, `${path}.${column.name}`);
  }
  markTwins(table, pending);
  return pending;
}

/** Only changed attributes are validated. */
export function markTwins({ twins }: Table, pending: PendingRow): void {
  for (const twin of twins) if (isChanged(pending, primaryOf(twin))) pending.instance.changed(twin.name as never, true);
}

/** A value as the model's code gets it: what the app's own parser makes of it, or else as the client sent it. */
function appValue(table: Table, column: Column, { values, sent }: Data): unknown {
  const { name } = column;
  const forRow = (value: unknown) => (typeof value !== 'object' || mayShare(table, column) ? value : copyOf(value));
  if (!sent || !(name in sent)) return forRow(values[name]);
  return inputParserOf(table, column)?.(values[name]) ?? forRow(sent[name]);
}

/** Whether rows can hold one object between them. They cannot if the app's code may change it in place. */
export function mayShare(table: Table, column: Column): boolean {
  if (column.getter || column.type.differs || inputParserOf(table, column)) return false;
  return !table.hasSetters && table.validators !== 'row' && !customizesUpsert(table);
}

const inputParserOf = (table: Table, column: Column) =>
  column.type.parsed?.ofInput ? appParserOf(table, column) : undefined;

/** A parser such as `Number` loses digits. If nothing changes what it made, the client's own value is what counts. */
function noteExact(table: Table, pending: PendingRow, column: Column, data: Data): void {
  const { name, type } = column;
  if (!data.sent || !(name in data.sent) || !(type.differs || inputParserOf(table, column))) return;
  const [value, held] = [data.values[name], pending.instance.dataValues[name]];
  const given = appValue(table, column, data);
  // Sequelize's `set` ignores the timestamps of a stored row.
  const isIgnored =
    !pending.instance.isNewRecord && [table.createdAt, table.updatedAt, table.deletedAt].includes(column);
  const isAsGiven = column.setter
    ? isSame(held, given)
    : isIgnored || isSame(held, sanitized(table.model, name, given));
  if (!isAsGiven) return;
  pending.exact ??= new Map();
  pending.exact.set(name, { held: copyOf(held), value });
  if (!pending.stored) return;
  const spelt = (given: unknown) =>
    type.total ? textOf(type, given)?.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1') : textOf(type, given);
  pending.instance.changed(name as never, spelt(value) !== spelt(fromSelected(column, pending.stored[name])));
}

export const isChanged = ({ instance }: PendingRow, { name }: Column): boolean => instance.changed(name as never);

const isInvalidDate = (value: unknown) => value instanceof Date && Number.isNaN(value.getTime());

/** Sequelize makes an invalid `Date` of text that is no time, and no two of those are equal. */
const isSame = (a: unknown, b: unknown) => isDeepStrictEqual(a, b) || (isInvalidDate(a) && isInvalidDate(b));

/** The value to store for what the instance holds. */
export function storedValue(pending: Pick<PendingRow, 'instance' | 'exact' | 'unmask'>, { name }: Column): unknown {
  const [held, known] = [pending.instance.dataValues[name], pending.exact?.get(name)];
  const unmask = pending.unmask?.get(name);
  if (unmask) return unmask(held);
  return known && isSame(known.held, held) ? known.value : held;
}

/** A pending row's values for some columns. One that the database will compute counts as NULL. */
export function pendingTuple(pending: Pick<PendingRow, 'instance' | 'exact'>, columns: Column[]): Tuple {
  const values = columns.map((column) => storedValue(pending, column));
  return tupleOf(
    columns,
    values.map((value) => (isExpression(value) ? null : value)),
  );
}
