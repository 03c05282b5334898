// What the single statements share. Each tests its own rows in its RETURNING, where a failed test undoes it.

import type { WriteEvent } from '../../catalog/triggers.js';
import { SqlState } from '../../errors/sqlstates.js';
import { driverError } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import type { DbRow } from '../../query/selection.js';
import { columnOf } from '../../query/table-sql.js';
import {
  assertionSql,
  foreignKeysOf,
  isFailedAssertion,
  isReferring,
  noLaterTriggerSql,
  referenceSql,
  typesSql,
} from '../../query/write-checks.js';
import { referringColumns } from '../../resource/entity.js';
import { and, TRUE } from '../../sql/conditions.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import type { ResultShape } from '../results/shape.js';
import type { Attempt } from './plan-write.js';

interface Written {
  columns: Column[];
  events: WriteEvent[];
}

/** The result columns that follow the shape's: they assert the scope and the foreign keys of each written row. */
export function checksOf(call: Call, shape: ResultShape, { columns, events }: Written): Sql[] | Promise<Sql[]> {
  const { resource } = call;
  const { table } = resource;
  const { policy } = call.scopes.of(resource);
  return call.build((rowConditions): Sql[] => {
    const conditions = policy === TRUE ? [] : [policy, noLaterTriggerSql(table, events)];
    for (const relations of foreignKeysOf(resource).values()) {
      if (!relations.flatMap(referringColumns).some((column) => columns.includes(column))) continue;
      conditions.push(referenceSql(table, { relations, valueFor: (column) => columnOf(table, column) }, rowConditions));
    }
    const condition = and(conditions);
    const unseen = columns.filter((column) => !shape.selection.columns.includes(column));
    return [...(condition === TRUE ? [] : [assertionSql(condition)]), ...typesSql(table, unseen)];
  });
}

/** A constraint or a row policy has refused the row. */
const ROW_REFUSALS = [
  SqlState.uniqueViolation,
  SqlState.checkViolation,
  SqlState.exclusionViolation,
  SqlState.insufficientPrivilege,
];

/**
 * The errors that may stand in front of a bad foreign key among `columns`. One statement checks its keys last, and a
 * transaction first, so only the transaction can say which fault the call reports.
 */
export function errorsBeforeKeyChecks({ resource }: Call, columns: Column[]): string[] {
  return columns.some((column) => isReferring(resource, column)) ? ROW_REFUSALS : [];
}

/** Falls back if the statement's own assertion fails, or if it fails with a SQLSTATE that does not tell enough. */
export async function fallBackOnFailedCheck(sending: Promise<DbRow[]>, unclear: string[] = []): Promise<Attempt> {
  try {
    return { rows: await sending };
  } catch (error) {
    const cause = driverError(error);
    if (isFailedAssertion(cause)) return { fallBack: 'checkFailed' };
    if (unclear.includes(cause?.code ?? '')) return { fallBack: 'proposalRefused' };
    throw error;
  }
}

/** A row is missing if it is outside the scope, has another version, or has been skipped by a trigger. */
export const fallBackOnMissingRow = (attempt: Attempt, expected = 1): Attempt =>
  'rows' in attempt && attempt.rows.length < expected ? { fallBack: 'noRow' } : attempt;
