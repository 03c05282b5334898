// The rows of a `belongsTo`, which must exist before those that refer to them.
import { type DbRow, exactText } from '../../query/selection.js';
import { writableRelations } from '../../resource/entity.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { createRows } from '../writes/create.js';
import { readData } from '../writes/input/parse-rows.js';
import { asChild, nothingToReferTo, refer, referents } from './child-call.js';

export const createsReferenced = ({ nested }: ParsedRow): boolean =>
  nested.some(({ relation }) => relation.kind === 'belongsTo');

/** Creates them, and gives each of `rows` its foreign keys. */
export async function createReferenced(call: Call, rows: ParsedRow[]): Promise<void> {
  if (!rows.some(createsReferenced)) return;
  for (const relation of writableRelations(call.resource).filter(({ kind }) => kind === 'belongsTo')) {
    const wanted = rows.flatMap((row) =>
      row.nested
        .filter((own) => own.relation === relation)
        .map(({ create, path }) => ({ row, data: create?.[0], path: `${path}.create` })),
    );
    if (wanted.length === 0) continue;
    const created = await asChild(call, relation, 'create', async (child) => {
      const outcomes = await createRows(child, await readData(child, 'create', wanted));
      return referents(
        child,
        outcomes.map(({ key }) => key),
        relation.relatedKey,
      );
    });
    for (const [index, { row, path }] of wanted.entries()) {
      const to = { row: created[index] as DbRow, column: relation.relatedKey };
      if (exactText(to.row, to.column) === null) throw nothingToReferTo(path);
      refer(row, relation.parentKey, to);
    }
  }
}
