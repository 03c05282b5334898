// One change can be for a thousand rows, each with a large value or about to get one. They are updated in batches, so
// that the memory held follows the size of the input, and not that times the rows.

import type { Table } from '../../model/table.js';
import { keyOf, omittedBytes } from '../../query/selection.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { byteCounter, inBatches } from '../../util/batches.js';
import { pick } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { lookUp } from '../lookup.js';
import { listToAdjust } from './input/increment-and-merge.js';
import { mayShare } from './rows/pending-row.js';
import type { RowChange } from './update.js';

export function changesInBatches(table: Table, changes: RowChange[]): RowChange[][] {
  if (changes.length < 2) return [changes];
  const bytesOf = byteCounter();
  const copied = new Set(
    [...table.columns.values()].filter((column) => !mayShare(table, column)).map(({ name }) => name),
  );
  // The data of a change with adjustments may be parsed again for each row.
  const heldByEachRow = ({ values, adjustments }: ParsedRow) =>
    adjustments ? [values, adjustments.increment, adjustments.merge] : pick(values, (name) => copied.has(name));
  return inBatches(changes, ({ row, data }) => omittedBytes(row) + bytesOf(heldByEachRow(data)));
}

/** The changes with whole rows, where those have been locked with `smallValuesList`. */
export async function withLargeValues(call: Call, changes: RowChange[]): Promise<RowChange[]> {
  if (changes.every(({ row }) => omittedBytes(row) === 0)) return changes;
  const { table } = call.resource;
  const list = listToAdjust(
    table,
    changes.map(({ data }) => data),
  );
  const tuples = changes.map(({ row }) => keyOf(table, row));
  const rows = await lookUp(call, table, { columns: table.key, tuples, list });
  // An earlier row's hook may have deleted one.
  return changes.flatMap((change, index) => {
    const row = rows[index];
    return row ? { ...change, row } : [];
  });
}
