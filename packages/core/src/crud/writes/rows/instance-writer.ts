// Writes one row through its instance's own method, with all the model's hooks. The statement itself is still ours:
// it has parameters, finds the row by its exact key, and tells whether a delete was blocked.
import { type Model, QueryTypes } from 'sequelize';
import { returningIsFinal, type WriteEvent } from '../../../catalog/triggers.js';
import type { Options } from '../../../connection/internals.js';
import { type InstanceWriter, instanceWriters } from '../../../connection/sequelize/patches.js';
import { currentLevel } from '../../../connection/transactions/context.js';
import { type Column, describeColumn, isGenerated } from '../../../model/column.js';
import { overrides } from '../../../model/internals.js';
import { overridesStatic } from '../../../model/overrides.js';
import type { Table } from '../../../model/table.js';
import { insertStatements } from '../../../query/insert.js';
import { withAllowed } from '../../../query/lookup.js';
import { type DbRow, wholeRow } from '../../../query/selection.js';
import { isAmong } from '../../../query/tuples.js';
import { deleteSql, hasVersion, updateSql } from '../../../query/update.js';
import { noLaterTriggerSql } from '../../../query/write-checks.js';
import { type RowValues, writtenSql } from '../../../query/written-values.js';
import { and, TRUE } from '../../../sql/conditions.js';
import { type Sql, sql } from '../../../sql/sql.js';
import type { Values } from '../../../util/objects.js';
import { copyOf } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { multipleResults } from '../../lookup.js';
import { appValuesOf } from '../../results/values.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { excuseDefaults, executeAll, newValues, skippedInsert } from './bulk-writer.js';
import { callCreate, callUpdate } from './model-overrides.js';
import { type PendingRow, storedValue } from './pending-row.js';

export interface Deletion {
  /** What the row must meet, apart from its key. */
  condition: Sql;
  /** Told how many rows the statement has deleted, before any hook is. */
  check(rows: DbRow[], count: number): Promise<void>;
}

/** Resolves to the row as it was inserted, or else as it was read. */
export async function writeByInstance(
  call: Call,
  { table, pending }: { table: Table; pending: PendingRow },
  method: 'create' | 'update' | 'destroy' | 'restore',
  deletion?: Deletion,
): Promise<DbRow | undefined> {
  const options = { ...call.queryOptions(await call.transaction()), omitNull: false };
  const writers = new Map<Model, RowWriter>();
  const cleanups: (() => void)[] = [];
  const attach = (pending: PendingRow) => {
    const writer = rowWriter(call, { table, pending: pending }, deletion);
    writers.set(pending.instance, writer);
    instanceWriters.set(pending.instance, writer);
    cleanups.push(() => instanceWriters.delete(pending.instance));
  };
  const write = async (): Promise<unknown> => {
    const context = { call, table, pending, options, attach, defer: (undo: () => void) => void cleanups.push(undo) };
    if (method === 'create' && overridesStatic(table.model, 'create')) return callCreate(context);
    if (method === 'update' && overrides(table.model, 'update')) return callUpdate(context);
    excuseDefaults(table, pending);
    attach(pending);
    return pending.instance[method === 'create' || method === 'update' ? 'save' : method](options as object);
  };

  call.hasRunHooks = true;
  try {
    await withFieldErrors(call, [pending], write);
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
  return writers.get(pending.instance)?.row();
}

interface RowWriter extends InstanceWriter {
  /** The row as it was inserted, or else as it was read. */
  row(): DbRow | undefined;
}

function rowWriter(
  call: Call,
  { table, pending }: { table: Table; pending: PendingRow },
  deletion?: Deletion,
): RowWriter {
  const { instance } = pending;
  const { level } = call;
  let row = pending.stored;
  const own = (options: Options, type: QueryTypes) => ({ ...options, type, instance, model: table.model });
  const fill = (stored: DbRow) =>
    Object.assign(instance.dataValues, copyOf(appValuesOf(table, table.stored, false)(stored)));
  const list = returningList(call, table);
  const note = (stored: DbRow) => {
    call.returned = { table, row: stored, sent: level?.root.sent ?? 0 };
  };
  const found = () =>
    and([
      isAmong(table, [row as DbRow]),
      hasVersion(table, table.version && instance.getDataValue(table.version.name)),
      deletion?.condition ?? TRUE,
    ]);

  return {
    row: () => row,
    // A hook may save the instance again, and somewhere else.
    takes: (options) =>
      call.level === level &&
      currentLevel(table.sequelize, options.transaction) === level &&
      (instance.isNewRecord || row !== undefined),
    exact(values) {
      const exact = table.stored
        .filter(({ name, field }) => pending.exact?.has(name) && field in values)
        .map((column) => [column.field, storedValue(pending, column)]);
      return { ...values, ...Object.fromEntries(exact.filter(([, value]) => typeof value === 'string')) };
    },
    async insert(values, options) {
      const statements = insertStatements(
        table,
        newValues(table, [pending], columnsIn(table, values)),
        sql`RETURNING ${list}`,
      );
      [row] = await executeAll(call, statements, own(options, QueryTypes.INSERT));
      if (!row) throw skippedInsert(table);
      fill(row);
      note(row);
    },
    async update(values, options) {
      const changes: RowValues = new Map();
      for (const column of columnsIn(table, values)) {
        const value = column === table.version ? values[column.field] : storedValue(pending, column);
        changes.set(column, writtenSql(table, column, value));
      }
      if (changes.size === 0) return 1;
      const { returning } = options as { returning?: unknown };
      const statement = updateSql(table, changes, found(), list);
      const written = await call.execute(statement, own(options, QueryTypes.UPDATE));
      if (written.length > 1 && table === call.resource.table) throw multipleResults(table);
      if (written[0]) note(written[0]);
      if (returning && written[0]) fill(written[0]);
      if (table.deletedAt && changes.has(table.deletedAt)) await deletion?.check([row as DbRow], written.length);
      return written.length;
    },
    async delete(options) {
      const deleted = await call.execute(deleteSql(table, found(), sql`1`), own(options, QueryTypes.DELETE));
      await deletion?.check([row as DbRow], deleted.length);
    },
  };
}

/** The whole row, and whether the statement alone shows it to be in the scope. If so, `finish` need not read it again. */
function returningList({ scopes, resource }: Call, table: Table): Sql {
  const events: WriteEvent[] = ['insert', 'update'];
  const isFinal = table === resource.table && events.every((event) => returningIsFinal(table.catalog, event));
  if (!isFinal || !scopes.isRowLocal(resource)) return wholeRow(table);
  const { policy } = scopes.of(resource);
  return withAllowed(wholeRow(table), policy === TRUE ? TRUE : and([policy, noLaterTriggerSql(table, events)]));
}

/** The columns of the values that Sequelize would write. The model may have gained one since the router was built. */
function columnsIn({ stored, model }: Table, values: Values): Column[] {
  return Object.keys(values).flatMap((field) => {
    const known = stored.find((column) => column.field === field);
    if (known) return isGenerated(known) ? [] : known;
    const name = Object.entries(model.getAttributes()).find(([, attribute]) => attribute.field === field)?.[0];
    return name ? describeColumn(model, name, -1) : [];
  });
}
