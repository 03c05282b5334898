import { fieldError } from '../../errors/crud-error.js';
import type { Column } from '../../model/column.js';
import { findUnique, isOver, listUniques } from '../../model/conflict.js';
import { pick } from '../../model/json.js';
import type { ConflictOptions } from '../../model/options.js';
import type { Resource } from '../../model/resource.js';
import { TRUE } from '../../model/sql.js';
import { primaryName, type Table, type UniqueIndex } from '../../model/table.js';
import type { Stored } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RowData } from '../../schema/data.js';
import { mayName } from '../store/blame.js';
import { type Draft, draftTuple, newDraft } from '../store/draft.js';
import { hooksCreate } from '../store/hooks.js';

/** One row of an upsert. It fills in as the row is looked up and written. */
export interface Upsert {
  /** The row to insert if there is no conflict, */
  data: RowData;
  draft: Draft;
  /** and what to change if there is one. */
  change: RowData;
  unique: UniqueIndex;
  /** The same for two rows with one conflict key, and the order in which new rows are written. */
  identity: string;
  /** The row that it conflicts with, locked. */
  existing?: Stored;
  /** The key of the row that was written. */
  key?: Tuple;
  created?: boolean;
}

export function planUpserts(resource: Resource, rows: RowData[], input: ConflictOptions): Upsert[] {
  const { table, options } = resource;
  const primaries = (names?: readonly string[]) => names?.map((name) => primaryName(table, name));
  const conflictFields = primaries(input.conflictFields ?? options.upsert?.conflictFields);
  const updateFields = primaries(input.updateFields ?? options.upsert?.updateFields);
  const isAssigned = ({ name }: Column) => rows[0]?.assigned.includes(name) === true;
  // Finding a row by a value that no client may read would tell whose value it is, so only the options can ask for that.
  const isOpen = (column: Column) =>
    resource.fields.has(column.name) || isAssigned(column) || options.upsert?.conflictFields?.includes(column.name);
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

  const seen = new Set<string>();
  return rows.map((data) => {
    const unique = named ?? coveredUnique(uniques, data, choices);
    const draft = newDraft(table, data);
    checkConflictValues(resource, { data, draft, unique });
    const tuple = draftTuple(draft, unique.columns).map((text, index) =>
      unique.columns[index]?.type.caseless ? text.toLowerCase() : text,
    );
    const identity = [table.uniques.indexOf(unique), ...tuple].join();
    // NULL conflicts with nothing, and a partial index may leave either row out.
    if (seen.has(identity) && !tuple.includes('NULL') && unique.predicate === TRUE) throw repeated(data);
    seen.add(identity);
    return { data, draft, unique, identity, change: changeOf(resource, data, updateFields) };
  });
}

export const repeated = ({ path }: RowData) =>
  fieldError('VALIDATION', path, 'An earlier row has the same conflict key');

export const usesSerialKey = ({ data, unique }: Upsert): boolean =>
  unique.columns.some(({ autoIncrement, name }) => autoIncrement && name in data.values);

export const mixesTargets = (upserts: Upsert[]): boolean => upserts.some(({ unique }) => unique !== upserts[0]?.unique);

/** The upserts of each conflict target that has any, in the order of the table's indexes. */
export function byTarget({ uniques }: Table, upserts: Upsert[]): [UniqueIndex, Upsert[]][] {
  return uniques.flatMap((unique) => {
    const own = upserts.filter((upsert) => upsert.unique === unique);
    return own.length > 0 ? [[unique, own]] : [];
  });
}

/** Whether a conflict changes anything. */
export const hasChange = ({ change }: Upsert): boolean =>
  Object.keys(change.values).length > 0 || change.links.length > 0;

/**
 * Rows that are found and locked keep the input's order, since one may free a unique value for the next. The others
 * follow by conflict key, so that two calls cannot deadlock, unless a row may need its parent written before it.
 */
export function inWriteOrder(table: Table, upserts: Upsert[]): Upsert[] {
  if (table.refersToItself) return upserts;
  const others = upserts.filter(({ existing }) => !existing);
  others.sort((a, b) => (a.identity < b.identity ? -1 : a.identity > b.identity ? 1 : 0));
  return [...upserts.filter(({ existing }) => existing), ...others];
}

function coveredUnique(uniques: UniqueIndex[], { values, path }: RowData, choices: () => string): UniqueIndex {
  const covered = uniques.filter(({ columns }) => columns.every(({ name }) => name in values));
  const [first] = covered;
  // A column that is both `unique: true` and in `indexes` is still one choice.
  if (first && (first === uniques[0] || covered.every((unique) => isOver(unique, first.columns)))) return first;
  const problem = first
    ? 'covers several unique indexes, so pass conflictFields'
    : 'covers neither the key nor a unique index';
  throw fieldError('VALIDATION', path, `The row ${problem}; the choices are ${choices()}`);
}

function checkConflictValues(
  resource: Resource,
  { data, draft, unique }: Pick<Upsert, 'data' | 'draft' | 'unique'>,
): void {
  const { table } = resource;
  const serial = table.key.find((column) => column.autoIncrement && column.name in data.values);
  if (serial && !unique.columns.includes(serial)) {
    throw fieldError(
      'VALIDATION',
      `${data.path}.${serial.name}`,
      'An auto-increment key can be sent only as the conflict field',
    );
  }
  const missing = unique.columns.find(({ name }) => draft.instance.getDataValue(name) === undefined);
  if (missing && !missing.autoIncrement && missing !== table.deletedAt && !hooksCreate(table)) {
    const path = mayName(resource, missing) ? `${data.path}.${missing.name}` : data.path;
    throw fieldError('VALIDATION', path, 'A conflict field needs a value');
  }
}

function changeOf({ table }: Resource, data: RowData, updateFields: string[] | undefined): RowData {
  const changes = (name: string) => {
    if (updateFields?.length === 0 || table.key.some((column) => column.name === name)) return false;
    return data.assigned.includes(name) || (updateFields ? updateFields.includes(name) : !data.defaults.includes(name));
  };
  const links = data.links.filter(([{ idsField }]) => changes(idsField as string));
  // Most rows change all that they send, and need no copy.
  const values = Object.keys(data.values).every(changes) ? data.values : pick(data.values, changes);
  return { ...data, values, links };
}
