// The end of a write's transaction: its rows must still be in the scope, and are then the result.

import { CrudError, fieldError } from '../../errors/crud-error.js';
import { hasAfterFind } from '../../model/hooks.js';
import { isAllowed, withAllowed } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { TRUE } from '../../sql/conditions.js';
import type { Sql } from '../../sql/sql.js';
import { sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { lookUp } from '../lookup.js';
import { results } from '../results/results.js';
import type { ResultShape } from '../results/shape.js';
import { resultShape } from '../results/shape.js';
import { selectListOf } from './preload.js';

/** A row as the statement that wrote it has returned it. */
export interface ReturnedRow {
  row: DbRow;
  /** How many statements the transaction had sent by then. Any later one may have changed the row again. */
  statementsSent: number;
}

/** A row that has been inserted or updated in the transaction. */
export interface WrittenRow {
  key: Tuple;
  data: Pick<ParsedRow, 'path' | 'links' | 'nested'>;
  created?: boolean;
  /** Only the instance writer has this. */
  returned?: ReturnedRow;
}

/** The `data` of a row that is written with no related ones. */
export const withoutRelated = (path: string): WrittenRow['data'] => ({ path, links: [], nested: [] });

export interface WriteOutcome {
  result: unknown;
  created: boolean;
  /** Unless the write was a single statement. */
  key?: Tuple;
}

interface Reading {
  /** Of the results, if the call has any. */
  shape?: ResultShape;
  /** See `TransactionPlan`. */
  readsBack: boolean;
}

/** Checks that written rows are still in the scope, and with a shape reads their results. */
export async function checkAndRead(call: Call, written: WrittenRow[], reading: Reading): Promise<WriteOutcome[]> {
  const { policy } = call.scopes.of(call.resource);
  const shape = reading.shape ?? shapeForAfterFind(call);
  let finished: unknown[] = [];
  if (shape || policy !== TRUE) {
    // The plan knows nothing of a shape that only `afterFind` needs.
    const readsBack = reading.readsBack || shape !== reading.shape;
    const returned = readsBack ? undefined : currentReturnedRow(call, written);
    const rows = returned ? [returned] : await readBack(call, written, shape);
    const escaped = written[rows.findIndex((row) => !isAllowed(row))];
    if (escaped) throw outOfScope(escaped.data.path);
    if (shape) finished = await writtenResults(call, shape, rows);
  }
  return written.map(({ key, created = false }, index) => ({ result: finished[index], created, key }));
}

/** A nested row has no result of its own, but must pass `afterFind` as one would. */
function shapeForAfterFind({ parent, resource }: Call): ResultShape | undefined {
  if (!parent || !hasAfterFind(resource.table)) return undefined;
  return resultShape(resource, { include: {}, select: [] });
}

/** The one written row as its statement returned it, if that shows it to be in the scope and no statement has followed. */
function currentReturnedRow({ level }: Call, written: WrittenRow[]): DbRow | undefined {
  const returned = written.length === 1 ? written[0]?.returned : undefined;
  if (!returned || returned.statementsSent !== level?.statementCount) return undefined;
  return isAllowed(returned.row) ? returned.row : undefined;
}

async function readBack(call: Call, written: WrittenRow[], shape?: ResultShape): Promise<DbRow[]> {
  const list = shape ? await selectListOf(call, shape) : sql`1`;
  const keys = written.map(({ key }) => key);
  return reread(call, keys, withAllowed(list, call.scopes.of(call.resource).policy));
}

/** The results for written rows. One that an `afterFind` hook takes out is not the caller's to write. */
export async function writtenResults(call: Call, shape: ResultShape, rows: DbRow[]): Promise<unknown[]> {
  const finished = await results(call, shape, rows);
  if (finished.length < rows.length) throw outOfScope('data');
  return finished;
}

const outOfScope = (path: string) =>
  fieldError('OUT_OF_SCOPE', path, 'The row would be outside the scope of this call');

/** The rows as they are now, with whatever defaults, triggers and hooks have done to them. */
export async function reread(call: Call, keys: Tuple[], list: Sql): Promise<DbRow[]> {
  const { table } = call.resource;
  const rows = await lookUp(call, table, { columns: table.key, tuples: keys, list });
  if (rows.every((row) => row !== undefined)) return rows;
  // A view or a row policy no longer shows it.
  if (table.catalog?.rowSecurity || table.catalog?.kind === 'v') throw outOfScope('data');
  throw new CrudError('INTERNAL', `A written ${table.name} cannot be found again by its key`);
}
