// The rows of a `belongsTo`, which must exist before those that refer to them.

import type { DbRow } from '../../query/selection.js';
import { exactText } from '../../query/selection.js';
import { writableRelations } from '../../resource/entity.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { createRows } from '../writes/create.js';
import { parseRows } from '../writes/input/parse-rows.js';
import type { RelatedWriter } from '../writes/pipeline.js';
import { asChild, nothingToReferTo, refer, referents } from './child-call.js';

/** Creates them, and gives each of `rows` its foreign keys. */
export async function createReferenced(call: Call, rows: ParsedRow[], related: RelatedWriter): Promise<void> {
  if (rows.every(({ nested }) => nested.length === 0)) return;
  for (const relation of writableRelations(call.resource).filter(({ kind }) => kind === 'belongsTo')) {
    const wanted = rows.flatMap((row) =>
      row.nested
        .filter((write) => write.relation === relation)
        .map(({ create, path }) => ({ row, data: create?.[0], path: `${path}.create` })),
    );
    if (wanted.length === 0) continue;
    const created = await asChild(call, relation, 'create', async (child) => {
      const outcomes = await createRows(child, await parseRows(child, 'create', wanted), { related });
      const keys = outcomes.map(({ key }) => key);
      return referents(child, keys, relation.relatedKey);
    });
    for (const [index, { row, path }] of wanted.entries()) {
      const to = { row: created[index] as DbRow, column: relation.relatedKey };
      if (exactText(to.row, to.column) === null) throw nothingToReferTo(path);
      refer(row, relation.parentKey, to);
      for (const { column, value } of relation.when) {
        row.values[column.name] = value;
        row.sent[column.name] = value;
      }
    }
  }
}
