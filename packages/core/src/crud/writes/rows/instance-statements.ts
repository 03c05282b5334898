// The last step of an instance's `save` or `destroy`. Unlike Sequelize's statement, ours has exact values as parameters,
// finds the row by its exact key, tests the scope, and tells whether a delete was blocked.

import { fn, literal, QueryTypes } from 'sequelize';
import type { InternalQueryOptions } from '../../../connection/internals.js';
import type { StatementInterceptor } from '../../../connection/sequelize/patches.js';
import { currentLevel } from '../../../connection/transactions/context.js';
import type { Column } from '../../../model/column.js';
import { describeColumn, isGenerated } from '../../../model/column.js';
import type { Table } from '../../../model/table.js';
import { insertStatements } from '../../../query/insert.js';
import { earliestNextSql, nextUpdatedAtSql } from '../../../query/lock-time.js';
import { withAllowed } from '../../../query/lookup.js';
import type { DbRow } from '../../../query/selection.js';
import { keyOf, wholeRow } from '../../../query/selection.js';
import type { Tuple } from '../../../query/tuples.js';
import { isAmong } from '../../../query/tuples.js';
import { deleteSql, hasVersion, updateSql } from '../../../query/update.js';
import { noLaterTriggerSql } from '../../../query/write-checks.js';
import type { RowValues } from '../../../query/written-values.js';
import { writtenSql } from '../../../query/written-values.js';
import { and, TRUE } from '../../../sql/conditions.js';
import type { Sql } from '../../../sql/sql.js';
import { sql } from '../../../sql/sql.js';
import type { Values } from '../../../util/objects.js';
import { copyOf } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { appValuesOf } from '../../results/values.js';
import { multipleResults, skippedInsert } from '../../row-errors.js';
import { returningIsFinalForSave } from '../plan-write.js';
import type { ReturnedRow } from '../read-back.js';
import { reread } from '../read-back.js';
import { executeAll } from './bulk-writer.js';
import type { PendingRow } from './pending-row.js';
import { pendingTuple, storedValue } from './pending-row.js';
import { newValues } from './row-values.js';
import type { Deletion } from './row-writer.js';

export interface InstanceWrite {
  table: Table;
  pending: PendingRow;
  deletion?: Deletion;
}

/** What the statements for one instance have found out so far. */
export interface SentForInstance {
  /** The row as it was inserted, or else as it was read. */
  row?: DbRow;
  /** What the latest statement has returned. */
  returned?: ReturnedRow;
  /** Whether `save` has come as far as a statement, which it does not if no column changes. */
  hasSaved?: boolean;
}

export function statementsFor(
  call: Call,
  write: InstanceWrite,
): { writer: StatementInterceptor; sent: SentForInstance } {
  const { table, pending, deletion } = write;
  const { instance } = pending;
  const sent: SentForInstance = { row: pending.stored };
  const list = returningList(call, table);
  const queryOf = (options: InternalQueryOptions, type: QueryTypes) => ({
    ...options,
    type,
    instance,
    model: table.model,
  });
  const fillInstance = (row: DbRow) =>
    Object.assign(instance.dataValues, copyOf(appValuesOf(table, table.stored, false)(row)));
  const keepReturned = (row: DbRow) => {
    sent.returned = { row, statementsSent: call.level?.statementCount ?? 0 };
  };
  const keepUpdated = (row: DbRow, options: InternalQueryOptions) => {
    keepReturned(row);
    if (Reflect.get(options, 'returning')) fillInstance(row);
    // The hooks after the save must find the time that the row has, and not the clock's.
    if (table.lockTime) Object.assign(instance.dataValues, appValuesOf(table, [table.lockTime], false)(row));
  };
  const isThisRow = () =>
    and([
      isAmong(table, [sent.row as DbRow]),
      hasVersion(table, table.version && instance.getDataValue(table.version.name)),
      deletion?.condition ?? TRUE,
    ]);

  const writer: StatementInterceptor = {
    // A hook may save the instance again, in another transaction.
    takes: (options) =>
      currentLevel(table.sequelize, options.transaction) === call.level &&
      (instance.isNewRecord || sent.row !== undefined),
    exact: (values) => withNextLockTime(table, pending, withExactValues(table, pending, values)),
    async insert(values, options) {
      const rowValues = newValues(table, [pending], columnsOfValues(table, values));
      const statements = insertStatements(table, rowValues, sql`RETURNING ${list}`);
      const [row] = await executeAll(call, statements, queryOf(options, QueryTypes.INSERT));
      if (!row) throw skippedInsert(table);
      sent.row = row;
      fillInstance(row);
      keepReturned(row);
    },
    async update(values, options) {
      const changes = changesOf(table, pending, values);
      if (changes.size === 0) return 1;
      const rows = await call.execute(
        updateSql(table, changes, isThisRow(), list),
        queryOf(options, QueryTypes.UPDATE),
      );
      if (rows.length > 1 && table === call.resource.table) throw multipleResults(table);
      const [row] = rows;
      if (row) keepUpdated(row, options);
      const isSoftDelete = table.deletedAt !== undefined && changes.has(table.deletedAt);
      if (isSoftDelete) await deletion?.check([sent.row as DbRow], rows.length);
      return rows.length;
    },
    async delete(options) {
      const rows = await call.execute(deleteSql(table, isThisRow(), sql`1`), queryOf(options, QueryTypes.DELETE));
      await deletion?.check([sent.row as DbRow], rows.length);
    },
  };
  if (pending.writeRelated) {
    writer.afterStatement = async (values, options) => {
      sent.hasSaved = true;
      // An override may save in a savepoint of its own. In any other transaction the related rows cannot follow.
      const level = currentLevel(table.sequelize, options.transaction);
      if (!call.level || !level?.isWithin(call.level)) return;
      const key = sent.row ? keyOf(table, sent.row) : pendingTuple(pending, table.key);
      const inner = call.with({ level });
      await pending.writeRelated?.(inner, { instance, key });
      if (table.version) values[table.version.field] = await currentVersion(inner, table.version, key);
    };
  }
  return { writer, sent };
}

/** A child's hook may have moved its parent's version. Sequelize gives the instance the one among the saved values. */
async function currentVersion(call: Call, version: Column, key: Tuple): Promise<unknown> {
  const { table } = call.resource;
  const [row] = await reread(call, [key], wholeRow(table));
  return appValuesOf(table, [version], false)(row as DbRow)[version.name];
}

/** For a save that Sequelize sends itself: its values by column name, with the digits that the app's parser has lost. */
function withExactValues(table: Table, pending: PendingRow, values: Values): Values {
  const exact = table.stored
    .filter(({ name, field }) => pending.exact?.has(name) && field in values)
    .map((column) => [column.field, storedValue(pending, column)]);
  return { ...values, ...Object.fromEntries(exact.filter(([, value]) => typeof value === 'string')) };
}

/** For such a save too, `updatedAt` must move forward. */
function withNextLockTime(table: Table, { instance }: PendingRow, values: Values): Values {
  const { lockTime } = table;
  if (!lockTime || instance.isNewRecord) return values;
  const earliest = literal(earliestNextSql(table, lockTime, lockTime.sql).text);
  return { ...values, [lockTime.field]: fn('GREATEST', values[lockTime.field] ?? new Date(), earliest) };
}

function changesOf(table: Table, pending: PendingRow, values: Values): RowValues {
  const changes: RowValues = new Map();
  for (const column of columnsOfValues(table, values)) {
    // The instance has its new version only once it is saved.
    const value = column === table.version ? values[column.field] : storedValue(pending, column);
    changes.set(column, writtenSql(table, column, value));
  }
  const { lockTime } = table;
  if (lockTime && changes.size > 0) {
    // A `silent` save has no time among its values.
    const now = changes.get(lockTime) ?? writtenSql(table, lockTime, new Date());
    changes.set(lockTime, nextUpdatedAtSql(table, now));
  }
  return changes;
}

/** The whole row, and whether it is in the scope, where the statement alone can tell. That spares `checkAndRead` a SELECT. */
function returningList({ scopes, resource }: Call, table: Table): Sql {
  if (table !== resource.table || !returningIsFinalForSave(table)) return wholeRow(table);
  const { policy } = scopes.of(resource);
  if (policy.readsOtherRows) return wholeRow(table);
  const isInScope = policy === TRUE ? TRUE : and([policy, noLaterTriggerSql(table, ['insert', 'update'])]);
  return withAllowed(wholeRow(table), isInScope);
}

/** The columns of the values that Sequelize would write. The model may have gained one since the router was built. */
function columnsOfValues({ stored, model }: Table, values: Values): Column[] {
  return Object.keys(values).flatMap((field) => {
    const known = stored.find((column) => column.field === field);
    if (known) return isGenerated(known) ? [] : known;
    const name = Object.entries(model.getAttributes()).find(([, attribute]) => attribute.field === field)?.[0];
    return name ? describeColumn(model, name, -1) : [];
  });
}
