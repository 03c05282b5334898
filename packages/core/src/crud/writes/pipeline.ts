// Every write is: parse, plan, apply, check, present. An operation parses and plans; this file does the rest.
import { CrudError, fieldError } from '../../errors/crud-error.js';
import { hasAfterFind } from '../../model/hooks.js';
import { isAllowed, withAllowed } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { wasCreated } from '../../query/upsert.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { TRUE } from '../../sql/conditions.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { setLinks } from '../links/ids-field.js';
import { lookUp } from '../lookup.js';
import { writeNested } from '../nested/nested.js';
import { mayFail, results } from '../results/results.js';
import { type ResultShape, resultShape } from '../results/shape.js';
import { pointAtCommit } from './errors/field-errors.js';
import { pointAtAdjustments } from './input/increment-and-merge.js';
import { listOf, loadRelations } from './preload.js';

/** A row that has been inserted or updated in the transaction. */
export interface Written {
  key: Tuple;
  data: Pick<ParsedRow, 'path' | 'links' | 'nested'>;
  created?: boolean;
}

/** The `data` of a row that is written with no related ones. */
export const unrelated = (path: string): Written['data'] => ({ path, links: [], nested: [] });

export interface Outcome {
  result: unknown;
  created: boolean;
  /** Unless the write was one statement. */
  key?: Tuple;
}

export interface Plan<Applied = Written[]> {
  rows?: ParsedRow[];
  /** Of the results, if the call has any. */
  shape?: ResultShape;
  /** Whether it may insert its rows. */
  inserts?: boolean;
  /**
   * The whole write as one statement, whose RETURNING is the result, if it can be one. It resolves to nothing if it
   * cannot vouch for the outcome, as when it finds no row. It has then changed nothing, and `apply` finds out why.
   */
  direct?: () => Promise<DbRow[] | undefined>;
  /** The write in steps, in a transaction: lock the rows, and change them. */
  apply(): Promise<Applied>;
}

/** Runs a write. `end` is what follows `apply`: `finish`, for all but a delete. */
export async function write<Applied>(
  call: Call,
  { rows = [], shape, inserts, direct, apply }: Plan<Applied>,
  end: (call: Call, applied: Applied, shape?: ResultShape) => Promise<Outcome[]>,
): Promise<Outcome[]> {
  await loadRelations(call, shape, rows);
  const takesTurn = inserts && rows.length > 1 && mayDeadlock(call);
  const failed = (error: unknown) => (rows.length > 0 ? pointAtCommit(call, error) : Promise.reject(error));
  if (direct && shape) {
    const once = async () => {
      if (takesTurn) await call.waitForOthers('inserts');
      const stored = await direct();
      const finished = stored && (await writtenResults(call, shape, stored));
      return stored?.map((row, index) => ({ result: finished?.[index], created: wasCreated(row) }));
    };
    // One row needs no transaction, unless its result might fail, the app has one to protect, or it may go elsewhere.
    const isAlone = rows.length <= 1 && !call.level && !mayFail(call, shape) && !call.resource.table.catalog?.redirects;
    const outcomes = await (isAlone ? once() : call.attempt(once).catch(failed)).catch((error) =>
      pointAtAdjustments(error, rows),
    );
    if (outcomes) return outcomes;
  }
  return call
    .transact(async () => {
      if (takesTurn) await call.waitForOthers('inserts');
      return end(call, await apply(), shape);
    })
    .catch(failed)
    .catch((error) => pointAtAdjustments(error, rows));
}

/**
 * A row that does not exist yet cannot be locked in key order, so two lists that share unique values could deadlock.
 * They take turns instead, except in a transaction that is already open: its locks and the turn could then cross.
 */
function mayDeadlock({ resource, joinsTransaction }: Call): boolean {
  return !joinsTransaction && resource.table.uniques.some(({ columns }) => !columns.some((own) => own.autoIncrement));
}

/** Writes the related rows of written ones, checks that those are still in the scope, and with a shape reads the results. */
export async function finish(call: Call, written: Written[], asked?: ResultShape): Promise<Outcome[]> {
  const { resource } = call;
  await setLinks(call, written);
  await writeNested(call, written);
  const { policy } = call.scopes.of(resource);
  // A nested row has no result of its own, but must pass `afterFind` as one would.
  const shape =
    asked ??
    (call.parent && hasAfterFind(resource.table) ? resultShape(resource, { include: {}, select: [] }) : undefined);
  const keys = written.map(({ key }) => key);
  let finished: unknown[] = [];
  if (shape || policy !== TRUE) {
    const list = shape ? await listOf(call, shape) : sql`1`;
    const rows = lastReturned(call, keys, shape) ?? (await reread(call, keys, withAllowed(list, policy)));
    const escaped = written[rows.findIndex((row) => !isAllowed(row))];
    if (escaped) throw outOfScope(escaped.data.path);
    if (shape) finished = await writtenResults(call, shape, rows);
  }
  return written.map(({ key, created = false }, index) => ({ result: finished[index], created, key }));
}

/** The one written row as its statement returned it, if no statement has followed that could have changed it. */
function lastReturned({ returned, level, resource }: Call, keys: Tuple[], shape?: ResultShape): DbRow[] | undefined {
  if (keys.length !== 1 || returned?.table !== resource.table || returned.sent !== level?.root.sent) return undefined;
  return isAllowed(returned.row) && !shape?.hasScopeAttributes && !shape?.includes.length && !shape?.expressions.length
    ? [returned.row]
    : undefined;
}

/** The results for written rows. One that an `afterFind` hook takes out is not the caller's to write. */
async function writtenResults(call: Call, shape: ResultShape, rows: DbRow[]): Promise<unknown[]> {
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
