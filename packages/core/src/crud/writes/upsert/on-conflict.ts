// The first of an upsert's two algorithms: INSERT … ON CONFLICT DO UPDATE.

import { SqlState } from '../../../errors/sqlstates.js';
import { insertStatements } from '../../../query/insert.js';
import type { DbRow } from '../../../query/selection.js';
import { lockConflictingSql, OUTCOME, onConflictSql } from '../../../query/upsert.js';
import { and } from '../../../sql/conditions.js';
import type { Sql } from '../../../sql/sql.js';
import { join, sql } from '../../../sql/sql.js';
import type { Call } from '../../call/call.js';
import type { ResultShape } from '../../results/shape.js';
import { withFieldErrors } from '../errors/field-errors.js';
import { incrementedColumns, incrementsSql } from '../input/increment-and-merge.js';
import type { Attempt } from '../plan-write.js';
import { selectListOf } from '../preload.js';
import { executeAll } from '../rows/bulk-writer.js';
import { isChanged } from '../rows/pending-row.js';
import { newValues } from '../rows/row-values.js';
import { validate } from '../rows/validation.js';
import { checksOf, errorsBeforeKeyChecks, fallBackOnFailedCheck, fallBackOnMissingRow } from '../single-statement.js';
import { SUM_ERRORS } from '../update.js';
import { writeScopeOf } from '../write-scope.js';
import type { UpsertRow } from './upsert-rows.js';
import { inInsertOrder } from './upsert-rows.js';

/**
 * PostgreSQL checks the proposed row before it finds the conflict, while only the resulting row matters: against CHECK
 * and NOT NULL, against the INSERT grant and policies, which may raise an exception, and in generated columns.
 */
const PROPOSAL_ERRORS = [
  SqlState.checkViolation,
  SqlState.notNullViolation,
  SqlState.insufficientPrivilege,
  SqlState.raiseException,
  SqlState.divisionByZero,
];
/** Of many rows, two may be one to the database, and one may claim a unique value before another has freed it. */
const BULK_ERRORS = [...PROPOSAL_ERRORS, SqlState.cardinalityViolation, SqlState.uniqueViolation];

/** The whole upsert as a single statement. */
export async function upsertReturning(call: Call, upserts: UpsertRow[], shape: ResultShape): Promise<Attempt> {
  const { table } = call.resource;
  const { pending, change } = upserts[0] as UpsertRow;
  const incremented = incrementedColumns(table, change.adjustments);
  const columns = table.stored.filter((column) => isChanged(pending, column) || incremented.includes(column));
  const checks = await checksOf(call, shape, { columns, events: ['insert', 'update'] });
  return insertOnConflict(call, upserts, join([await selectListOf(call, shape), ...checks]));
}

/** Its rows have the columns of `list`, and are in the order of `upserts`. */
export async function insertOnConflict(call: Call, upserts: UpsertRow[], list: Sql): Promise<Attempt> {
  const { resource } = call;
  const { table } = resource;
  const { unique, change } = upserts[0] as UpsertRow;
  const pendingRows = upserts.map(({ pending }) => pending);
  try {
    await validate(call, table, pendingRows);
  } catch {
    // A value that is not valid may be one that a conflict leaves out.
    return { fallBack: 'invalidValue' };
  }
  const columns = table.stored.filter(({ name }) => name in change.values);
  const condition = await call.build(({ rows }) => and([rows(resource, 'include'), writeScopeOf(call)]));
  const sums = new Map(incrementsSql(table, change));
  const tail = sql`${onConflictSql(table, unique, { columns, sums, condition })} RETURNING ${list}, ${OUTCOME}`;
  const sorted = inInsertOrder(table, upserts);
  const sending = withFieldErrors(call, pendingRows, async () => {
    const proposals = sorted.map(({ pending }) => pending);
    const rows = newValues(table, proposals);
    // The INSERT would lock existing rows in the order of the conflict key, and every other write in that of the key.
    if (rows.length > 1) await call.select(lockConflictingSql(table, [{ unique, rows }]));
    return executeAll(call, insertStatements(table, rows, tail));
  });

  const unclear = [
    ...(upserts.length > 1 ? BULK_ERRORS : PROPOSAL_ERRORS),
    ...(sums.size > 0 ? SUM_ERRORS : []),
    ...errorsBeforeKeyChecks(call, [...columns, ...sums.keys()]),
  ];
  const attempt = fallBackOnMissingRow(await fallBackOnFailedCheck(sending, unclear), upserts.length);
  if ('fallBack' in attempt) return attempt;
  const byUpsert = new Map(sorted.map((upsert, index) => [upsert, attempt.rows[index] as DbRow]));
  return { rows: upserts.map((upsert) => byUpsert.get(upsert) as DbRow) };
}
