import { isDeepStrictEqual } from 'node:util';
import { fieldError } from '../../../errors/crud-error.js';
import type { Column } from '../../../model/column.js';
import { primaryName } from '../../../model/table.js';
import { operandSchema } from '../../../schema/column-values.js';
import { linkedNames } from '../../../schema/data/nested.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import type { RowTarget } from '../targets.js';
import { lockTargets } from '../targets.js';

/**
 * A child that is sent back may repeat its foreign key, and the values of the association's scope. A nested update never
 * writes those, so another value is refused. `rows` are the children as a read gives them.
 */
export async function refuseOtherParent(
  call: Call,
  updates: (RowTarget & { data: unknown; dataPath: string })[],
  rows: (Values | undefined)[],
): Promise<void> {
  if (!call.parent) return;
  const { table } = call.resource;
  const linked = linkedNames(call.parent.relation);
  const columns = [...table.columns.values()].filter(({ name }) => linked.includes(primaryName(table, name)));
  for (const [index, update] of updates.entries()) {
    const { data, dataPath } = update;
    const row = rows[index];
    if (!row || !isPlainObject(data)) continue;
    const moved = columns.find((column) => differs(column, data[column.name], row[column.name]));
    if (!moved) continue;
    // A row that is not this parent's is NOT_FOUND, whatever it carries.
    await lockTargets(call, [update]);
    throw movesRow(`${dataPath}.${moved.name}`);
  }
}

export const movesRow = (path: string) =>
  fieldError('VALIDATION', path, 'Differs from its parent: a nested write cannot move a row');

export function differs(column: Column, sent: unknown, read: unknown): boolean {
  if (sent === undefined || read === undefined || isDeepStrictEqual(sent, read)) return false;
  const spelt = (value: unknown) => {
    const parsed = operandSchema(column).safeParse(value);
    return parsed.success ? column.type.text(parsed.data) : value;
  };
  return spelt(sent) !== spelt(read);
}
