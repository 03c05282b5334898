import type { Transaction } from 'sequelize';
import { literalOf } from '../../model/column-types.js';
import type { Table } from '../../model/table.js';
import type { Stored } from '../../query/selection.js';
import { columnOf, fromTable } from '../../query/sources.js';
import { isAmong } from '../../query/tuples.js';
import type { Call } from '../call.js';
import { notFound } from '../not-found.js';
import { editable } from './draft.js';
import { hooksDestroy, hooksRestore } from './hooks.js';

/** Rows that have been selected with `wholeRow`, and locked in `transaction`. */
export interface Locked {
  table: Table;
  rows: Stored[];
  transaction: Transaction;
}

/** Deletes rows, softly if the model is paranoid. */
export async function removeRows(call: Call, locked: Locked): Promise<void> {
  const { table, rows } = locked;
  if (rows.length === 0) return;
  if (hooksDestroy(table)) await oneByOne(call, locked, 'destroy');
  else if (table.deletedAt) await setDeletedAt(call, locked, new Date());
  else await call.execute(`DELETE FROM ${fromTable(table)} WHERE ${isAmong(table, rows)}`);
}

export async function restoreRows(call: Call, locked: Locked): Promise<void> {
  if (locked.rows.length === 0) return;
  if (hooksRestore(locked.table)) await oneByOne(call, locked, 'restore');
  else await setDeletedAt(call, locked, locked.table.deletedAt?.attribute.defaultValue);
}

async function oneByOne(
  call: Call,
  { table, rows, transaction }: Locked,
  method: 'destroy' | 'restore',
): Promise<void> {
  for (const instance of await editable(call, table, rows)) {
    if (!instance) throw notFound(table);
    await instance[method](call.queryOptions(transaction));
  }
}

async function setDeletedAt(call: Call, { table, rows }: Locked, value: unknown): Promise<void> {
  const { deletedAt, updatedAt, version } = table;
  const changes = [
    deletedAt && `${deletedAt.sql} = ${literalOf(deletedAt.type, value)}`,
    updatedAt && `${updatedAt.sql} = ${literalOf(updatedAt.type, new Date())}`,
    version && `${version.sql} = ${columnOf(table, version)} + 1`,
  ];
  await call.execute(
    `UPDATE ${fromTable(table)} SET ${changes.filter(Boolean).join(', ')} WHERE ${isAmong(table, rows)}`,
  );
}
