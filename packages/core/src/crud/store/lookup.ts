import type { Table } from '../../model/table.js';
import { type Lookup, lookupSql } from '../../query/lookup.js';
import { type Stored, selecting, storedList } from '../../query/selection.js';
import { POSITION } from '../../query/tuples.js';
import type { Call } from '../call.js';

/** For each tuple, the row that has it, if there is one. */
export async function lookUp(call: Call, table: Table, lookup: Lookup): Promise<(Stored | undefined)[]> {
  const rows = new Array<Stored | undefined>(lookup.tuples.length).fill(undefined);
  if (rows.length === 0) return rows;
  for (const row of await call.select(lookupSql(table, lookup))) rows[row[POSITION] as number] = row;
  return rows;
}

/** The select list for rows that will be written: validators and hooks see every column, hidden or not. */
export const wholeRow = (table: Table): string => storedList(table, selecting([...table.columns.values()], table.key));

export const keyList = (table: Table): string => storedList(table, selecting([], table.key));
