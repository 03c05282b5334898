// Hands a row's values to the model's own `create` or `update`. The pending row has had them set already, to check them, so
// the override starts afresh: with an instance that it builds, or with the stored row as it was.

import { isDeepStrictEqual } from 'node:util';
import { Model } from 'sequelize';
import type { InternalQueryOptions } from '../../../connection/internals.js';
import { observeNewInstances, unobserved } from '../../../connection/sequelize/patches.js';
import { CrudError } from '../../../errors/crud-error.js';
import type { Column } from '../../../model/column.js';
import { type AnyModel, definedClass, tableSql } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import { foreignKeysOf } from '../../../query/write-checks.js';
import { referringColumns } from '../../../resource/entity.js';
import type { Call } from '../../call/call.js';
import { checkForeignKeys } from '../foreign-keys.js';
import { runOverride } from './override-depth.js';
import {
  appValues,
  isChanged,
  joinTwins,
  markTwins,
  type PendingRow,
  pendingUpdateWithoutSelect,
  storedValue,
} from './pending-row.js';
import { excuseDefaults } from './validation.js';

export interface OverrideCall {
  call: Call;
  table: Table;
  pending: PendingRow;
  options: InternalQueryOptions;
  /** Has the statements of a pending row's instance sent by the library. */
  attach(pending: PendingRow): void;
  /** Takes what must be undone once the override has ended. */
  defer(undo: () => void): void;
}

/** Calls `Model.create`, and leaves in the pending row the instance of the row that stands for it. */
export async function callCreate(context: OverrideCall): Promise<void> {
  const { table, pending, options, attach } = context;
  const { model } = table;
  const dryRun = { ...pending };
  const saves = new Map<Model, FirstSave>();
  let hasEnded = false;
  const adopt = (instance: Model) => {
    // Work that the override has left running is its own.
    if (hasEnded || !isNewRowOf(table, instance)) return undefined;
    const adopted = { ...dryRun, instance };
    attach(adopted);
    const prepare = () => {
      joinTwins(table, instance);
      excuseDefaults(table, adopted);
      // If the insert meets a conflict, the existing row is looked for by what the override has made of the values.
      pending.instance = instance;
      return [];
    };
    saves.set(instance, steerSave(context, adopted, prepare));
    // An override that ends in `bulkCreate` never calls `save`.
    return () => setMissingAssigned(table, adopted);
  };
  try {
    const create = () => model.create(appValues(table, pending), { ...options } as object);
    const returned: unknown = await runOverride(table, 'create', () =>
      observeNewInstances(definedClass(model), adopt, create),
    );
    const inserted = [...saves.keys()].filter(({ isNewRecord }) => !isNewRecord);
    pending.instance = createdRow(table, returned, inserted);
  } finally {
    hasEnded = true;
  }
  await checkNewReferences(context, changesOf(table, dryRun), saves.get(pending.instance));
}

const isRowOf = (table: Table, value: unknown): value is Model =>
  value instanceof Model && tableSql(value.constructor as AnyModel).text === table.sql.text;

/** A subclass or another schema may have other columns or rows. */
export const isNewRowOf = (table: Table, instance: Model): boolean =>
  definedClass(instance.constructor as AnyModel) === definedClass(table.model) && isRowOf(table, instance);

/** An override that passes on only the fields that it knows would lose those that `assign` sets. */
function setMissingAssigned(table: Table, pending: PendingRow, wasSet = new Set<string>()): string[] {
  const { instance } = pending;
  const values = appValues(table, pending);
  const assigned = (pending.assigned ?? []).filter((name) => name in values);
  for (const name of assigned) {
    const isGiven = wasSet.has(name) || instance.changed(name as never);
    if (!isGiven || instance.dataValues[name] === undefined) instance.set(name, values[name]);
  }
  return assigned;
}

/** The row that the override returns, or if it returns something else, the one that it has inserted. */
function createdRow(table: Table, returned: unknown, inserted: Model[]): Model {
  const keyOf = ({ dataValues }: Model) => table.key.map(({ name }) => dataValues[name]);
  if (isRowOf(table, returned) && !returned.isNewRecord && !keyOf(returned).includes(undefined)) {
    return inserted.find((instance) => isDeepStrictEqual(keyOf(instance), keyOf(returned))) ?? returned;
  }
  const [only] = inserted;
  if (only && inserted.length === 1) return only;
  const problem = `has saved ${inserted.length} rows and returned none of them`;
  throw new CrudError('INTERNAL', `The override of ${table.name}.create ${problem}. It must return the row, or throw.`);
}

/** Calls the instance's `update`, which sees the stored values on the instance and the new ones in its argument. */
export async function callUpdate(context: OverrideCall): Promise<void> {
  const { table, pending, options, attach } = context;
  const { instance } = pending;
  const checked = changesOf(table, pending);
  const changedExactly = [...(pending.exact?.keys() ?? [])].filter((name) => instance.changed(name as never));
  for (const [name, value] of pending.replaced ?? []) {
    instance.dataValues[name] = value;
    instance.changed(name as never, false);
  }
  // Such as a version to advance. `update` would save only what its own values change.
  const changedByLibrary = instance.changed() || [];

  attach(pending);
  const firstSave = steerSave(context, pending, (wasSet) => [
    ...changedByLibrary,
    // The app's parser may give the old and the new value one form.
    ...changedExactly.filter((name) => wasSet.has(name)),
  ]);
  await runOverride(table, 'update', () => instance.update(appValues(table, pending), { ...options } as object));
  await checkNewReferences(context, checked, firstSave);
}

type Changes = Map<Column, unknown>;

const changesOf = ({ stored }: Table, pending: PendingRow): Changes =>
  new Map(
    stored.filter((column) => isChanged(pending, column)).map((column) => [column, storedValue(pending, column)]),
  );

interface FirstSave {
  /** What the override has asked to be written, once it has. No hook has seen it yet. */
  changes?: Changes;
}

/** Checks the foreign keys that the override has changed. That waits until now, as it may save in a savepoint of its own. */
async function checkNewReferences({ call, table, pending }: OverrideCall, checked: Changes, save?: FirstSave) {
  if (table !== call.resource.table) return;
  const changes: Changes = save?.changes ?? new Map();
  const isNew = (column: Column) => changes.has(column) && !isDeepStrictEqual(changes.get(column), checked.get(column));
  const unchecked = [...foreignKeysOf(call.resource).values()]
    .map((relations) => relations.flatMap(referringColumns))
    .filter((columns) => columns.some(isNew));
  if (unchecked.length === 0) return;
  const references = pendingUpdateWithoutSelect(table, { values: {}, path: pending.path });
  for (const column of unchecked.flat())
    references.instance.setDataValue(
      column.name,
      changes.has(column) ? changes.get(column) : storedValue(pending, column),
    );
  await checkForeignKeys(call, [references]);
}

/**
 * Makes the `save` that an override ends in hold to the call's rules. `prepare` runs before the first one, and returns
 * the attributes that it must write in any case.
 */
function steerSave(
  { table, options, defer }: OverrideCall,
  pending: PendingRow,
  prepare: (wasSet: Set<string>) => string[],
): FirstSave {
  const { instance } = pending;
  const { set, save } = instance;
  const wasSet = new Set<string>();
  const firstSave: FirstSave = {};

  const prepareOnce = () => {
    if (firstSave.changes) return [];
    const assigned = setMissingAssigned(table, pending, wasSet);
    const required = prepare(wasSet);
    for (const name of required) instance.changed(name as never, true);
    markTwins(table, pending);
    firstSave.changes = changesOf(table, pending);
    const implied = [...assigned, ...table.twins.map(({ name }) => name)];
    return [...required, ...implied.filter((name) => instance.changed(name as never))];
  };

  const methods = {
    set(...args: [key: unknown, value?: unknown, options?: { raw?: boolean }]) {
      if (typeof args[0] === 'string' && !args[2]?.raw) wasSet.add(args[0]);
      return Reflect.apply(set, instance, args);
    },
    async save(given: InternalQueryOptions & { fields?: string[]; defaultFields?: string[] } = {}) {
      const required = prepareOnce();
      // The override may not have passed its options on.
      const merged = { ...options, ...given };
      if (merged.transaction === undefined) merged.transaction = options.transaction;
      if (given.fields) merged.fields = [...new Set([...given.fields, ...required])];
      // Rows that the hooks build are their own.
      return unobserved(() => save.call(instance, merged as object));
    },
  };
  for (const [name, value] of Object.entries(methods)) {
    // A class field is on the instance too.
    const replaced = Object.getOwnPropertyDescriptor(instance, name);
    Object.defineProperty(instance, name, { value, configurable: true, writable: true });
    defer(() => {
      if (Reflect.get(instance, name) !== value) return;
      if (replaced) Object.defineProperty(instance, name, replaced);
      else Reflect.deleteProperty(instance, name);
    });
  }
  return firstSave;
}
