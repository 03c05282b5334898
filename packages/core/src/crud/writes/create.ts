import { hooksCreate } from '../../model/hooks.js';
import type { Stored } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RowData } from '../../schema/data.js';
import type { CreateInput } from '../../schema/inputs.js';
import { join, sql } from '../../sql/sql.js';
import type { Call } from '../call.js';
import { createReferenced, createsReferenced } from '../nested/referenced.js';
import { resultShape, type Shape } from '../results/shape.js';
import { insertRows } from './apply.js';
import { canInsertByStatement, insertByStatement, skippedInsert } from './by-statement.js';
import { eachRow, readData } from './data.js';
import { canBeDirect, checksOf, unlessUnsure } from './direct.js';
import { type Draft, isChanged, newDraft } from './draft.js';
import { finish, type Outcome, write } from './pipeline.js';
import { listOf } from './preload.js';
import { checkReferences } from './references.js';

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
  rows: RowData[],
  shape?: Shape,
  onDraft?: (draft: Draft, index: number) => void,
): Promise<Outcome[]> {
  const { table } = call.resource;
  const draftsOf = () => rows.map((row) => newDraft(table, row));
  const known = rows.some(createsReferenced) ? undefined : draftsOf();
  // Bad input takes no connection. In a transaction, a validator's query must wait until it can join the write.
  const mayQuery = call.frame !== undefined && table.validators === 'row';
  if (known && !mayQuery) await canInsertByStatement(call, table, known);
  const isDirect = known && shape && !hooksCreate(table) && canBeDirect(call, { rows, shape, events: ['insert'] });
  const direct = isDirect ? () => insertDirectly(call, known, shape) : undefined;
  const apply = async () => {
    await createReferenced(call, rows);
    const drafts = known ?? draftsOf();
    if (onDraft) drafts.forEach(onDraft);
    await checkReferences(call, drafts);
    const keys = await insertRows(call, table, drafts);
    return rows.map((data, index) => ({ data, key: keys[index] as Tuple, created: true }));
  };
  return write(call, { rows, shape, inserts: true, direct, apply }, finish);
}

async function insertDirectly(call: Call, drafts: Draft[], shape: Shape): Promise<Stored[] | undefined> {
  const { table } = call.resource;
  if (!(await canInsertByStatement(call, table, drafts))) return undefined;
  const columns = table.stored.filter((column) => drafts.some((draft) => isChanged(draft, column)));
  const list = join([await listOf(call, shape), ...(await checksOf(call, shape, { columns, events: ['insert'] }))]);
  const stored = await insertByStatement(call, table, drafts, sql`RETURNING ${list}`).catch(unlessUnsure());
  if (stored && stored.length < drafts.length) throw skippedInsert(table);
  return stored;
}
