import { fieldError } from '../../errors/crud-error.js';
import { literalOf } from '../../model/column-types.js';
import { idColumnOf, type Relation, type Through } from '../../model/entity.js';
import { and, TRUE, whereClause } from '../../model/sql.js';
import { exactLiteral, type Stored, selecting, storedList } from '../../query/selection.js';
import { columnOf, fromTable, sourceOf } from '../../query/sources.js';
import { inTuples, POSITION, tuplesSource } from '../../query/tuples.js';
import type { Call } from '../call.js';
import { liveSql } from '../gate.js';
import { lookUp, wholeRow } from '../store/lookup.js';

const MOST_IDS_NAMED = 20;

export interface LinkChange {
  /** The parent, which the caller has locked or has just inserted, with its side of the link selected exactly. */
  parent: Stored;
  ids: unknown[];
  /** Where the ids are in the input. */
  path: string;
}

/** Related rows, by the text of the column that links refer to. */
export type Targets = Map<string, Stored>;

export interface Link {
  /** The join table's row. */
  row: Stored;
  /** Its key among `Targets`. */
  target: string;
  live: boolean;
}

export const idText = (relation: Relation, id: unknown): string => idColumnOf(relation).type.text(id).slice(0, 64);

/** For each change, the related rows that its ids name. An id that names none within bounds fails the write. */
export async function findTargets(call: Call, relation: Relation, changes: LinkChange[]): Promise<Targets[]> {
  const { table, relatedKey } = relation;
  const idColumn = idColumnOf(relation);
  const literals = [...new Set(changes.flatMap(({ ids }) => ids.map((id) => literalOf(idColumn.type, id))))];
  const list = `${storedList(table, selecting([idColumn], [relatedKey]))}, ${columnOf(table, relatedKey)}::text AS "~target"`;
  const condition = await call.gate.plan((bounds) => bounds(relation));
  const rows = await lookUp(call, table, { columns: [idColumn], tuples: literals.map((id) => [id]), list, condition });
  const found = new Map(literals.map((id, index) => [id, rows[index]]));

  return changes.map(({ ids, path }) => {
    const targets: Targets = new Map();
    const unknown = new Set<string>();
    for (const id of ids) {
      const row = found.get(literalOf(idColumn.type, id));
      if (row && row['~target'] !== null) targets.set(row['~target'] as string, row);
      else unknown.add(idText(relation, id));
    }
    if (unknown.size === 0) return targets;
    const more = unknown.size > MOST_IDS_NAMED ? ` and ${unknown.size - MOST_IDS_NAMED} more` : '';
    throw fieldError(
      'NOT_FOUND',
      path,
      `${table.name} not found: ${[...unknown].slice(0, MOST_IDS_NAMED).join(', ')}${more}`,
    );
  });
}

/** For each change, the parent's links, soft-deleted ones too: all of them, or those to the rows `among`. */
export async function findLinks(
  call: Call,
  relation: Relation,
  { changes, among }: { changes: LinkChange[]; among?: Targets[] },
): Promise<Link[][]> {
  const through = relation.through as Through;
  const { table } = through;
  const parents = changes.map(({ parent }) => [exactLiteral(parent, relation.parentKey)]);
  const targets = among?.flatMap((rows) => [...rows.values()].map((row) => [exactLiteral(row, relation.relatedKey)]));
  const links = changes.map((): Link[] => []);
  if (targets?.length === 0) return links;

  const list = `"~v"."${POSITION}", ${wholeRow(table)}, "~t"."~key"::text AS "~target", ${liveSql(table)} AS "~live"`;
  const chosen = targets ? inTuples(table, [through.relatedKey], targets) : TRUE;
  const rows = await call.find((bounds) => {
    // Only the key is joined, so that a bare column name in the join model's scope is not ambiguous.
    const visible = `(SELECT ${columnOf(relation, relation.relatedKey)} AS "~key" FROM ${sourceOf(relation, bounds)}) AS "~t"`;
    return (
      `SELECT ${list} FROM ${fromTable(table)} ` +
      `JOIN ${tuplesSource(table, [through.parentKey], parents)} ON "~v"."~0" = ${columnOf(table, through.parentKey)} ` +
      `JOIN ${visible} ON "~t"."~key" = ${columnOf(table, through.relatedKey)}` +
      whereClause(and([bounds(through, 'include'), chosen]))
    );
  });
  for (const row of rows) {
    links[row[POSITION] as number]?.push({ row, target: row['~target'] as string, live: row['~live'] === true });
  }
  return links;
}
