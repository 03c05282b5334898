import { fieldError } from '../../errors/crud-error.js';
import { hasExactKey } from '../../model/table.js';
import { SKIP_CONFLICTS } from '../../query/links.js';
import { type DbRow, fromSelected } from '../../query/selection.js';
import { idColumnOf, type JoinTableInfo, type RelationInfo } from '../../resource/entity.js';
import type { LinkItem } from '../../schema/data/links.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { canInsertByStatement, insertByStatement } from '../writes/rows/bulk-writer.js';
import { type PendingRow, pendingInsert } from '../writes/rows/pending-row.js';
import { deleteRows, insertRows, restoreRows } from '../writes/rows/row-writer.js';
import { findLinks, findTargets, idText, type Link, type LinkChange, type Targets } from './link-lookup.js';
import { linkData, subjectOf, updateLinks } from './link-values.js';

export interface LinkRequest {
  /** Of a link that exists: `add` refuses it, `ensure` lets it be, and `merge` and `set` give it its item's values. */
  mode: 'add' | 'ensure' | 'merge' | 'remove' | 'set';
  changes: LinkChange[];
}

/**
 * The one writer of join tables. Links to rows outside the relation's bounds are neither seen nor touched.
 * The caller's lock on each parent is what keeps two concurrent replacements from blending.
 */
export async function changeLinks(call: Call, relation: RelationInfo, { mode, changes }: LinkRequest) {
  const through = relation.through as JoinTableInfo;
  const wanted = await findTargets(call, relation, changes);
  const existing = await findLinks(call, relation, { changes, among: mode === 'set' ? undefined : wanted });

  const fresh: PendingRow[] = [];
  const revived: DbRow[] = [];
  const stale: DbRow[] = [];
  const changed: { index: number; key: string; data: ParsedRow; isRevived: boolean }[] = [];
  const subject = subjectOf(through);
  for (const [index, { parent, path }] of changes.entries()) {
    const targets = wanted[index] as Targets;
    const links = existing[index] ?? [];
    const isStale = ({ live, target }: Link) => live && (mode === 'remove' || (mode === 'set' && !targets.has(target)));
    for (const link of links) if (isStale(link)) stale.push(link.row);
    if (mode === 'remove') continue;

    const known = byTarget(links);
    for (const key of [...targets.keys()].sort()) {
      const link = known.get(key);
      const { row: target, item } = targets.get(key) as { row: DbRow; item: LinkItem };
      const own = subject && linkData(through, item);
      if (link?.live && mode === 'add') throw alreadyLinked(relation, target, path);
      if (link && !link.live) revived.push(link.row);
      if (link && own && (!link.live || (item.through && mode !== 'ensure')))
        changed.push({ index, key, data: own, isRevived: !link.live });
      if (link) continue;
      const sent = {
        [through.parentKey.name]: fromSelected(relation.parentKey, parent[relation.parentKey.name]),
        [through.relatedKey.name]: fromSelected(relation.relatedKey, target[relation.relatedKey.name]),
      };
      const data = {
        values: { ...own?.values, ...through.fixed, ...sent },
        sent: { ...own?.sent, ...sent },
        path: own?.path ?? path,
      };
      fresh.push(Object.assign(pendingInsert(through.table, data), { subject }));
    }
  }

  await deleteRows(call, through, stale);
  // A pair may have been linked and unlinked many times.
  const { table } = through;
  const exact = table.deletedAt && !hasExactKey(table) ? { ...table, key: [...table.key, table.deletedAt] } : table;
  await restoreRows(call, exact, revived);
  if (changed.length > 0) {
    // A restore has changed its row, and moved its version.
    const links = (revived.length > 0 ? await findLinks(call, relation, { changes, among: wanted }) : existing).map(
      (own) => byTarget(own),
    );
    const updates = changed.map(({ index, key, ...own }) => ({ ...own, row: links[index]?.get(key)?.row as DbRow }));
    await updateLinks(call, through, updates);
  }
  const inserted = await insertLinks(call, through, { pendingRows: fresh, lenient: mode !== 'add' });
  if (inserted < fresh.length) await checkLinked(call, relation, { changes, wanted });
  return { added: inserted + revived.length, removed: stale.length };
}

/** Of a pair's links, the one that counts is the one that a read shows: the first that is live. */
function byTarget(links: Link[] = []): Map<string, Link> {
  const known = new Map<string, Link>();
  for (const link of links) if (!known.get(link.target)?.live) known.set(link.target, link);
  return known;
}

/** With `lenient`, a conflict is passed over, since the link may have been made meanwhile from its other side. */
async function insertLinks(
  call: Call,
  { table }: JoinTableInfo,
  { pendingRows, lenient }: { pendingRows: PendingRow[]; lenient: boolean },
) {
  const skips = lenient && pendingRows.length > 0 && (await canInsertByStatement(call, table, pendingRows));
  return (
    await (skips ? insertByStatement(call, table, pendingRows, SKIP_CONFLICTS) : insertRows(call, table, pendingRows))
  ).length;
}

/** Fails if a conflict was with some other row of the join table, which leaves the wanted link unmade. */
async function checkLinked(
  call: Call,
  relation: RelationInfo,
  { changes, wanted }: { changes: LinkChange[]; wanted: Targets[] },
) {
  const existing = await findLinks(call, relation, { changes, among: wanted });
  for (const [index, { path }] of changes.entries()) {
    const linked = new Set(existing[index]?.filter(({ live }) => live).map(({ target }) => target));
    for (const [key, { row }] of wanted[index] ?? []) {
      if (!linked.has(key)) throw alreadyLinked(relation, row, path);
    }
  }
}

const alreadyLinked = (relation: RelationInfo, target: DbRow, path: string) =>
  fieldError('UNIQUE_VIOLATION', path, `Already linked: ${idText(relation, target[idColumnOf(relation).name])}`);
