// Which way does a write take, and why? Everything here is pure.
//
// The quick way is a single statement, which tests the scope itself and whose RETURNING is the result. The general way
// is a transaction: lock the rows, set the values on instances, write, and read back. Both give the same outcome.

import type { WriteEvent } from '../../catalog/triggers.js';
import { hasBeforeInsertTrigger, returningIsFinal } from '../../catalog/triggers.js';
import {
  customizesCreate,
  customizesDestroy,
  customizesRestore,
  customizesUpdate,
  customizesUpsert,
  hasAfterFind,
} from '../../model/hooks.js';
import { omitsNull } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { hasExactKey } from '../../model/table.js';
import type { DbRow } from '../../query/selection.js';

export type WriteOperation = 'create' | 'update' | 'upsert' | 'delete' | 'restore';

/** `bulk` writes any number of rows with one statement. `instance` calls `save` or `destroy` for each, with its hooks. */
export type WriterKind = 'bulk' | 'instance';

/** What the plan depends on, besides the table. `write-request.ts` finds it out. */
export interface WriteRequest {
  /** How many rows the input has data for. */
  rowCount: number;
  /** Absent if the caller wants only a count or the keys, as `updateMany` and a nested write do. */
  result?: ResultFacts;
  /** What a written row must still meet: the options `scope` and `writeScope`, and the conditions of find hooks. */
  policy: 'none' | 'onRowAlone' | 'readsOtherRows';
  /** Whether the `where`, or anything else that finds the row, has a subquery or SQL of the app's. */
  lookupReadsOtherRows: boolean;
  /** `new` is a transaction that `pgSettings` or the middleware begins for this call, and `open` one that has begun. */
  transaction: 'none' | 'new' | 'open';
  /** Whether some data has an `idsField` or a nested write. */
  writesRelatedRows: boolean;
  /** Of an update or an upsert. */
  change?: ChangeFacts;
  upsert?: UpsertFacts;
}

export interface ResultFacts {
  /** Whether a computed field, or an attribute of the model's scope, has a subquery or SQL of the app's. */
  readsOtherRows: boolean;
  /** Whether the model's scope computes attributes. */
  hasScopeAttributes: boolean;
  /** Whether it has more than the table's columns: computed fields, or included relations. */
  hasMoreThanColumns: boolean;
  /** Whether making it runs a query or code of the app's, whose failure must undo the write. */
  mayFail: boolean;
}

export interface ChangeFacts {
  /** Whether a setter, a validator or an override of `set` may read the rest of the row. */
  needsStoredRow: boolean;
  /** Whether a value may be the stored one as a read has rounded it, which must then stay as it is. */
  mayBeLossy: boolean;
  /** Whether it has a `merge`, or an `increment` whose sum the app's code must see. */
  isComputedFromStoredRow: boolean;
}

export interface UpsertFacts {
  changesExistingRow: boolean;
  isByAutoIncrementKey: boolean;
  /** Whether the conflict target is an index that `ON CONFLICT` can name, and that compares what a client sends. */
  hasArbiterIndex: boolean;
  /** Whether no index is known to refuse a second row, so that the upsert takes the lock for inserts by itself. */
  takesInsertTurn: boolean;
  /** Whether all rows have the same fields and target, and each would be a whole new row. */
  rowsAreAlike: boolean;
  /** Whether the call has a `scope` or a find hook, even one that gives this caller no condition. */
  isScoped: boolean;
}

/** Why a write cannot be a single statement. */
export type Reason =
  | 'noSingleStatement'
  | 'appCodeSeesRow'
  | 'afterFindSeesRow'
  | 'needsStoredRow'
  | 'relatedRows'
  | 'resultReadsOtherRows'
  | 'resultMayFail'
  | 'lookupReadsOtherRows'
  | 'policyReadsOtherRows'
  | 'returningIsNotFinal'
  | 'columnGrants'
  | 'keyMayRepeat'
  | 'nothingToChange'
  | 'doesNotFitOnConflict';

/** Why a single statement has given up. It has changed nothing, and the transaction finds out what to report. */
export type FallBack = 'noRow' | 'checkFailed' | 'proposalRefused' | 'invalidValue' | 'nothingToSet' | 'asyncValidator';

/** What a single statement comes to. */
export type Attempt = { rows: DbRow[] } | { fallBack: FallBack };

interface AnyPlan {
  /** Whether to take the table's advisory lock for inserts first. */
  locksInserts: boolean;
}

export interface SingleStatementPlan extends AnyPlan {
  mode: 'singleStatement';
  /** Whether it still needs a transaction or a savepoint around it, to be undone by. */
  needsRollback: boolean;
}

export interface TransactionPlan extends AnyPlan {
  mode: 'transaction';
  writer: WriterKind;
  /** Whether the result and the scope's verdict must come from a SELECT. If not, they do only if RETURNING is outdated. */
  readsBack: boolean;
  because: Reason | FallBack;
}

export type WritePlan = SingleStatementPlan | TransactionPlan;

export function planWrite(operation: WriteOperation, table: Table, request: WriteRequest): WritePlan {
  const because = obstacleTo(operation, table, request);
  if (because) return planTransaction(operation, table, request, because);
  return {
    mode: 'singleStatement',
    needsRollback: needsRollback(table, request),
    locksInserts: locksInserts(operation, table, request),
  };
}

export function planTransaction(
  operation: WriteOperation,
  table: Table,
  request: WriteRequest,
  because: Reason | FallBack,
): TransactionPlan {
  const writer = writerFor(operation, table);
  return {
    mode: 'transaction',
    writer,
    readsBack: readsBack(writer, table, request),
    locksInserts: locksInserts(operation, table, request),
    because,
  };
}

const CUSTOMIZES: Record<WriteOperation, (table: Table) => boolean> = {
  create: customizesCreate,
  update: customizesUpdate,
  upsert: customizesUpsert,
  delete: customizesDestroy,
  restore: customizesRestore,
};

/**
 * A hook, an overridden method or an asynchronous validator must see each row. This is asked again for each step, since
 * an upsert's inserts and updates, and a write's links, may differ in it.
 */
export const writerFor = (operation: WriteOperation, table: Table): WriterKind =>
  CUSTOMIZES[operation](table) ? 'instance' : 'bulk';

function obstacleTo(operation: WriteOperation, table: Table, request: WriteRequest): Reason | undefined {
  const { result } = request;
  if (!result || operation === 'restore') return 'noSingleStatement';
  if (writerFor(operation, table) === 'instance') return 'appCodeSeesRow';
  if (request.writesRelatedRows) return 'relatedRows';
  // RETURNING sees the other rows as they were before the statement.
  if (result.readsOtherRows) return 'resultReadsOtherRows';
  switch (operation) {
    case 'create':
      return obstacleToCheckingResult(table, request, ['insert']);
    case 'update':
      return obstacleToUpdate(table, request);
    case 'upsert':
      return obstacleToUpsert(table, request);
    case 'delete':
      if (result.mayFail) return 'resultMayFail';
      return obstacleToSkippingLock(table, request, table.deletedAt ? 'update' : 'delete');
  }
}

/** What keeps a statement from testing the scope in its own RETURNING. */
function obstacleToCheckingResult(
  { catalog }: Table,
  { policy }: WriteRequest,
  events: WriteEvent[],
): Reason | undefined {
  // The checks would name columns that the role may not read.
  if (catalog?.columnGrants) return 'columnGrants';
  if (policy === 'none') return undefined;
  if (policy === 'readsOtherRows') return 'policyReadsOtherRows';
  // An AFTER trigger could still move the row out of the scope.
  if (!events.every((event) => returningIsFinal(catalog, event))) return 'returningIsNotFinal';
  return undefined;
}

/** What keeps an UPDATE or a DELETE from finding its row by itself, with no SELECT … FOR UPDATE before it. */
function obstacleToSkippingLock(table: Table, request: WriteRequest, event: WriteEvent): Reason | undefined {
  if (request.result?.hasScopeAttributes) return 'resultReadsOtherRows';
  // After a wait for the row's lock, only a second statement sees what its holder did to other rows.
  if (request.lookupReadsOtherRows) return 'lookupReadsOtherRows';
  // The statement would write both rows before anyone could count them.
  if (!hasExactKey(table)) return 'keyMayRepeat';
  if (!returningIsFinal(table.catalog, event)) return 'returningIsNotFinal';
  return undefined;
}

function obstacleToUpdate(table: Table, request: WriteRequest): Reason | undefined {
  const { change } = request;
  // The hook may hide the row, or change the values that the update starts from.
  if (hasAfterFind(table)) return 'afterFindSeesRow';
  if (change?.needsStoredRow || change?.mayBeLossy || change?.isComputedFromStoredRow) return 'needsStoredRow';
  return obstacleToSkippingLock(table, request, 'update') ?? obstacleToCheckingResult(table, request, ['update']);
}

function obstacleToUpsert(table: Table, request: WriteRequest): Reason | undefined {
  const { upsert, change, result } = request;
  // DO NOTHING returns no row, and DO UPDATE would move the version.
  if (!upsert?.changesExistingRow) return 'nothingToChange';
  // Such a key is never inserted, so this is an update.
  if (upsert.isByAutoIncrementKey) return obstacleToUpdate(table, request);
  if (!fitsOnConflict(table, request)) return 'doesNotFitOnConflict';
  // DO UPDATE would store what the trigger has made of the proposed row.
  if (hasBeforeInsertTrigger(table.catalog)) return 'doesNotFitOnConflict';
  if (change?.mayBeLossy) return 'needsStoredRow';
  if (upsert.isScoped && hasAfterFind(table)) return 'afterFindSeesRow';
  if (upsert.isScoped && result?.hasScopeAttributes) return 'resultReadsOtherRows';
  const obstacle = obstacleToCheckingResult(table, request, ['insert', 'update']);
  if (obstacle) return obstacle;
  // DO UPDATE waits for the row's lock, and then still sees the other rows as they were.
  return request.lookupReadsOtherRows ? 'lookupReadsOtherRows' : undefined;
}

/** Whether `INSERT … ON CONFLICT DO UPDATE` can say what an upsert means. */
export function fitsOnConflict({ catalog, model }: Table, { upsert, change }: WriteRequest): boolean {
  const isPlainTable = (catalog?.kind === 'r' || catalog?.kind === 'p') && !catalog.redirects;
  if (!isPlainTable || !upsert?.hasArbiterIndex || !upsert.rowsAreAlike) return false;
  if (change?.isComputedFromStoredRow) return false;
  // Under `omitNull` the proposed row has a default where the update must write NULL.
  return !change?.needsStoredRow && !omitsNull(model, '');
}

/** One row needs nothing around its statement, which PostgreSQL undoes by itself if it fails. */
function needsRollback({ catalog }: Table, { rowCount, transaction, result }: WriteRequest): boolean {
  // Some rows may have been written when another turns out to be missing.
  if (rowCount > 1) return true;
  // A failed statement would abort the whole transaction.
  if (transaction !== 'none') return true;
  // A rule or an inheriting table may have taken a row that RETURNING does not show.
  return result?.mayFail === true || catalog?.redirects === true;
}

/**
 * A row that does not exist yet cannot be locked in key order, so two lists that share unique values could deadlock.
 * An advisory lock prevents that. A transaction that is already open takes none: it could cross with its row locks.
 */
function locksInserts(
  operation: WriteOperation,
  { uniques }: Table,
  { rowCount, transaction, upsert }: WriteRequest,
): boolean {
  // It must know whether it has had to wait.
  if (upsert?.takesInsertTurn) return false;
  const inserts = operation === 'create' || operation === 'upsert';
  if (!inserts || rowCount < 2 || transaction === 'open') return false;
  return uniques.some(({ columns }) => !columns.some(({ autoIncrement }) => autoIncrement));
}

/** The instance writer's statement returns its whole row, which can be the result if that is all the result has. */
function readsBack(writer: WriterKind, table: Table, { rowCount, result, policy }: WriteRequest): boolean {
  if (writer === 'bulk' || rowCount > 1) return true;
  if (result?.hasMoreThanColumns || result?.hasScopeAttributes) return true;
  return policy === 'readsOtherRows' || !returningIsFinalForSave(table);
}

export const returningIsFinalForSave = ({ catalog }: Table): boolean =>
  returningIsFinal(catalog, 'insert') && returningIsFinal(catalog, 'update');
