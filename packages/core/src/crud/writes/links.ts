import type { Transaction } from 'sequelize';
import { fieldError } from '../../errors/crud-error.js';
import { idColumnOf, type Relation, type Through } from '../../model/entity.js';
import type { Stored } from '../../query/selection.js';
import type { Call } from '../call.js';
import { type Draft, newDraft } from '../store/draft.js';
import { hooksCreate } from '../store/hooks.js';
import { insertDrafts, prepareDrafts, saveDraft } from '../store/insert.js';
import { removeRows, restoreRows } from '../store/remove.js';
import { findLinks, findTargets, idText, type Link, type LinkChange, type Targets } from './link-lookup.js';

export interface LinkRequest {
  /** `add` refuses a link that exists, and `ensure` lets it be. */
  mode: 'add' | 'ensure' | 'remove' | 'set';
  changes: LinkChange[];
  transaction: Transaction;
}

/**
 * The one writer of join tables. Links to rows outside the relation's bounds are neither seen nor touched.
 * The caller's lock on each parent is what keeps two concurrent replacements from blending.
 */
export async function changeLinks(call: Call, relation: Relation, { mode, changes, transaction }: LinkRequest) {
  const through = relation.through as Through;
  const wanted = await findTargets(call, relation, changes);
  const existing = await findLinks(call, relation, { changes, among: mode === 'set' ? undefined : wanted });

  const fresh: Draft[] = [];
  const revived: Stored[] = [];
  const stale: Stored[] = [];
  for (const [index, { parent, path }] of changes.entries()) {
    const targets = wanted[index] ?? new Map<string, Stored>();
    const links = existing[index] ?? [];
    const isStale = ({ live, target }: Link) => live && (mode === 'remove' || (mode === 'set' && !targets.has(target)));
    for (const link of links) if (isStale(link)) stale.push(link.row);
    if (mode === 'remove') continue;

    // Where a pair has both a deleted link and a live one, the live one counts.
    const known = new Map(links.toSorted((a, b) => Number(a.live) - Number(b.live)).map((link) => [link.target, link]));
    for (const key of [...targets.keys()].sort()) {
      const [link, target] = [known.get(key), targets.get(key) as Stored];
      if (link?.live && mode === 'add') throw alreadyLinked(relation, target, path);
      if (link && !link.live) revived.push(link.row);
      if (link) continue;
      const pair = {
        [through.parentKey.name]: parent[relation.parentKey.name],
        [through.relatedKey.name]: target[relation.relatedKey.name],
      };
      fresh.push(newDraft(through.table, { values: { ...through.fixed, ...pair }, path }));
    }
  }

  await removeRows(call, { table: through.table, rows: stale, transaction });
  await restoreRows(call, { table: through.table, rows: revived, transaction });
  const inserted = await insertLinks(call, through, { drafts: fresh, transaction, lenient: mode !== 'add' });
  if (inserted < fresh.length) await checkLinked(call, relation, { changes, wanted });
  return { added: inserted + revived.length, removed: stale.length };
}

/** With `lenient`, a conflict is passed over, since the link may have been made meanwhile from its other side. */
async function insertLinks(
  call: Call,
  { table }: Through,
  { drafts, transaction, lenient }: { drafts: Draft[]; transaction: Transaction; lenient: boolean },
): Promise<number> {
  if (drafts.length === 0 || hooksCreate(table)) {
    for (const draft of drafts) await saveDraft(call, draft, transaction);
    return drafts.length;
  }
  await prepareDrafts(call, table, drafts);
  const tail = `${lenient ? 'ON CONFLICT DO NOTHING ' : ''}RETURNING 1`;
  return (await insertDrafts(call, table, { drafts, tail })).length;
}

/** Fails if a conflict was with some other row of the join table, which leaves the wanted link unmade. */
async function checkLinked(
  call: Call,
  relation: Relation,
  { changes, wanted }: { changes: LinkChange[]; wanted: Targets[] },
) {
  const existing = await findLinks(call, relation, { changes, among: wanted });
  for (const [index, { path }] of changes.entries()) {
    const linked = new Set(existing[index]?.filter(({ live }) => live).map(({ target }) => target));
    for (const [key, row] of wanted[index] ?? []) {
      if (!linked.has(key)) throw alreadyLinked(relation, row, path);
    }
  }
}

const alreadyLinked = (relation: Relation, target: Stored, path: string) =>
  fieldError('UNIQUE_VIOLATION', path, `Already linked: ${idText(relation, target[idColumnOf(relation).name])}`);
