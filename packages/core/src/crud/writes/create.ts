import type { Model } from 'sequelize';
import type { Table } from '../../model/table.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { writesRelated } from '../../schema/data/row-data.js';
import type { CreateInput } from '../../schema/inputs.js';
import { join, sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import type { ResultShape } from '../results/shape.js';
import { resultShape } from '../results/shape.js';
import { skippedInsert } from '../row-errors.js';
import { checkForeignKeys } from './foreign-keys.js';
import { eachRow, parseRows } from './input/parse-rows.js';
import type { RelatedWriter } from './pipeline.js';
import { runWrite } from './pipeline.js';
import type { Attempt } from './plan-write.js';
import { selectListOf } from './preload.js';
import type { WriteOutcome } from './read-back.js';
import { checkAndRead } from './read-back.js';
import { insertAll } from './rows/bulk-writer.js';
import type { PendingRow } from './rows/pending-row.js';
import { isChanged, pendingInsert } from './rows/pending-row.js';
import { insertRows, validateAndChooseWriter } from './rows/row-writer.js';
import { checksOf, errorsBeforeKeyChecks, fallBackOnFailedCheck } from './single-statement.js';
import { writeRequest } from './write-request.js';
export async function create(call: Call, input: CreateInput, related: RelatedWriter): Promise<unknown> {
  const rows = await parseRows(call, 'create', [{ path: 'data', data: input.data }]);
  const [outcome] = await createRows(call, rows, { related, shape: resultShape(call.resource, input) });
  return outcome?.result;
}

export async function createMany(
  call: Call,
  input: CreateInput<unknown[]>,
  related: RelatedWriter,
): Promise<unknown[]> {
  const rows = await parseRows(call, 'create', eachRow(input.data));
  if (rows.length === 0) return [];
  const outcomes = await createRows(call, rows, { related, shape: resultShape(call.resource) });
  return outcomes.map(({ result }) => result);
}

interface Creation {
  related: RelatedWriter;
  /** With no shape, the outcomes have keys in place of results. */
  shape?: ResultShape;
  /** For each row, the instance that its parent's hooks have seen, and may have changed. */
  drafts?: (Model | undefined)[];
  /** Shown each row before it is inserted. Hooks will change its instance in place. */
  onPendingRow?(pending: PendingRow, index: number): void;
}

export async function createRows(call: Call, rows: ParsedRow[], creation: Creation): Promise<WriteOutcome[]> {
  const { related, shape, drafts, onPendingRow } = creation;
  const { table } = call.resource;
  const buildRows = () => rows.map((row, index) => withDraftValues(table, pendingInsert(table, row), drafts?.[index]));
  // A row whose `belongsTo` is yet to be created lacks its foreign key.
  const builtEarly = rows.some(createsReferencedRow) ? undefined : buildRows();
  // Bad input takes no connection. In a transaction, a validator's query must wait until it can join the write.
  const validatorMayQuery = call.level !== undefined && table.validators === 'row';
  const validatorMayReadRelated = table.validators === 'row' && rows.some(writesRelated);
  if (builtEarly && !validatorMayQuery && !validatorMayReadRelated)
    await validateAndChooseWriter(call, 'create', { table, rows: builtEarly });

  return runWrite(call, {
    operation: 'create',
    request: writeRequest(call, { rows, shape }),
    rows,
    shape,
    singleStatement: (inner, returning) => insertReturning(inner, builtEarly ?? buildRows(), returning),
    async inTransaction(inner, { readsBack }) {
      await related.before(inner, rows);
      const pendingRows = builtEarly ?? buildRows();
      if (onPendingRow) pendingRows.forEach(onPendingRow);
      await checkForeignKeys(inner, pendingRows);
      await related.prepare(
        inner,
        pendingRows.map((pending, index) => ({ pending, data: rows[index] as ParsedRow })),
      );
      const inserted = await insertRows(inner, table, pendingRows);
      const written = inserted.map((row, index) => ({ ...row, data: rows[index] as ParsedRow, created: true }));
      await related.after(inner, written);
      return checkAndRead(inner, written, { shape, readsBack });
    },
  });
}

/** What the server sets, such as the foreign key, is not the draft's to say. */
function withDraftValues({ columns }: Table, pending: PendingRow, draft: Model | undefined): PendingRow {
  if (!draft) return pending;
  for (const name of columns.keys()) {
    const value = draft.dataValues[name];
    if (value !== undefined && !pending.assigned?.includes(name)) pending.instance.setDataValue(name, value);
  }
  return pending;
}

const createsReferencedRow = ({ nested }: ParsedRow): boolean =>
  nested.some(({ relation }) => relation.kind === 'belongsTo');

async function insertReturning(call: Call, rows: PendingRow[], shape: ResultShape): Promise<Attempt> {
  const { table } = call.resource;
  const writer = await validateAndChooseWriter(call, 'create', { table, rows });
  if (writer === 'instance') return { fallBack: 'asyncValidator' };
  const columns = table.stored.filter((column) => rows.some((pending) => isChanged(pending, column)));
  const list = await selectListOf(call, shape);
  const checks = await checksOf(call, shape, { columns, events: ['insert'] });
  const sending = insertAll(call, table, rows, sql`RETURNING ${join([list, ...checks])}`);
  const attempt = await fallBackOnFailedCheck(sending, errorsBeforeKeyChecks(call, columns));
  if ('rows' in attempt && attempt.rows.length < rows.length) throw skippedInsert(table);
  return attempt;
}
