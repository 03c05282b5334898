import { isScalar } from '../../model/column-types.js';
import { isExpression, valueSql } from '../../model/internals.js';
import type { Call } from '../call.js';
import type { Upsert } from './plan.js';

/** Computes the conflict fields that are left to an SQL default, such as `CURRENT_DATE`, so that they can be looked up. */
export async function computeConflictDefaults(call: Call, upserts: Upsert[]): Promise<void> {
  const { model } = call.resource.table;
  const cells = upserts.flatMap(({ draft: { instance }, unique }) =>
    unique.columns
      .filter(
        ({ name, type }) => isExpression(instance.dataValues[name]) && isScalar(type) && type.filter !== 'equality',
      )
      .map(({ name, attribute }) => ({ instance, name, sql: valueSql(model, attribute, instance.dataValues[name]) })),
  );
  if (cells.length === 0) return;
  const values = cells.map(({ sql }, index) => `(${index}, (${sql})::text)`);
  const rows = await call.select(
    `SELECT "value" FROM (VALUES ${values.join(', ')}) AS "~v" ("~i", "value") ORDER BY "~i"`,
  );
  for (const [index, { instance, name }] of cells.entries()) instance.dataValues[name] = rows[index]?.value;
}
