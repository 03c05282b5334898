import { columnList, type DbRow } from '../../query/selection.js';
import { linkItems } from '../../schema/data/links.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { Call } from '../call/call.js';
import { ledgerOf } from '../call/write-ledger.js';
import type { WrittenRow } from '../writes/read-back.js';
import { reread } from '../writes/read-back.js';
import { changeLinks } from './change-links.js';

/** Replaces the links of written rows whose data has an `idsField`. */
export async function setLinks(call: Call, written: WrittenRow[]): Promise<void> {
  const linking = written.filter(({ data }) => data.links.length > 0);
  if (linking.length === 0) return;
  const { table, linkFields, limits } = call.resource;
  const sides = [...linkFields.values()].map(({ parentKey }) => parentKey);
  const keys = linking.map(({ key }) => key);
  const parents = await reread(call, keys, columnList(table, sides));
  for (const [field, relation] of linkFields) {
    const changes = linking.flatMap(({ data }, index) =>
      data.links
        .filter(([linked]) => linked === relation)
        .map(([, ids]) => {
          const path = `${data.path}.${field}`;
          return { parent: parents[index] as DbRow, items: linkItems(ids, path), path };
        }),
    );
    // Each list is within `maxBulkRows`, but a thousand lists of a thousand ids would be a million links.
    const ledger = ledgerOf(call);
    const name = `${table.sql.text} ${field}`;
    const lists = ledger.count(`lists of ${name}`, changes.length);
    const links = ledger.count(
      `links of ${name}`,
      changes.reduce((sum, { items }) => sum + items.length, 0),
    );
    if (lists > 1 && links > limits.maxIncludedRows) {
      throw limitExceeded(limits, 'maxIncludedRows', field);
    }
    if (changes.length > 0) await changeLinks(call, relation, { mode: 'set', changes });
  }
}
