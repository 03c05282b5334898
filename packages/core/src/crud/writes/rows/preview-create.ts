// Asks a model's `create` override what it makes of some values, without creating the row.

import type { Model } from 'sequelize';
import { observeNewInstances } from '../../../connection/sequelize/patches.js';
import { CrudError } from '../../../errors/crud-error.js';
import { SqlState } from '../../../errors/sqlstates.js';
import { sqlState } from '../../../errors/translate.js';
import { definedClass } from '../../../model/internals.js';
import type { Table } from '../../../model/table.js';
import type { Values } from '../../../util/objects.js';
import { pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { optionsForHooks } from '../../call/executor.js';
import { tryInNewLevel } from '../../call/transactions.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { isNewRowOf } from './model-overrides.js';
import { runOverride } from './override-depth.js';
import type { PendingRow } from './pending-row.js';
import { appValues } from './pending-row.js';

/** Ends the override at its `save`. */
class PreviewEnded extends Error {}

/** The values that the override gives its first new row, before setters. What it writes until then is rolled back. */
export async function previewCreate(call: Call, pending: PendingRow): Promise<Values> {
  const { table } = call.resource;
  const { model } = table;
  let values: Values | undefined;
  let hasReachedSave = false;
  let isWatching = true;
  const watch = (instance: Model) => {
    if (!isWatching || !isNewRowOf(table, instance)) return undefined;
    const valuesNow = recordValues(table, instance);
    const save = async () => {
      if (!hasReachedSave) values = valuesNow();
      hasReachedSave = true;
      throw new PreviewEnded(`An upsert has found its ${table.name}, so none is created`);
    };
    Object.defineProperty(instance, 'save', { value: save, configurable: true, writable: true });
    // An override that ends in `bulkCreate` never calls `save`.
    return () => {
      values ??= valuesNow();
    };
  };
  const run = async (inner: Call) => {
    const options = { ...(await optionsForHooks(inner)), omitNull: false };
    const create = () => model.create(appValues(table, pending), options as object);
    try {
      await runOverride(table, 'create', () => observeNewInstances(definedClass(model), watch, create));
    } catch (error) {
      if (!hasReachedSave && !(values && sqlState(error) === SqlState.uniqueViolation)) throw error;
    } finally {
      isWatching = false;
    }
  };

  call.hooks.noteRun();
  await withFieldErrors(call, [pending], () => tryInNewLevel(call, run, () => false));
  if (values) return values;
  const problem = 'has built no row, so an upsert cannot tell what to store in the one that exists';
  throw new CrudError('INTERNAL', `The override of ${table.name}.create ${problem}. Override update as well.`);
}

/** Returns a reader of what has been set on an instance, leaving out what its setters have done. */
function recordValues({ columns }: Table, instance: Model): () => Values {
  const { set } = instance;
  const passed = new Map<string, unknown>();
  /** What the instance held after the latest `set`. Any difference from it comes from `setDataValue`. */
  const held: Values = {};
  let isInSetter = false;
  const recordingSet = (...args: [key: unknown, value?: unknown, options?: { raw?: boolean }]) => {
    const [name, value, options] = args;
    if (typeof name !== 'string' || isInSetter) return Reflect.apply(set, instance, args);
    if (!options?.raw) passed.set(name, value);
    const before = { ...instance.dataValues };
    isInSetter = true;
    try {
      return Reflect.apply(set, instance, args);
    } finally {
      isInSetter = false;
      Object.assign(
        held,
        pick(instance.dataValues, (key) => instance.dataValues[key] !== before[key]),
      );
    }
  };
  Object.defineProperty(instance, 'set', { value: recordingSet, configurable: true, writable: true });
  return () => {
    const values: Values = {};
    for (const { name } of columns.values()) {
      const current = instance.dataValues[name];
      const value = current === held[name] ? passed.get(name) : current;
      if (value !== undefined) values[name] = value;
    }
    return values;
  };
}
