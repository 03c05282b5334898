import { fieldError } from '../../../errors/crud-error.js';
import type { Column } from '../../../model/column.js';
import { primaryOf } from '../../../model/column.js';
import { customizesCreate } from '../../../model/hooks.js';
import { primaryName, type Table } from '../../../model/table.js';
import { isOver, type UniqueIndex } from '../../../model/uniques.js';
import { findUnique, listUniques } from '../../../resource/conflict-target.js';
import type { ConflictOptions } from '../../../resource/options.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import { type ParsedRow, writesRelated } from '../../../schema/data/row-data.js';
import { TRUE } from '../../../sql/conditions.js';
import { pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { mayName } from '../errors/field-errors.js';
import { incrementedColumns } from '../input/increment-and-merge.js';
import { type PendingRow, pendingInsert, pendingTuple } from '../rows/pending-row.js';

/** One row of an upsert. */
export interface UpsertRow {
  /** The row to insert if there is no conflict, */
  data: ParsedRow;
  pending: PendingRow;
  /** and what to change if there is one. */
  change: ParsedRow;
  unique: UniqueIndex;
  /** The same for two rows with one conflict key, and the order in which new rows are written. */
  identity: string;
}

/** With `mayRepeat`, a row that has an earlier one's conflict key is that same row. */
export function toUpsertRows(
  { resource, scopes }: Call,
  rows: ParsedRow[],
  input: ConflictOptions,
  { mayRepeat = false } = {},
): UpsertRow[] {
  const { table, options } = resource;
  const primaries = (names?: readonly string[]) => names?.map((name) => primaryName(table, name));
  const conflictFields = primaries(input.conflictFields ?? options.upsert?.conflictFields);
  const updateFields = primaries(input.updateFields ?? options.upsert?.updateFields);
  const isAssigned = ({ name }: Column) => rows[0]?.assigned.includes(name) === true;
  // Finding a row by a value that no client may read would tell whose value it is, so only the options can ask for that.
  const isOpen = (column: Column) =>
    (resource.fields.has(column.name) && scopes.shows(resource, column)) ||
    isAssigned(column) ||
    options.upsert?.conflictFields?.includes(column.name);
  const uniques = table.uniques.filter(({ columns }) => columns === table.key || columns.every(isOpen));
  const choices = () => listUniques(uniques, (column) => mayName(resource, column) && !isAssigned(column));
  const named = conflictFields?.length ? findUnique(uniques, conflictFields, isAssigned) : undefined;
  if (conflictFields && !named) {
    throw fieldError(
      'VALIDATION',
      'conflictFields',
      `Expected the key or a unique index; the choices are ${choices()}`,
    );
  }

  const seen = new Map<string, UpsertRow>();
  return rows.map((data) => {
    const unique = named ?? coveredUnique(uniques, data, choices);
    const pending = pendingInsert(table, data);
    checkConflictValues(resource, { data, pending, unique });
    const tuple = pendingTuple(pending, unique.columns).map((text, index) =>
      unique.columns[index]?.type.caseless ? text?.toLowerCase() : text,
    );
    const identity = JSON.stringify([table.uniques.indexOf(unique), ...tuple]);
    // NULL conflicts with nothing, and a partial index may leave either row out.
    const isSure = tuple.every((text) => typeof text === 'string') && unique.predicate === TRUE;
    const earlier = isSure ? seen.get(identity) : undefined;
    if (earlier && !mayRepeat) throw repeatedKey(data);
    const upsert = earlier ?? { data, pending, unique, identity, change: changeOf(resource, data, updateFields) };
    seen.set(identity, upsert);
    return upsert;
  });
}

export const repeatedKey = ({ path }: Pick<ParsedRow, 'path'>) =>
  fieldError('VALIDATION', path, 'An earlier row has the same conflict key');

export const usesSerialKey = ({ data, unique }: UpsertRow): boolean =>
  unique.columns.some(({ autoIncrement, name }) => autoIncrement && name in data.values);

/** Whether a conflict changes anything. */
export const hasChange = ({ change }: UpsertRow): boolean =>
  Object.keys(change.values).length > 0 || writesRelated(change) || change.adjustments !== undefined;

/** New rows go in by conflict key, so that two calls cannot deadlock, unless a row may need its parent before it. */
export function inInsertOrder({ refersToItself }: Table, upserts: UpsertRow[]): UpsertRow[] {
  if (refersToItself) return upserts;
  return upserts.toSorted((a, b) => (a.identity < b.identity ? -1 : Number(a.identity > b.identity)));
}

function coveredUnique(uniques: UniqueIndex[], { values, path }: ParsedRow, choices: () => string): UniqueIndex {
  const all = uniques.filter(({ columns }) => columns.every(({ name }) => name in values));
  const [first] = all;
  const covered = all.filter(({ declared }) => declared === first?.declared);
  // A column that is both `unique: true` and in `indexes` is still one choice.
  if (first && (first === uniques[0] || covered.every((unique) => isOver(unique, first.columns)))) return first;
  const problem = first
    ? 'covers several unique indexes, so pass conflictFields'
    : 'covers neither the key nor a unique index';
  throw fieldError('VALIDATION', path, `The row ${problem}; the choices are ${choices()}`);
}

function checkConflictValues(
  resource: ResourceInfo,
  { data, pending, unique }: Pick<UpsertRow, 'data' | 'pending' | 'unique'>,
) {
  const { table } = resource;
  const serial = table.key.find((column) => column.autoIncrement && column.name in data.values);
  if (serial && !unique.columns.includes(serial)) {
    const message = 'An auto-increment key can be sent only as the conflict field';
    throw fieldError('VALIDATION', `${data.path}.${serial.name}`, message);
  }
  const incremented = incrementedColumns(table, data.conflictAdjustments).find((column) =>
    unique.columns.includes(primaryOf(column)),
  );
  if (incremented) {
    throw fieldError('VALIDATION', `increment.${incremented.name}`, 'A conflict field cannot be incremented');
  }
  const missing = unique.columns.find(
    ({ name, defaulted }) => pending.instance.getDataValue(name) === undefined && !defaulted,
  );
  if (missing && missing !== table.deletedAt && !customizesCreate(table)) {
    const path = mayName(resource, missing) ? `${data.path}.${missing.name}` : data.path;
    throw fieldError('VALIDATION', path, 'A conflict field needs a value');
  }
}

function changeOf({ table, unwritable }: ResourceInfo, data: ParsedRow, updateFields: string[] | undefined): ParsedRow {
  const adjustments = data.conflictAdjustments;
  const incremented = incrementedColumns(table, adjustments).map((column) => primaryOf(column).name);
  const changes = (name: string) => {
    if (incremented.includes(name)) return false;
    if (updateFields?.length === 0 || table.key.some((column) => column.name === name)) return false;
    if (data.assigned.includes(name)) return !data.onConflict || name in data.onConflict;
    // The user's schema may have given it a default, which is for a new row alone.
    if (unwritable.has(name)) return false;
    return !data.defaults.includes(name) && (!updateFields || updateFields.includes(name));
  };
  const links = data.links.filter(([{ idsField }]) => changes(idsField as string));
  const nested = data.nested.filter(({ relation }) => changes(relation.name));
  const all = data.onConflict ? { ...data.values, ...data.onConflict } : data.values;
  // Most rows change all that they send, and need no copy.
  const values = Object.keys(all).every(changes) ? all : pick(all, changes);
  return { ...data, values, links, nested, adjustments };
}
