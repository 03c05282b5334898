import { fieldError } from '../../errors/crud-error.js';
import type { Table } from '../../model/table.js';
import { hasExactKey } from '../../model/table.js';
import { skipConflictsSql } from '../../query/links.js';
import { type DbRow, fromSelected } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { idColumnOf, type JoinTableInfo, type RelationInfo } from '../../resource/entity.js';
import type { LinkItem } from '../../schema/data/links.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { claimParents } from '../writes/claim-parents.js';
import { noteUncheckedRows } from '../writes/deferred-constraints.js';
import { insertAll } from '../writes/rows/bulk-writer.js';
import { type PendingRow, pendingInsert } from '../writes/rows/pending-row.js';
import { deleteRows, insertRows, restoreRows, validateAndChooseWriter } from '../writes/rows/row-writer.js';
import { findLinks, findTargets, idText, type Link, type LinkChange, type Targets } from './link-lookup.js';
import { linkData, subjectOf, updateLinks } from './link-values.js';

export interface LinkRequest {
  /** Of a link that exists: `add` refuses it, `ensure` lets it be, and `merge` and `set` give it its item's values. */
  mode: 'add' | 'ensure' | 'merge' | 'remove' | 'set';
  changes: LinkChange[];
  /** The keys of the parents for `claimParents`, unless the caller has seen to that. */
  unclaimed?: Tuple[];
}

/**
 * The one writer of join tables. Links to rows outside the relation's bounds are neither seen nor touched.
 * The caller's lock on each parent is what keeps two concurrent replacements from blending.
 */
export async function changeLinks(call: Call, relation: RelationInfo, request: LinkRequest) {
  const { mode, changes } = request;
  const through = relation.through as JoinTableInfo;
  const wanted = await findTargets(call, relation, changes);
  const existing = await findLinks(call, relation, { changes, among: mode === 'set' ? undefined : wanted });
  const { inserts, restores, deletes, updates } = compareLinks(relation, request, { wanted, existing });

  const changesAny = [inserts, restores, deletes, updates].some((list) => list.length > 0);
  if (changesAny) await claimParents(call, request.unclaimed ?? []);
  await deleteRows(call, through, deletes);
  await restoreRows(call, withKeyForDeletedLinks(through.table), restores);
  if (updates.length > 0) {
    // A restore has changed its row, and moved its version.
    const current = restores.length > 0 ? await findLinks(call, relation, { changes, among: wanted }) : existing;
    const links = current.map((ofParent) => byTarget(ofParent));
    const rows = updates.map((update) => ({
      ...update,
      row: links[update.parentIndex]?.get(update.target)?.row as DbRow,
    }));
    await updateLinks(call, through, rows);
  }
  const inserted = await insertLinks(call, through, { rows: inserts, skipsConflicts: mode !== 'add' });
  if (inserted < inserts.length) await checkLinked(call, relation, { changes, wanted });
  return { added: inserted + restores.length, removed: deletes.length };
}

/** A pair may have been linked and unlinked many times, and only the time tells those rows apart. */
const withKeyForDeletedLinks = (table: Table): Table =>
  table.deletedAt && !hasExactKey(table) ? { ...table, key: [...table.key, table.deletedAt] } : table;

interface LinkDifference {
  inserts: PendingRow[];
  restores: DbRow[];
  deletes: DbRow[];
  updates: { parentIndex: number; target: string; data: ParsedRow; isRevived: boolean }[];
}

function compareLinks(
  relation: RelationInfo,
  { mode, changes }: LinkRequest,
  { wanted, existing }: { wanted: Targets[]; existing: Link[][] },
): LinkDifference {
  const difference: LinkDifference = { inserts: [], restores: [], deletes: [], updates: [] };
  for (const [parentIndex, change] of changes.entries()) {
    const targets = wanted[parentIndex] as Targets;
    const links = existing[parentIndex] ?? [];
    const isUnwanted = ({ target }: Link) => mode === 'remove' || (mode === 'set' && !targets.has(target));
    for (const link of links) if (link.live && isUnwanted(link)) difference.deletes.push(link.row);
    if (mode === 'remove') continue;

    const linkTo = byTarget(links);
    // In one order, so that two calls cannot deadlock on the join table's unique index.
    for (const target of [...targets.keys()].sort()) {
      const { row, item } = targets.get(target) as { row: DbRow; item: LinkItem };
      addWanted(difference, relation, { mode, change, parentIndex, row, item, link: linkTo.get(target) });
    }
  }
  return difference;
}

interface WantedLink {
  mode: LinkRequest['mode'];
  change: LinkChange;
  parentIndex: number;
  /** The row to link to. */
  row: DbRow;
  item: LinkItem;
  /** The link that the pair has, which may be deleted. */
  link?: Link;
}

function addWanted(difference: LinkDifference, relation: RelationInfo, wanted: WantedLink): void {
  const { mode, change, parentIndex, row, item, link } = wanted;
  const through = relation.through as JoinTableInfo;
  const data = through.fields.size > 0 ? linkData(through, item) : undefined;
  if (!link) {
    difference.inserts.push(newLink(relation, wanted, data));
    return;
  }
  if (link.live && mode === 'add') throw alreadyLinked(relation, row, change.path);
  if (!link.live) difference.restores.push(link.row);
  const takesValues = !link.live || (item.through && mode !== 'ensure');
  if (data && takesValues) difference.updates.push({ parentIndex, target: link.target, data, isRevived: !link.live });
}

function newLink(relation: RelationInfo, { change, row }: WantedLink, data: ParsedRow | undefined): PendingRow {
  const { parentKey, relatedKey } = relation;
  const through = relation.through as JoinTableInfo;
  const keys = {
    [through.parentKey.name]: fromSelected(parentKey, change.parent[parentKey.name]),
    [through.relatedKey.name]: fromSelected(relatedKey, row[relatedKey.name]),
  };
  const pending = pendingInsert(through.table, {
    values: { ...data?.values, ...through.fixed, ...keys },
    sent: { ...data?.sent, ...keys },
    path: data?.path ?? change.path,
  });
  return Object.assign(pending, { subject: subjectOf(through) });
}

/** Of a pair's links, the one that counts is the one that a read shows: the first that is live. */
function byTarget(links: Link[] = []): Map<string, Link> {
  const known = new Map<string, Link>();
  for (const link of links) if (!known.get(link.target)?.live) known.set(link.target, link);
  return known;
}

/** Resolves to their number. `skipsConflicts` is for a link that may have been made meanwhile from its other side. */
async function insertLinks(
  call: Call,
  through: JoinTableInfo,
  { rows, skipsConflicts }: { rows: PendingRow[]; skipsConflicts: boolean },
): Promise<number> {
  if (rows.length === 0) return 0;
  const { table } = through;
  const skipping = skipsConflicts ? skipConflictsSql(through) : undefined;
  const canSkip = skipping && (await validateAndChooseWriter(call, 'create', { table, rows })) === 'bulk';
  if (canSkip) noteUncheckedRows(call, table, rows);
  const inserted = await (canSkip ? insertAll(call, table, rows, skipping) : insertRows(call, table, rows));
  return inserted.length;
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
