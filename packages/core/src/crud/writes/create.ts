import { customizesCreate } from '../../model/hooks.js';
import type { DbRow } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { CreateInput } from '../../schema/inputs.js';
import { join, sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { createReferenced, createsReferenced } from '../nested/belongs-to.js';
import { type ResultShape, resultShape } from '../results/shape.js';
import { checkReferences } from './foreign-keys.js';
import { eachRow, readData } from './input/parse-rows.js';
import { finish, type Outcome, write } from './pipeline.js';
import { listOf } from './preload.js';
import { canInsertByStatement, insertByStatement, skippedInsert } from './rows/bulk-writer.js';
import { isChanged, type PendingRow, pendingInsert } from './rows/pending-row.js';
import { insertRows } from './rows/row-writer.js';
import { canBeDirect, checksOf, errorsBeforeKeyChecks, unlessUnsure } from './single-statement.js';

export async function create(call: Call, input: CreateInput): Promise<unknown> {
  const rows = await readData(call, 'create', [{ path: 'data', data: input.data }]);
  const [outcome] = await createRows(call, rows, resultShape(call.resource, input));
  return outcome?.result;
}

export async function createMany(call: Call, input: CreateInput<unknown[]>): Promise<unknown[]> {
  const rows = await readData(call, 'create', eachRow(input.data));
  return rows.length > 0 ? (await createRows(call, rows, resultShape(call.resource))).map(({ result }) => result) : [];
}

/** With no shape, the outcomes have keys in place of results. */
export async function createRows(
  call: Call,
  rows: ParsedRow[],
  shape?: ResultShape,
  onDraft?: (pending: PendingRow, index: number) => void,
): Promise<Outcome[]> {
  const { table } = call.resource;
  const pendingRowsOf = () => rows.map((row) => pendingInsert(table, row));
  const known = rows.some(createsReferenced) ? undefined : pendingRowsOf();
  // Bad input takes no connection. In a transaction, a validator's query must wait until it can join the write.
  const mayQuery = call.level !== undefined && table.validators === 'row';
  if (known && !mayQuery) await canInsertByStatement(call, table, known);
  const isDirect = known && shape && !customizesCreate(table) && canBeDirect(call, { rows, shape, events: ['insert'] });
  const direct = isDirect ? () => insertDirectly(call, known, shape) : undefined;
  const apply = async () => {
    await createReferenced(call, rows);
    const pendingRows = known ?? pendingRowsOf();
    if (onDraft) pendingRows.forEach(onDraft);
    await checkReferences(call, pendingRows);
    const keys = await insertRows(call, table, pendingRows);
    return rows.map((data, index) => ({ data, key: keys[index] as Tuple, created: true }));
  };
  return write(call, { rows, shape, inserts: true, direct, apply }, finish);
}

async function insertDirectly(call: Call, pendingRows: PendingRow[], shape: ResultShape): Promise<DbRow[] | undefined> {
  const { table } = call.resource;
  if (!(await canInsertByStatement(call, table, pendingRows))) return undefined;
  const columns = table.stored.filter((column) => pendingRows.some((pending) => isChanged(pending, column)));
  const list = join([await listOf(call, shape), ...(await checksOf(call, shape, { columns, events: ['insert'] }))]);
  const stored = await insertByStatement(call, table, pendingRows, sql`RETURNING ${list}`).catch(
    unlessUnsure(errorsBeforeKeyChecks(call, columns)),
  );
  if (stored && stored.length < pendingRows.length) throw skippedInsert(table);
  return stored;
}
