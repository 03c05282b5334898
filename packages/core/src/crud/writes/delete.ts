import { hasAfterFind } from '../../model/hooks.js';
import { isUnwritable } from '../../query/lookup.js';
import type { DbRow } from '../../query/selection.js';
import { keyOf } from '../../query/selection.js';
import type { Filter } from '../../schema/input/where.js';
import type { TargetInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { afterFind, buildInstances } from '../results/instances.js';
import { results } from '../results/results.js';
import type { ResultShape } from '../results/shape.js';
import { resultShape } from '../results/shape.js';
import { notFound } from '../row-errors.js';
import { runWrite } from './pipeline.js';
import type { Attempt } from './plan-write.js';
import { selectListOf } from './preload.js';
import type { WriteOutcome } from './read-back.js';
import { reread } from './read-back.js';
import { deleteOrSoftDeleteSql } from './rows/bulk-writer.js';
import { deleteRows } from './rows/row-writer.js';
import { refuseCascadeIntoWrite, refuseRowsInWrite } from './rows-in-write.js';
import { fallBackOnFailedCheck, fallBackOnMissingRow } from './single-statement.js';
import type { ChosenRows, RowTarget } from './targets.js';
import { bulkConditionOf, findRowsToDelete, targetOf, targetSql } from './targets.js';
import { writeRequest } from './write-request.js';

/** A deleted row has no scope left to check. */
const asOutcomes = (results: unknown[]): WriteOutcome[] => results.map((result) => ({ result, created: false }));

export async function deleteOne(call: Call, input: TargetInput): Promise<unknown> {
  const target = await targetOf(call, input);
  const shape = resultShape(call.resource);
  const [outcome] = await runWrite(call, {
    operation: 'delete',
    request: writeRequest(call, { shape, condition: target.condition }),
    shape,
    singleStatement: (inner) => deleteReturning(inner, target, shape),
    inTransaction: async (inner) => asOutcomes(await lockAndDelete(inner, target, shape)),
  });
  return outcome?.result;
}

async function deleteReturning(call: Call, target: RowTarget, shape: ResultShape): Promise<Attempt> {
  const statement = deleteOrSoftDeleteSql(
    call.resource.table,
    await targetSql(call, [target]),
    await selectListOf(call, shape),
  );
  return fallBackOnMissingRow(await fallBackOnFailedCheck(call.execute(statement)));
}

async function lockAndDelete(call: Call, target: RowTarget, shape: ResultShape): Promise<unknown[]> {
  const { resource } = call;
  const { table } = resource;
  const { rows, condition } = await findRowsToDelete(call, { targets: [target] });
  const readResult = async () => {
    const current = await reread(call, [keyOf(table, rows[0] as DbRow)], await selectListOf(call, shape));
    const found = await results(call, shape, current);
    if (found.length === 0) throw notFound(table);
    return found;
  };
  // A soft delete leaves a row to read afterwards, with its new `deletedAt`.
  const before = table.deletedAt ? undefined : await readResult();
  await deleteRows(call, resource, rows, condition);
  return before ?? readResult();
}

export async function deleteMany(call: Call, { where }: { where: Filter }): Promise<{ count: number }> {
  return { count: await deleteAll(call, { match: await bulkConditionOf(call, where) }) };
}

/** Deletes the rows that targets name, or that a condition matches, and resolves to their number. */
export async function deleteAll(call: Call, chosen: ChosenRows): Promise<number> {
  const outcomes = await runWrite(call, {
    operation: 'delete',
    request: writeRequest(call, {}),
    async inTransaction(inner) {
      const { rows: found, condition } = await findRowsToDelete(inner, chosen);
      if ('match' in chosen) {
        await deleteRows(inner, inner.resource, found, condition);
        return asOutcomes(found);
      }
      const { targets } = chosen;
      refuseRowsInWrite(inner, targets, found);
      const rows = await keptByAfterFind(inner, targets, found);
      await deleteRows(inner, inner.resource, rows, condition);
      await refuseCascadeIntoWrite(inner, targets);
      return asOutcomes(rows);
    },
  });
  return outcomes.length;
}

/** A row that an `afterFind` hook takes out is not the caller's to delete. */
async function keptByAfterFind(call: Call, targets: RowTarget[], rows: DbRow[]): Promise<DbRow[]> {
  const { table } = call.resource;
  if (!hasAfterFind(table)) return rows;
  const instances = await afterFind(call, table, await buildInstances(call, table, 'whole', rows));
  const missing = targets.find(({ isImplied }, index) => !isImplied && !instances[index]);
  if (missing) throw notFound(table, missing.idPath);
  return rows.filter((row, index) => instances[index] && !isUnwritable(row));
}
