import { isDeepStrictEqual } from 'node:util';
import { type CrudError, fieldError } from '../../errors/crud-error.js';
import { linksSql, targetList } from '../../query/links.js';
import { isLive, lookupSql } from '../../query/lookup.js';
import { type DbRow, exactText } from '../../query/selection.js';
import { POSITION } from '../../query/tuples.js';
import { idColumnOf, type RelationInfo } from '../../resource/entity.js';
import type { LinkItem } from '../../schema/data/links.js';
import type { Call } from '../call/call.js';

const MOST_IDS_NAMED = 20;

export interface LinkChange {
  /** The parent, which the caller has locked or has just inserted, with its side of the link selected exactly. */
  parent: DbRow;
  items: LinkItem[];
  /** Where the ids are in the input. */
  path: string;
}

/** Related rows, by the text of the column that links refer to. */
export type Targets = Map<string, { row: DbRow; item: LinkItem }>;

export interface Link {
  /** The join table's row. */
  row: DbRow;
  /** Its key among `Targets`. */
  target: string;
  live: boolean;
}

export const idText = (relation: RelationInfo, id: unknown): string => idColumnOf(relation).type.text(id).slice(0, 64);

/** For each change, the related rows that its ids name. An id that names none within bounds fails the write. */
export async function findTargets(call: Call, relation: RelationInfo, changes: LinkChange[]): Promise<Targets[]> {
  const { table } = relation;
  const idColumn = idColumnOf(relation);
  const texts = [...new Set(changes.flatMap(({ items }) => items.map(({ id }) => idColumn.type.text(id))))];
  const lookup = { columns: [idColumn], tuples: texts.map((id) => [id]), list: targetList(relation) };
  const rows =
    texts.length > 0
      ? await call.find((rowConditions) => lookupSql(table, { ...lookup, condition: rowConditions.rows(relation) }))
      : [];
  const found = new Map(rows.map((row) => [texts[Number(row[POSITION])], row]));

  return changes.map((change) => targetsOf(relation, change, found));
}

function targetsOf(
  relation: RelationInfo,
  { items, path }: LinkChange,
  found: Map<string | undefined, DbRow>,
): Targets {
  const targets: Targets = new Map();
  const unknown = new Set<string>();
  for (const item of items) {
    const row = found.get(idColumnOf(relation).type.text(item.id));
    const key = row?.['~target'];
    if (!row || typeof key !== 'string') {
      unknown.add(idText(relation, item.id));
      continue;
    }
    const earlier = targets.get(key)?.item.through;
    if (!earlier) targets.set(key, { row, item });
    else if (item.through && !isDeepStrictEqual(earlier, item.through)) {
      throw fieldError('VALIDATION', `${item.path}.through`, 'An earlier item gives this link other values');
    }
  }
  if (unknown.size > 0) throw unknownIds(relation, [...unknown], path);
  return targets;
}

function unknownIds({ table }: RelationInfo, ids: string[], path: string): CrudError {
  const more = ids.length > MOST_IDS_NAMED ? ` and ${ids.length - MOST_IDS_NAMED} more` : '';
  return fieldError('NOT_FOUND', path, `${table.name} not found: ${ids.slice(0, MOST_IDS_NAMED).join(', ')}${more}`);
}

/** For each change, the parent's links, soft-deleted ones too: all of them, or those to the rows `among`. */
export async function findLinks(
  call: Call,
  relation: RelationInfo,
  { changes, among }: { changes: LinkChange[]; among?: Targets[] },
): Promise<Link[][]> {
  const parents = changes.map(({ parent }) => exactText(parent, relation.parentKey));
  const targets = among?.flatMap((rows) => [...rows.values()].map(({ row }) => [exactText(row, relation.relatedKey)]));
  const links = changes.map((): Link[] => []);
  if (targets?.length === 0) return links;
  for (const row of await call.find((rowConditions) => linksSql(relation, { parents, targets }, rowConditions))) {
    links[Number(row[POSITION])]?.push({ row, target: row['~target'] as string, live: isLive(row) });
  }
  return links;
}
