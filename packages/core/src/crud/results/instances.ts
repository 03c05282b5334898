import { type FindOptions, literal, type Model } from 'sequelize';
import type { Column } from '../../model/column.js';
import { hasHook, runHooks, scopeOf } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { keyOf, type Stored } from '../../query/selection.js';
import { inTuples, tupleOf } from '../../query/tuples.js';
import type { Call } from '../call.js';
import { hasIncludes } from '../finder-conditions.js';

/** The rows as a finder would return them. Where an `afterFind` hook has taken one out, there is a gap. */
export async function toInstances(
  call: Call,
  { table, columns }: { table: Table; columns: Column[] },
  rows: Stored[],
): Promise<(Model | undefined)[]> {
  const { model } = table;
  const attributes = columns.map(({ name }) => name);
  const instances = model.bulkBuild(rows, { isNewRecord: false, raw: true, attributes } as object);
  if (rows.length > 0 && hasIncludes(scopeOf(model))) await loadScopeIncludes(call, table, { instances, rows });
  if (!hasHook(model, ['afterFind'])) return instances;

  const found = [...instances];
  await runHooks(model, 'afterFind', found, { ...call.queryOptions(await call.transaction()), hooks: true, model });
  const kept = new Set(found);
  return instances.map((instance) => (kept.has(instance) ? instance : undefined));
}

/** Getters and hooks may read the associations that the model's scope includes. Results never hold them. */
async function loadScopeIncludes(
  call: Call,
  table: Table,
  { instances, rows }: { instances: Model[]; rows: Stored[] },
) {
  const { model, key } = table;
  const keys = rows.map((row) => keyOf(table, row));
  const loaded = await model.unscoped().findAll({
    ...call.queryOptions(await call.transaction()),
    include: scopeOf(model).include,
    where: literal(inTuples(table, key, keys)),
    hooks: false,
    paranoid: false,
    rejectOnEmpty: false,
  } as FindOptions);
  const identity = (instance: Model) =>
    tupleOf(
      key,
      key.map(({ name }) => instance.getDataValue(name)),
    ).join();
  const sources = new Map(loaded.map((source) => [identity(source), source]));
  for (const instance of instances) {
    const source = sources.get(identity(instance));
    for (const name of Object.keys(model.associations)) {
      if (source?.dataValues[name] !== undefined) Object.assign(instance, { [name]: source.dataValues[name] });
    }
  }
}
