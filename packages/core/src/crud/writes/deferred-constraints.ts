// A `DEFERRABLE INITIALLY IMMEDIATE` constraint is checked after each statement, so one UPDATE may swap two values. A
// write that takes a statement for each row must be able to do the same, and so defers it until its own end.

import { hasDeferrableIndex } from '../../catalog/catalog.js';
import { appSetsConstraints } from '../../connection/transactions/constraint-modes.js';
import type { Table } from '../../model/table.js';
import { checkConstraintsSql, deferConstraintsSql, immediateDeferrablesSql } from '../../query/constraints.js';
import type { Sql } from '../../sql/sql.js';
import { raw } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import type { CallWork } from '../call/transactions.js';
import { WriteLedger } from '../call/write-ledger.js';
import { withFieldErrors } from './errors/field-errors.js';
import type { PendingRow } from './rows/pending-row.js';

/** Runs a write of several rows with a ledger, and then checks the constraints that it has deferred. */
export async function withLedger<T>(call: Call, work: CallWork<T>): Promise<T> {
  if (call.ledger) return work(call);
  const ledger = new WriteLedger();
  const result = await work(call.with({ ledger }));
  for (const { call: writer, names, rows } of ledger.deferred.values()) {
    if (names) await withFieldErrors(writer, rows, () => call.execute(checkConstraintsSql(names)));
  }
  return result;
}

/** To be called before rows are updated. */
export async function deferConstraints(call: Call, table: Table, rows: PendingRow[]): Promise<void> {
  const { ledger, level } = call;
  if (!ledger || !level || rows.length === 0 || !hasDeferrableIndex(table.catalog)) return;
  // An app that sets its constraints itself would not get its setting back.
  if (appSetsConstraints(level.root.transaction)) return;
  const earlier = ledger.deferred.get(table.sql.text);
  const stillHolds = earlier?.call.level !== undefined && level.isWithin(earlier.call.level);
  if (!stillHolds) {
    const names = earlier ? earlier.names : await namesToDefer(call, table);
    if (names) await call.execute(deferConstraintsSql(names));
    ledger.deferred.set(table.sql.text, { call, names, rows: earlier?.rows ?? [] });
  }
  noteUncheckedRows(call, table, rows);
}

async function namesToDefer(call: Call, table: Table): Promise<Sql | undefined> {
  const [found] = await call.select(immediateDeferrablesSql(table));
  return typeof found?.names === 'string' ? raw(found.names) : undefined;
}

export function noteUncheckedRows({ ledger }: Call, table: Table, rows: PendingRow[]): void {
  const deferred = ledger?.deferred.get(table.sql.text);
  if (deferred) for (const pending of rows) deferred.rows.push(pending);
}
