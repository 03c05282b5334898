// Writes any number of rows with one statement, and does for them what `save()` would. No hook runs.

import { setsOnlyChanges } from '../../../catalog/triggers.js';
import type { InternalQueryOptions } from '../../../connection/internals.js';
import { CrudError } from '../../../errors/crud-error.js';
import { staleVersion } from '../../../errors/translate.js';
import type { Table } from '../../../model/table.js';
import { insertStatements } from '../../../query/insert.js';
import { liveSql } from '../../../query/row-conditions.js';
import type { DbRow } from '../../../query/selection.js';
import { keyList, keyOf } from '../../../query/selection.js';
import { isAmong } from '../../../query/tuples.js';
import { deleteSql, updateSql, updateStatements } from '../../../query/update.js';
import { and } from '../../../sql/conditions.js';
import type { Sql } from '../../../sql/sql.js';
import { sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import { multipleResults, skippedInsert } from '../../row-errors.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { togetherOrOneByOne } from '../together.js';
import type { PendingRow } from './pending-row.js';
import { changedValues, newValues, softDeleteValues, touchNow } from './row-values.js';
import type { RowWriter } from './row-writer.js';

export const bulkWriter: RowWriter = {
  async insert(call, table, rows) {
    const inserted = await insertAll(call, table, rows, sql`RETURNING ${keyList(table)}`);
    if (inserted.length < rows.length) throw skippedInsert(table);
    return inserted.map((row) => ({ key: keyOf(table, row) }));
  },

  async update(call, table, rows) {
    const oneByOne = async (inner: Call) => {
      for (const pending of rows) {
        const { missed } = await updateAll(inner, table, [pending]);
        if (missed > 0 && table.version) throw new CrudError('STALE_VERSION', staleVersion);
      }
      return { missed: 0 };
    };
    // One statement for all would name a column for the rows that leave it as it is, too.
    if (rows.length < 2 || setsOnlyChanges(table.catalog)) await oneByOne(call);
    else {
      const together = (inner: Call) => updateAll(inner, table, rows);
      await togetherOrOneByOne(call, { together, oneByOne, isComplete: ({ missed }) => missed === 0 });
    }
    return [];
  },

  async delete(call, table, rows, { condition, check }) {
    const deleted = await call.execute(deleteOrSoftDeleteSql(table, and([isAmong(table, rows), condition]), sql`1`));
    await check(rows, deleted.length);
  },

  async restore(call, table, rows) {
    await call.execute(updateSql(table, softDeleteValues(table), isAmong(table, rows), sql`1`));
    return [];
  },
};

/** Inserts rows that have been validated. `tail` ends the statement; its RETURNING yields the rows in the same order. */
export function insertAll(call: Call, table: Table, rows: PendingRow[], tail: Sql): Promise<DbRow[]> {
  return withFieldErrors(call, rows, () => executeAll(call, insertStatements(table, newValues(table, rows), tail)));
}

/** `missed` counts the rows that have not taken their change, as where a trigger has skipped it. */
function updateAll(call: Call, table: Table, rows: PendingRow[]): Promise<{ missed: number }> {
  const changing = rows.filter(({ instance }) => instance.changed());
  return withFieldErrors(call, rows, async () => {
    const touched = touchNow(table);
    const changes = changedValues(table, changing)
      .map((values, index) => ({
        key: keyOf(table, changing[index]?.stored as DbRow),
        values: new Map([...values, ...touched]),
      }))
      .filter(({ values }) => values.size > 0);
    const written = changes.length > 0 ? await executeAll(call, updateStatements(table, changes, sql`1`)) : [];
    // A row that shares a key with these has not been looked at, and may be outside the scope.
    if (written.length > changes.length) throw multipleResults(table);
    return { missed: changes.length - written.length };
  });
}

export function deleteOrSoftDeleteSql(table: Table, condition: Sql, list: Sql): Sql {
  if (!table.deletedAt) return deleteSql(table, condition, list);
  return updateSql(table, softDeleteValues(table, new Date()), and([condition, liveSql(table)]), list);
}

/** A write is several statements only past PostgreSQL's limit on parameters. */
export async function executeAll(call: Call, statements: Sql[], options?: InternalQueryOptions): Promise<DbRow[]> {
  const [only] = statements;
  if (only && statements.length === 1) return call.execute(only, options);
  const returned: DbRow[][] = [];
  for (const statement of statements) returned.push(await call.execute(statement, options));
  return returned.flat();
}
