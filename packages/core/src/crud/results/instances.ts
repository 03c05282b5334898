import { literal, type Model } from 'sequelize';
import type { Column } from '../../model/column.js';
import { hasHook, runHooks, scopeOf, type Values } from '../../model/internals.js';
import { hasIncludes } from '../../model/scope-attributes.js';
import type { Table } from '../../model/table.js';
import { type Stored, selectedValue } from '../../query/selection.js';
import { isAmong, tupleOf } from '../../query/tuples.js';
import type { Call } from '../call.js';

/** The rows as a finder would return them. Where an `afterFind` hook has taken one out, there is a gap. */
export async function toInstances(
  call: Call,
  { table, columns }: { table: Table; columns: Column[] },
  rows: Stored[],
): Promise<(Model | undefined)[]> {
  const { model } = table;
  const attributes = columns.map(({ name }) => name);
  const values = rows.map((row) => withValues(table, row, columns));
  const instances = model.bulkBuild(values, { isNewRecord: false, raw: true, attributes } as object);
  if (rows.length > 0 && hasIncludes(scopeOf(model))) await loadScopeJoins(call, table, { instances, rows });
  if (!hasHook(model, ['afterFind'])) return instances;

  const found = [...instances];
  await runHooks(model, 'afterFind', found, { ...call.queryOptions(await call.transaction()), hooks: true, model });
  const kept = new Set(found);
  return instances.map((instance) => (kept.has(instance) ? instance : undefined));
}

/**
 * Loads what the model's scope joins, through a finder. Getters and hooks may read those associations,
 * and the scope may compute attributes from them, but results never hold them.
 */
async function loadScopeJoins(call: Call, table: Table, { instances, rows }: { instances: Model[]; rows: Stored[] }) {
  const { model, key } = table;
  const { include, group } = scopeOf(model);
  const computed = table.loaded.flatMap((column) => (column.computed ? [column.computed.entry] : []));
  const loaded = await model.unscoped().findAll({
    ...call.queryOptions(await call.transaction()),
    ...{ hooks: false, paranoid: false, rejectOnEmpty: false, raw: false, plain: false },
    attributes: { include: computed },
    include,
    group,
    where: literal(isAmong(table, rows)),
  });
  const identity = (values: Values) =>
    tupleOf(
      key,
      key.map(({ name }) => values[name]),
    ).join();
  const sources = new Map(loaded.map(({ dataValues }) => [identity(dataValues), dataValues]));
  for (const [index, instance] of instances.entries()) {
    const source = sources.get(identity(withValues(table, rows[index] as Stored, key))) ?? {};
    for (const [, name] of computed) instance.dataValues[name] ??= source[name];
    for (const name of Object.keys(model.associations)) {
      if (source[name] !== undefined) Object.assign(instance, { [name]: source[name] });
    }
  }
}

function withValues(table: Table, row: Stored, columns: Column[]): Values {
  const values: Values = {};
  for (const column of columns) values[column.name] = selectedValue(table, row, column);
  return values;
}
