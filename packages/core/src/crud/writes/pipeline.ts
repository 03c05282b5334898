// Runs a write in the way that `planWrite` chooses. Each operation parses its input, and says how to do it either way.

import { wasCreated } from '../../query/upsert.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { advisoryLock, inTransaction, tryInNewLevel } from '../call/transactions.js';
import type { ResultShape } from '../results/shape.js';
import { withLedger } from './deferred-constraints.js';
import { pointedAtConstraint } from './errors/field-errors.js';
import { pointedAtAdjustments } from './input/increment-and-merge.js';
import type {
  Attempt,
  FallBack,
  SingleStatementPlan,
  TransactionPlan,
  WriteOperation,
  WriteRequest,
} from './plan-write.js';
import { planTransaction, planWrite } from './plan-write.js';
import { preloadScopes } from './preload.js';
import type { WriteOutcome, WrittenRow } from './read-back.js';
import { writtenResults } from './read-back.js';
import type { PendingRow } from './rows/pending-row.js';

/**
 * Writes what a row's data holds for its relations. A nested write is itself a write, so the operations are handed this
 * and do not import it.
 */
export interface RelatedWriter {
  /** Creates the `belongsTo` rows that `rows` will refer to, and gives `rows` their foreign keys. */
  before(call: Call, rows: ParsedRow[]): Promise<void>;
  /** Arranges for the model's validators and hooks to see the related rows of rows that are about to be written. */
  prepare(call: Call, rows: RowToWrite[]): Promise<void>;
  /** Writes the links and the children of rows that have been written, and so are locked, unless that has been done. */
  after(call: Call, written: WrittenRow[]): Promise<void>;
}

export interface RowToWrite {
  pending: PendingRow;
  data: ParsedRow;
}

export interface Write {
  operation: WriteOperation;
  request: WriteRequest;
  rows?: ParsedRow[];
  /** Of the results, if the call has any. */
  shape?: ResultShape;
  /** Its RETURNING must have the columns of `shape`. */
  singleStatement?(call: Call, shape: ResultShape): Promise<Attempt>;
  inTransaction(call: Call, plan: TransactionPlan): Promise<WriteOutcome[]>;
}

export async function runWrite(call: Call, write: Write): Promise<WriteOutcome[]> {
  const { rows = [], shape } = write;
  const plan = planWrite(write.operation, call.resource.table, write.request);
  await preloadScopes(call, shape, rows);
  try {
    if (plan.mode === 'transaction') return await runTransaction(call, write, plan);
    const tried = await runSingleStatement(call, write, plan);
    if ('outcomes' in tried) return tried.outcomes;
    const fallBack = planTransaction(write.operation, call.resource.table, write.request, tried.fallBack);
    return await runTransaction(call, write, fallBack);
  } catch (error) {
    throw rows.length > 0 ? pointedAtAdjustments(pointedAtConstraint(call, error), rows) : error;
  }
}

function runTransaction(call: Call, write: Write, plan: TransactionPlan): Promise<WriteOutcome[]> {
  return inTransaction(call, async (inner) => {
    if (plan.locksInserts) await advisoryLock(inner, 'inserts');
    const { rowCount, result, writesRelatedRows } = write.request;
    const isOneRow = result !== undefined && rowCount <= 1 && !writesRelatedRows;
    const work = (ledgered: Call) => write.inTransaction(ledgered, plan);
    return isOneRow ? work(inner) : withLedger(inner, work);
  });
}

type Tried = { outcomes: WriteOutcome[] } | { fallBack: FallBack };

function runSingleStatement(call: Call, { singleStatement, shape }: Write, plan: SingleStatementPlan): Promise<Tried> {
  if (!singleStatement || !shape) throw new Error('A write with no single statement was planned as one');
  const send = async (inner: Call): Promise<Tried> => {
    if (plan.locksInserts) await advisoryLock(inner, 'inserts');
    const attempt = await singleStatement(inner, shape);
    if ('fallBack' in attempt) return attempt;
    const results = await writtenResults(inner, shape, attempt.rows);
    return { outcomes: attempt.rows.map((row, index) => ({ result: results[index], created: wasCreated(row) })) };
  };
  return plan.needsRollback ? tryInNewLevel(call, send, (tried) => 'outcomes' in tried) : send(call);
}
