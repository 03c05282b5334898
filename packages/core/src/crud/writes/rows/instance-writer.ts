// Writes each row through its instance's own method, with all the model's hooks. The statement itself is still ours:
// see `instance-statements.ts`.

import type { Model } from 'sequelize';
import { statementInterceptors } from '../../../connection/sequelize/patches.js';
import { overrides, runHooks } from '../../../model/internals.js';
import { overridesStatic } from '../../../model/overrides.js';
import type { Table } from '../../../model/table.js';
import { hasState } from '../../../query/lookup.js';
import { liveSql } from '../../../query/row-conditions.js';
import type { DbRow } from '../../../query/selection.js';
import { keyOf } from '../../../query/selection.js';
import { and, or } from '../../../sql/conditions.js';
import type { Sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { optionsForHooks } from '../../call/executor.js';
import { keepVirtuals, virtualValues } from '../../results/exposed-virtuals.js';
import { replaceRelated } from '../../results/instances.js';
import { withFieldErrors } from '../errors/field-errors.js';
import type { InstanceWrite, SentForInstance } from './instance-statements.js';
import { statementsFor } from './instance-statements.js';
import { callCreate, callUpdate } from './model-overrides.js';
import type { PendingRow } from './pending-row.js';
import { pendingTuple, pendingUpdates } from './pending-row.js';
import type { InsertedRow, ReturnedRows, RowWriter } from './row-writer.js';
import { excuseDefaults } from './validation.js';

export const instanceWriter: RowWriter = {
  async insert(call, table, rows) {
    const inserted: InsertedRow[] = [];
    for (const pending of rows) {
      const { row, returned } = await callMethod(call, 'create', { table, pending });
      // An override of `create` may have returned a row that it has inserted in some other way.
      inserted.push({ key: row ? keyOf(table, row) : pendingTuple(pending, table.key), returned });
    }
    return inserted;
  },

  update: (call, table, rows) => callForEach(call, 'update', table, rows),

  async delete(call, table, rows, { condition, check }) {
    for (const pending of await pendingUpdates(call, table, rows)) {
      const deletion = {
        condition: and([conditionFor(table, pending.stored as DbRow, condition), liveSql(table)]),
        check,
      };
      await callMethod(call, 'destroy', { table, pending, deletion });
    }
  },

  restore: async (call, table, rows) => callForEach(call, 'restore', table, await pendingUpdates(call, table, rows)),
};

/**
 * A condition that reads other rows may stop holding because of this call's earlier deletes, which a single DELETE would
 * not see. So a row that is still as it was found need not meet it again.
 */
const conditionFor = (table: Table, row: DbRow, condition: Sql): Sql =>
  '~state' in row ? or([hasState(table, row, table.stored), condition]) : condition;

type Method = 'create' | 'update' | 'destroy' | 'restore';

async function callForEach(call: Call, method: Method, table: Table, rows: PendingRow[]): Promise<ReturnedRows> {
  const all: ReturnedRows = [];
  for (const pending of rows) all.push((await callMethod(call, method, { table, pending })).returned);
  return all;
}

async function callMethod(call: Call, method: Method, write: InstanceWrite): Promise<SentForInstance> {
  const { table, pending } = write;
  const options = { ...(await optionsForHooks(call)), omitNull: false };
  // An override of `create` builds instances of its own, and leaves in `pending` the one that stands for the row.
  const sentFor = new Map<Model, SentForInstance>();
  const cleanups: (() => void)[] = [];
  const defer = (cleanup: () => void) => void cleanups.push(cleanup);
  const attach = (attached: PendingRow) => {
    const { writer, sent } = statementsFor(call, { ...write, pending: attached });
    sentFor.set(attached.instance, sent);
    for (const [name, drafts] of pending.drafts ?? []) replaceRelated(attached.instance, name, drafts);
    statementInterceptors.set(attached.instance, writer);
    defer(() => statementInterceptors.delete(attached.instance));
  };
  const invoke = async (): Promise<unknown> => {
    const context = { call, table, pending, options, attach, defer };
    if (method === 'create' && overridesStatic(table.model, 'create')) return callCreate(context);
    if (method === 'update' && overrides(table.model, 'update')) return callUpdate(context);
    excuseDefaults(table, pending);
    attach(pending);
    return pending.instance[method === 'create' || method === 'update' ? 'save' : method](options as object);
  };

  const virtualsBefore = virtualValues(table, pending.instance);
  call.hooks.noteRun();
  try {
    await withFieldErrors(call, [pending], async () => {
      await invoke();
      if (method === 'update' && !sentFor.get(pending.instance)?.hasSaved) await finishUnchanged(call, write, options);
    });
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
  const sent = sentFor.get(pending.instance) ?? {};
  const key = sent.row ? keyOf(table, sent.row) : pendingTuple(pending, table.key);
  keepVirtuals(call, table, { key, instance: pending.instance, before: virtualsBefore });
  return sent;
}

/** Where no column changes, `save` ends before its statement and the hooks after it. New related rows are a change too. */
async function finishUnchanged(call: Call, { table, pending }: InstanceWrite, options: object): Promise<void> {
  const { instance, stored, writeRelated } = pending;
  if (!writeRelated || !stored) return;
  await writeRelated(call, { instance, key: keyOf(table, stored) });
  await runHooks(table.model, 'afterUpdate', instance, { ...options, hooks: true, validate: true, fields: [] });
}
