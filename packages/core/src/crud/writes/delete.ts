import { returningIsFinal } from '../../catalog/triggers.js';
import { CrudError } from '../../errors/crud-error.js';
import { customizesDestroy, hasAfterFind } from '../../model/hooks.js';
import { hasExactKey } from '../../model/table.js';
import { isLive, withLive } from '../../query/lookup.js';
import { type DbRow, keyOf, wholeRow } from '../../query/selection.js';
import type { Filter } from '../../schema/input/where.js';
import type { TargetInput } from '../../schema/inputs.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { notFound } from '../not-found.js';
import { afterFind, buildInstances } from '../results/instances.js';
import { mayFail, results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { finish, type Outcome, reread, unrelated, write } from './pipeline.js';
import { listOf } from './preload.js';
import { deleteRows, removeSql, restoreRows } from './rows/row-writer.js';
import { unlessUnsure } from './single-statement.js';
import {
  dependsOnOtherRows,
  findDoomed,
  lockTargets,
  planMatching,
  type RowTarget,
  targetOf,
  targetSql,
} from './targets.js';

/** A deleted row has no scope left to check, and its result is read by `apply`. */
const asTheyAre = async (_: Call, rows: unknown[]): Promise<Outcome[]> =>
  rows.map((result) => ({ result, created: false }));

export async function remove(call: Call, input: TargetInput): Promise<unknown> {
  const { resource } = call;
  const { table } = resource;
  const target = await targetOf(call, input);
  const shape = resultShape(resource);
  const looksAround = shape.hasScopeAttributes || shape.readsOtherRows || dependsOnOtherRows(call, target);
  const isPlain = !customizesDestroy(table) && !mayFail(call, shape) && !looksAround && hasExactKey(table);
  const directly = async () => {
    const statement = removeSql(table, await targetSql(call, [target]), await listOf(call, shape));
    const stored = await call.execute(statement).catch(unlessUnsure());
    return stored?.length ? stored : undefined;
  };
  const direct =
    isPlain && returningIsFinal(table.catalog, table.deletedAt ? 'update' : 'delete') ? directly : undefined;

  const apply = async () => {
    const { rows, condition } = await findDoomed(call, { targets: [target] });
    const read = async () => {
      const found = await results(
        call,
        shape,
        await reread(call, [keyOf(table, rows[0] as DbRow)], await listOf(call, shape)),
      );
      if (found.length === 0) throw notFound(table);
      return found;
    };
    // A soft delete leaves a row to read afterwards, with its new `deletedAt`.
    const before = table.deletedAt ? undefined : await read();
    await deleteRows(call, resource, rows, condition);
    return before ?? read();
  };
  const [outcome] = await write(call, { shape, direct, apply }, asTheyAre);
  return outcome?.result;
}

export async function deleteMany(call: Call, { where }: { where: Filter }): Promise<{ count: number }> {
  return { count: await deleteAll(call, { match: await planMatching(call, where) }) };
}

/** Deletes the rows that targets name, or that a condition matches, and resolves to their number. */
export async function deleteAll(call: Call, named: { targets?: RowTarget[]; match?: Sql }): Promise<number> {
  const apply = async () => {
    const { rows: found, condition } = await findDoomed(call, named);
    const rows = named.targets ? await stillFound(call, named.targets, found) : found;
    await deleteRows(call, call.resource, rows, condition);
    return rows;
  };
  return (await write(call, { apply }, asTheyAre)).length;
}

/** A row that an `afterFind` hook takes out is not the caller's to delete. */
async function stillFound(call: Call, targets: RowTarget[], rows: DbRow[]): Promise<DbRow[]> {
  const { table } = call.resource;
  if (!hasAfterFind(table)) return rows;
  const instances = await afterFind(call, table, await buildInstances(call, table, 'whole', rows));
  const missing = targets.find(({ isImplied }, index) => !isImplied && !instances[index]);
  if (missing) throw notFound(table, missing.idPath);
  return rows.filter((_, index) => instances[index]);
}

export async function restore(call: Call, input: TargetInput): Promise<unknown> {
  const { table } = call.resource;
  if (!table.deletedAt) throw new CrudError('INTERNAL', `${table.name} is not paranoid, so it has no rows to restore`);
  const apply = async () => {
    const rows = await lockTargets(call, [await targetOf(call, input)], {
      deleted: 'include',
      list: withLive(table, wholeRow(table)),
    });
    await restoreRows(
      call,
      table,
      rows.filter((row) => !isLive(row)),
    );
    return rows.map((row) => ({ key: keyOf(table, row), data: unrelated('id') }));
  };
  const [outcome] = await write(call, { shape: resultShape(call.resource), apply }, finish);
  return outcome?.result;
}
