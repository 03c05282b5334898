import type { Transaction } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { keyOf, type Stored } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RowData } from '../../schema/data.js';
import type { CreateInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { resultShape, type Shape } from '../results/shape.js';
import { type Draft, draftTuple, newDraft } from '../store/draft.js';
import { hooksCreate } from '../store/hooks.js';
import { insertDrafts, prepareDrafts, saveDraft } from '../store/insert.js';
import { keyList } from '../store/lookup.js';
import { clearRelations, eachRow, readData } from './data.js';
import { directly, finishWrite, isDirect, writtenResults } from './finish.js';
import { inTurn } from './in-turn.js';
import { checkReferences } from './references.js';

export async function create(call: Call, input: CreateInput): Promise<unknown> {
  const rows = await readData(call, 'create', [['data', input.data]]);
  const [row] = await createRows(call, rows, resultShape(call.resource, input));
  return row;
}

export async function createMany(call: Call, input: CreateInput<unknown[]>): Promise<unknown[]> {
  const rows = await readData(call, 'create', eachRow(input.data));
  return rows.length > 0 ? createRows(call, rows, resultShape(call.resource)) : [];
}

async function createRows(call: Call, rows: RowData[], shape: Shape): Promise<unknown[]> {
  const { resource } = call;
  const { table } = resource;
  const drafts = rows.map((row) => newDraft(table, row));
  const hooked = hooksCreate(table);
  await clearRelations(call, shape, rows);
  if (!hooked) await prepareDrafts(call, table, drafts);
  await checkReferences(call, drafts);

  if (!hooked && isDirect(call, rows)) {
    const insert = async () => writtenResults(call, shape, await insertAll(call, drafts, shape.list));
    return directly(call, { shape, count: rows.length }, insert);
  }
  return inTurn(call, drafts.length, async (transaction) => {
    const keys = hooked
      ? await saveEach(call, drafts, transaction)
      : (await insertAll(call, drafts, keyList(table))).map((row) => keyOf(table, row));
    const written = rows.map((data, index) => ({ data, key: keys[index] as Tuple }));
    return finishWrite(call, written, { shape, transaction });
  });
}

async function saveEach(call: Call, drafts: Draft[], transaction: Transaction): Promise<Tuple[]> {
  for (const draft of drafts) await saveDraft(call, draft, transaction);
  return drafts.map((draft) => draftTuple(draft, call.resource.table.key));
}

async function insertAll(call: Call, drafts: Draft[], list: string): Promise<Stored[]> {
  const { table } = call.resource;
  const inserted = await insertDrafts(call, table, { drafts, tail: `RETURNING ${list}` });
  if (inserted.length === drafts.length) return inserted;
  throw new CrudError('INTERNAL', `A trigger has skipped the insert of a ${table.name}`);
}
