import type { Table } from '../model/table.js';
import { type Lookup, lookupSql } from '../query/lookup.js';
import type { DbRow } from '../query/selection.js';
import { POSITION } from '../query/tuples.js';
import type { Call } from './call/call.js';
import { multipleResults } from './row-errors.js';

/** Puts each row at the position that it says it has, among `count`. */
export function byPosition(table: Table, found: DbRow[], count: number): (DbRow | undefined)[] {
  const rows = new Array<DbRow | undefined>(count).fill(undefined);
  for (const row of found) {
    const position = Number(row[POSITION]);
    if (rows[position]) throw multipleResults(table);
    rows[position] = row;
  }
  return rows;
}

/** For each tuple, the one row that has it, if there is one. */
export async function lookUp(call: Call, table: Table, lookup: Lookup): Promise<(DbRow | undefined)[]> {
  const { length } = lookup.tuples;
  return length === 0 ? [] : byPosition(table, await call.select(lookupSql(table, lookup)), length);
}
