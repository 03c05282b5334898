import type { Relation } from '../model/entity.js';
import { equalsAny, quote } from '../model/sql.js';
import type { Table } from '../model/table.js';
import type { Stored } from './selection.js';
import { type Bounds, orderClause, relatedRows } from './sources.js';
import { POSITION, tuplesSource } from './tuples.js';

export interface Batch {
  parent: Table;
  /** The parents' distinct key values, as `exactText` gives them. */
  keys: string[];
  /** The select list, for the relation's alias. */
  list: string;
  /** The most rows to return in all. */
  limit: number;
}

/** The one query that loads a relation for many parents. `parentKeyOf` tells whose each row is. */
export function includedSql(relation: Relation, { parent, keys, list, limit }: Batch, bounds: Bounds): string {
  const { alias, through, parentKey, relatedKey } = relation;
  const { from, link, tie } = relatedRows(relation, '"~v"."~0"', bounds, through?.repeats);
  const order = relation.kind === 'belongsTo' ? '' : orderClause(relation, relation.order, bounds);
  const perParent = relation.picksOne ? 1 : relation.limit;

  // Integers and UUIDs can be matched by their text, which spares PostgreSQL a join that costs a third of the query.
  if (!perParent && parentKey.type.canonical && (through?.parentKey ?? relatedKey).type.canonical) {
    return `SELECT ${link}::text AS "~key", ${list} FROM ${from} WHERE ${equalsAny(link, keys)}${order} LIMIT ${limit}`;
  }
  const parents = tuplesSource(
    parent,
    [parentKey],
    keys.map((key) => [quote(key)]),
  );
  const rows = `SELECT ${alias}.* FROM ${from} WHERE ${tie}${perParent ? `${order} LIMIT ${perParent}` : ''}`;
  return `SELECT "~v"."${POSITION}", ${list} FROM ${parents}, LATERAL (${rows}) AS ${alias}${order} LIMIT ${limit}`;
}

export const parentKeyOf = (row: Stored, keys: string[]): string =>
  (row['~key'] ?? keys[row[POSITION] as number]) as string;
