// A call never deletes a row that it is writing. Relations can lead back to one: a row may be its own parent, or one
// bulk call may name a parent and its child.

import { mayFilterBySession } from '../../catalog/catalog.js';
import { fieldError } from '../../errors/crud-error.js';
import { customizesDestroy } from '../../model/hooks.js';
import type { Table } from '../../model/table.js';
import type { DbRow } from '../../query/selection.js';
import { keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { identityOf } from '../../query/tuples.js';
import { sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { ledgerOf } from '../call/write-ledger.js';
import { lookUp } from '../lookup.js';
import type { RowTarget } from './targets.js';

export function noteStoredRows(call: Call, rows: DbRow[]): void {
  if (rows.length === 0) return;
  call.ledger?.rows.push({ call, keys: rows.map((row) => keyOf(call.resource.table, row)), areNew: false });
}

export function noteNewRows(call: Call, keys: Tuple[]): void {
  if (keys.length > 0) call.ledger?.rows.push({ call, keys, areNew: true });
}

const tableNameOf = ({ resource }: Call): string => resource.table.sql.text;

const deletesWrittenRow = ({ name }: Table, target: RowTarget | undefined) =>
  fieldError('VALIDATION', target?.idPath ?? 'data', `This would delete a ${name} that the same call writes`);

/** `rows` are those that the targets of a nested delete name, in the same order. */
export function refuseRowsInWrite(call: Call, targets: RowTarget[], rows: DbRow[]): void {
  const { table } = call.resource;
  const ofTable = ledgerOf(call).rows.filter((entry) => tableNameOf(entry.call) === table.sql.text);
  const written = new Set(ofTable.flatMap(({ keys }) => keys.map(identityOf)));
  const index = rows.findIndex((row) => written.has(identityOf(keyOf(table, row))));
  if (index >= 0) throw deletesWrittenRow(table, targets[index]);
}

/** After a nested delete: `ON DELETE CASCADE`, or a hook, may have taken such a row along. */
export async function refuseCascadeIntoWrite(call: Call, targets: RowTarget[]): Promise<void> {
  const hasHooks = customizesDestroy(call.resource.table);
  const byTable = new Map<string, { table: Table; tuples: Tuple[] }>();
  for (const { call: writer, keys, areNew } of ledgerOf(call).rows) {
    const { table } = writer.resource;
    // Under a view or a row policy, a row that is not found may only have left its bounds.
    if (areNew || mayFilterBySession(table.catalog) || !(hasHooks || table.catalog?.foreignKeys.length)) continue;
    const known = byTable.get(table.sql.text) ?? { table, tuples: [] };
    for (const key of keys) known.tuples.push(key);
    byTable.set(table.sql.text, known);
  }
  for (const { table, tuples } of byTable.values()) {
    const rows = await lookUp(call, table, { columns: table.key, tuples, list: sql`1` });
    if (rows.includes(undefined)) throw deletesWrittenRow(table, targets[0]);
  }
}
