// What a row under `set` stands for. Its key decides: a row to update, one to restore, or one to create.

import { CrudError, fieldError } from '../../errors/crud-error.js';
import { driverError } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { isDeleted, withLive } from '../../query/lookup.js';
import { liveSql } from '../../query/row-conditions.js';
import type { DbRow } from '../../query/selection.js';
import { fromSelected, keyList, keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { identityOf, tupleOf } from '../../query/tuples.js';
import { inputFields } from '../../resource/app-schemas.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { linkedNames } from '../../schema/data/nested.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { not, TRUE } from '../../sql/conditions.js';
import { sql } from '../../sql/sql.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { lookUp } from '../lookup.js';
import { notFound } from '../row-errors.js';
import { differs } from '../writes/input/parent-link.js';
import type { DataInput } from '../writes/input/parse-rows.js';
import { keyIn } from '../writes/input/sent-back.js';

export interface SetRow {
  /** With the parts of its key that the parent decides, if it has the others. */
  data: unknown;
  path: string;
  key?: Tuple;
}

export type KeyedRow = SetRow & { key: Tuple };

export const keyPathOf = ({ key }: Table, path: string): string => `${path}.${key[0]?.name}`;

/** A form gives its new rows an empty key. */
function withoutEmptyKey({ key }: Table, given: Values): Values {
  return pick(given, (name) => !key.some((column) => column.name === name) || (given[name] ?? '') !== '');
}

/** What the library sets in a child. A parent that is yet to be inserted gives no foreign key. */
function linkedValues(relation: RelationInfo, parent: DbRow | undefined): Values {
  const { fixed, parentKey, relatedKey } = relation;
  const values = pick({ ...fixed } as Values, (name) => linkedNames(relation).includes(name));
  return parent ? { ...values, [relatedKey.name]: fromSelected(parentKey, parent[parentKey.name]) } : values;
}

export function readSetRow(relation: RelationInfo, { data: given, path, parentRow }: DataInput): SetRow {
  if (!isPlainObject(given)) return { data: given, path };
  const { table } = relation;
  const data = withoutEmptyKey(table, given);
  // A `hasOne` may have no other key than its parent's, and its row is then not one that was read.
  if (table.key.every(({ name }) => data[name] === undefined)) return { data, path };
  const isMissingKeyPart = (name: string) => data[name] === undefined && table.key.some((part) => part.name === name);
  const completed = { ...data, ...pick(linkedValues(relation, parentRow), isMissingKeyPart) };
  const key = keyIn(relation.crud as ResourceInfo, completed, path);
  return key ? { data: completed, path, key } : { data, path };
}

/** Whether a new row's data may hold a field. */
function isSendable({ table, options, writable }: ResourceInfo, name: string): boolean {
  const shape = inputFields(options.schemas?.create, table)?.shape;
  return writable.has(name) && (!shape || Object.hasOwn(shape, name));
}

/** Whether a new row gets its key from the client, apart from what its parent and `assign` decide. */
export function clientChoosesKey(relation: RelationInfo): boolean {
  const crud = relation.crud as ResourceInfo;
  const { table, policy } = crud;
  const parts = table.key.filter(({ name }) => !linkedNames(relation).includes(name));
  if (parts.some(({ autoIncrement }) => autoIncrement)) return false;
  const others = parts.filter(({ name }) => !isSendable(crud, name));
  // Only a call tells what is assigned, so `checkChosenKey` looks again.
  const mayBeAssigned = policy.assign.length + policy.assignOnCreate.length > 0;
  return others.length === 0 || (mayBeAssigned && others.length < parts.length);
}

/** A row with a key, as a create takes it. As in any row sent back, what is only read is ignored. */
export function asNewRow(relation: RelationInfo, { data, path }: SetRow): DataInput {
  const crud = relation.crud as ResourceInfo;
  const isOnlyRead = (name: string) =>
    crud.relations.has(name) ? !crud.relations.get(name)?.write : crud.fields.has(name) && !isSendable(crud, name);
  return { data: pick(data as Values, (name) => !isOnlyRead(name)), path, isSentBack: true };
}

/** The first of the values that the library sets for which a row has another. */
export function otherParentIn(relation: RelationInfo, { data }: SetRow, parent: DbRow): Column | undefined {
  const linked = linkedValues(relation, parent);
  const columns = Object.keys(linked).flatMap((name) => relation.table.columns.get(name) ?? []);
  return columns.find((column) => differs(column, (data as Values)[column.name] ?? undefined, linked[column.name]));
}

export type KeyState = 'live' | 'deleted' | 'free';

/** Looks past the bounds, since a key that any row has is not free. The update then finds out whose row it is. */
export async function keyStates(call: Call, { table }: RelationInfo, keys: Tuple[]): Promise<KeyState[]> {
  const rows = await lookUp(call, table, { columns: table.key, tuples: keys, list: withLive(table, sql`1`) });
  return rows.map((row) => {
    if (!row) return 'free';
    return isDeleted(row) ? 'deleted' : 'live';
  });
}

/** For each parent, the key of the soft-deleted row that a unique index would not let a new one stand beside. */
export async function keysOfDeleted(call: Call, relation: RelationInfo, parents: DbRow[]) {
  const { table } = relation;
  const linked = linkedNames(relation);
  const unique = table.uniques.find(
    ({ columns, predicate }) =>
      predicate === TRUE &&
      columns.some(({ name }) => name === relation.relatedKey.name) &&
      columns.every(({ name }) => linked.includes(name)),
  );
  if (!table.deletedAt || !unique) return [];
  const { columns } = unique;
  const tuples = parents.map((parent) => {
    const values = linkedValues(relation, parent);
    return tupleOf(
      columns,
      columns.map(({ name }) => values[name]),
    );
  });
  const rows = await lookUp(call, table, { columns, tuples, list: keyList(table), condition: not(liveSql(table)) });
  return rows.map((row) => row && keyOf(table, row));
}

/** Refuses a parsed row that the server would give another key than the one that was sent. */
export function checkChosenKey({ table }: RelationInfo, { values, assigned, path }: ParsedRow, sent: SetRow): void {
  const isReplaced = (column: Column) =>
    values[column.name] === undefined ||
    (assigned.includes(column.name) && differs(column, (sent.data as Values)[column.name], values[column.name]));
  if (table.key.some(isReplaced)) throw notFound(table, keyPathOf(table, path));
}

export function refuseRepeatedKeys(table: Table, rows: KeyedRow[]): void {
  const seen = new Set<string>();
  for (const { key, path } of rows) {
    if (seen.has(identityOf(key)))
      throw fieldError('VALIDATION', keyPathOf(table, path), 'An earlier row has the same id');
    seen.add(identityOf(key));
  }
}

/** A key that seemed free may belong to a row that a rival has just inserted, or that a row policy hides. */
export function takenKeyAsNotFound(error: unknown, { table }: RelationInfo, rows: SetRow[]): unknown {
  if (!(error instanceof CrudError) || error.errorCode !== 'UNIQUE_VIOLATION') return error;
  const paths = error.fields.map(({ path }) => path);
  const isBlamed = ({ path }: SetRow) =>
    paths.length > 0 && paths.every((at) => table.key.some(({ name }) => at === `${path}.${name}`));
  // Under row security PostgreSQL names the constraint, but neither its columns nor their values.
  const index = table.catalog?.indexes.find(({ name }) => name === driverError(error)?.constraint);
  const isKeyIndex = index?.terms.every(({ column }) => table.key.some(({ catalogName }) => catalogName === column));
  const row = rows.find(isBlamed) ?? (isKeyIndex ? rows[0] : undefined);
  return row ? notFound(table, keyPathOf(table, row.path)) : error;
}
