import { hasDeferrableIndex } from '../catalog/catalog.js';
import type { JoinTableInfo, RelationInfo } from '../resource/entity.js';
import { idColumnOf } from '../resource/entity.js';
import { and, TRUE, whereClause } from '../sql/conditions.js';
import { EMPTY, param, type Sql, sql } from '../sql/sql.js';
import { asKeyOf } from './key-casts.js';
import { withLive } from './lookup.js';
import type { RowConditions } from './row-conditions.js';
import { sourceOf } from './row-conditions.js';
import { selecting, storedList, wholeRow } from './selection.js';
import { columnOf, columnsOf, fromTable, storedOf } from './table-sql.js';
import { GIVEN_POSITION, given, givenRows, inTuples, type Tuple } from './tuples.js';

/**
 * Ends an INSERT that returns a row for each link that it makes. `ON CONFLICT` refuses a deferrable constraint, so beside
 * one it must name the pair's own index, and cannot be used if there is none.
 */
export function skipConflictsSql({ table, parentKey, relatedKey }: JoinTableInfo): Sql | undefined {
  if (!hasDeferrableIndex(table.catalog)) return sql`ON CONFLICT DO NOTHING RETURNING 1`;
  const pair = [parentKey, relatedKey];
  const ofPair = (table.catalog?.indexes ?? []).filter(
    ({ unique, partial, terms }) =>
      unique &&
      !partial &&
      terms.length === pair.length &&
      pair.every(({ catalogName }) => terms.some(({ column }) => column === catalogName)),
  );
  if (ofPair.length === 0 || ofPair.some(({ deferrable }) => deferrable)) return undefined;
  return sql`ON CONFLICT (${parentKey.sql}, ${relatedKey.sql}) DO NOTHING RETURNING 1`;
}

/** The select list for rows to link to. `"~target"` is the text of the column that links refer to. */
export function targetList(relation: RelationInfo): Sql {
  const { table, relatedKey } = relation;
  const list = storedList(table, selecting([idColumnOf(relation)], [relatedKey]));
  return sql`${list}, ${storedOf(table, relatedKey)}::text AS "~target"`;
}

/** The query for the links of some parents, soft-deleted ones too, to all rows that the call may touch or to `targets`. */
export function linksSql(
  relation: RelationInfo,
  { parents, targets }: { parents: Tuple; targets?: Tuple[] },
  rowConditions: RowConditions,
) {
  const through = relation.through as JoinTableInfo;
  const { table, parentKey, relatedKey } = through;
  const list = withLive(table, sql`${GIVEN_POSITION}, ${wholeRow(table)}, "~t"."~key"::text AS "~target"`);
  const source = givenRows(table, [{ column: parentKey, values: parents.map(param) }], parents.length);
  // Only the key is joined, so that a bare column name in the join model's scope is not ambiguous.
  const visible = sql`(SELECT ${columnOf(relation, relation.relatedKey)} AS "~key" FROM ${sourceOf(relation, rowConditions)}) AS "~t"`;
  const chosen = targets ? inTuples(table, [relatedKey], targets) : TRUE;
  const order = through.repeats && through.fields.size > 0 ? sql` ORDER BY ${columnsOf(table, table.key)}` : EMPTY;
  return sql`SELECT ${list} FROM ${fromTable(table)} JOIN ${source} ON ${given(0)} = ${columnOf(table, parentKey)}
    JOIN ${visible} ON "~t"."~key" = ${asKeyOf(columnOf(table, relatedKey), relatedKey, relation.relatedKey)}${whereClause(and([rowConditions.rows(through, 'include'), chosen]))}${order}`;
}
