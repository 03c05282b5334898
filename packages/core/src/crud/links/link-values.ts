// The columns of a link that `throughFields` opens to clients.

import { isDeepStrictEqual } from 'node:util';
import { literal } from 'sequelize';
import type { DbRow } from '../../query/selection.js';
import type { JoinTableInfo } from '../../resource/entity.js';
import { type LinkItem, throughSchema, writableThrough } from '../../schema/data/links.js';
import { type ParsedRow, toRowData } from '../../schema/data/row-data.js';
import { parse } from '../../schema/parsing.js';
import type { Values } from '../../util/objects.js';
import { pick } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import type { PendingRow } from '../writes/rows/pending-row.js';
import { type ErrorSubject, pendingUpdates, setValues } from '../writes/rows/pending-row.js';
import { updateRows } from '../writes/rows/row-writer.js';

/** Whose fields the errors about a link name, if it has any of its own. */
export const subjectOf = (through: JoinTableInfo): ErrorSubject | undefined =>
  through.fields.size > 0 ? { ...through, writable: through.fields } : undefined;

export function linkData(through: JoinTableInfo, { through: given = {}, path }: LinkItem): ParsedRow {
  const at = `${path}.through`;
  const values = parse<Values>(throughSchema(through), given, at);
  return toRowData({ table: through.table, linkFields: new Map() }, values, { given: given as Values, path: at });
}

export interface LinkUpdate {
  row: DbRow;
  data: ParsedRow;
  /** To a client, a link that was deleted softly is a new one, and must not come back with, say, its old role. */
  isRevived: boolean;
}

export async function updateLinks(call: Call, through: JoinTableInfo, updates: LinkUpdate[]): Promise<void> {
  const { table } = through;
  const pendingRows = await pendingUpdates(
    call,
    table,
    updates.map(({ row }) => row),
  );
  for (const [index, pending] of pendingRows.entries()) {
    const { data, isRevived } = updates[index] as LinkUpdate;
    const { instance } = Object.assign(pending, { path: data.path, subject: subjectOf(through) });
    if (isRevived) resetToDefaults(through, pending, data);
    // What a getter has given may come back, and is no change.
    const differs = (name: string) =>
      !table.columns.get(name)?.getter || !isDeepStrictEqual(instance.get(name), data.values[name]);
    setValues(table, pending, { ...data, values: pick(data.values, differs) });
  }
  await updateRows(call, table, pendingRows);
}

function resetToDefaults(through: JoinTableInfo, { instance }: PendingRow, data: ParsedRow): void {
  const defaults: Values = through.table.model.build().dataValues;
  for (const { name, stored, catalog } of writableThrough(through)) {
    if (!stored || name in data.values) continue;
    instance.setDataValue(name, defaults[name] ?? (catalog?.defaulted ? literal('DEFAULT') : null));
  }
}
