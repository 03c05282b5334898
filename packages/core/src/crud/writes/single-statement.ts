// What it takes for a write to be one statement, which checks its own rows and returns the results.

import { returningIsFinal, type WriteEvent } from '../../catalog/triggers.js';
import { driverError } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { overrides } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { columnOf } from '../../query/expressions.js';
import {
  assertionSql,
  foreignKeysOf,
  isFailedAssertion,
  noLaterTriggerSql,
  referenceSql,
  typesSql,
} from '../../query/write-checks.js';
import { type ParsedRow, writesRelated } from '../../schema/data/row-data.js';
import { and, TRUE } from '../../sql/conditions.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import type { ResultShape } from '../results/shape.js';

/** Whether nothing must follow the statement: it writes no related rows, and its RETURNING can give the result and judge the scope. */
export function canBeDirect(
  call: Call,
  { rows, shape, events }: { rows: ParsedRow[]; shape: ResultShape; events: WriteEvent[] },
): boolean {
  const { resource, scopes } = call;
  const { catalog } = resource.table;
  if (rows.some(writesRelated) || shape.readsOtherRows || catalog?.columnGrants) return false;
  return (
    scopes.of(resource).policy === TRUE ||
    (scopes.isRowLocal(resource) && events.every((event) => returningIsFinal(catalog, event)))
  );
}

/** Whether setting these values on an existing row runs code of the app's that may read the rest of it. */
export function needsStoredRow(table: Table, { values }: ParsedRow): boolean {
  const needsIt = (column?: Column) => !column?.stored || column.setter;
  const needed = table.validators === 'row' || overrides(table.model, 'set');
  return needed || Object.keys(values).some((name) => needsIt(table.columns.get(name)));
}

/** Whether only a look at the row tells if a value is the stored one as a read gave it, which must then stay as it is. */
export const mayBeLossy = ({ columns }: Table, { values }: ParsedRow): boolean =>
  Object.keys(values).some((name) => columns.get(name)?.type.mayBeLossy?.(values[name]));

/** The result columns that follow the shape's, for a statement that writes `columns`. */
export function checksOf(
  call: Call,
  shape: ResultShape,
  { columns, events }: { columns: Column[]; events: WriteEvent[] },
) {
  const { resource } = call;
  const { table } = resource;
  const { policy } = call.scopes.of(resource);
  return call.scopes.plan((rowConditions): Sql[] => {
    const conditions = policy === TRUE ? [] : [policy, noLaterTriggerSql(table, events)];
    for (const [column, relations] of foreignKeysOf(resource)) {
      if (columns.includes(column))
        conditions.push(referenceSql(table, { relations, value: columnOf(table, column) }, rowConditions));
    }
    const condition = and(conditions);
    const unseen = columns.filter((column) => !shape.selection.columns.includes(column));
    return [...(condition === TRUE ? [] : [assertionSql(condition)]), ...typesSql(table, unseen)];
  });
}

/** A unique, check or exclusion constraint, and a row policy. */
const ROW_REFUSALS = ['23505', '23514', '23P01', '42501'];

/**
 * The errors that may stand in front of a bad foreign key among `columns`. One statement checks its keys last, and a
 * transaction first, so only the transaction can say which fault the call reports.
 */
export function errorsBeforeKeyChecks({ resource }: Call, columns: Column[]): string[] {
  const keys = foreignKeysOf(resource);
  return columns.some((column) => keys.has(column)) ? ROW_REFUSALS : [];
}

/** Makes a failed check, or an error with one of `codes`, into no outcome. */
export const unlessUnsure =
  (codes: string[] = []) =>
  (error: unknown): undefined => {
    const cause = driverError(error);
    if (isFailedAssertion(cause) || codes.includes(cause?.code ?? '')) return undefined;
    throw error;
  };
