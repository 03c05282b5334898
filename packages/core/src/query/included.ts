import type { Relation } from '../model/entity.js';
import type { Table } from '../model/table.js';
import { type Selection, selectList } from './selection.js';
import { type Bounds, orderClause, relatedRows } from './sources.js';
import { POSITION, tuplesSource } from './tuples.js';

export interface Batch {
  parent: Table;
  /** The parents' distinct key values, as SQL literals. */
  keys: string[];
  selection: Selection;
  /** The most rows to return in all. */
  limit: number;
}

/** The one query that loads a relation for many parents. Each row says which key it belongs to. */
export function includedSql(relation: Relation, { parent, keys, selection, limit }: Batch, bounds: Bounds): string {
  const tuples = keys.map((key) => [key]);
  const parents = tuplesSource(parent, [relation.parentKey], tuples);
  const { from, tie } = relatedRows(relation, '"~v"."~0"', bounds);
  const order = relation.kind === 'belongsTo' ? '' : orderClause(relation, relation.order, bounds);
  const rows = relation.limit
    ? `CROSS JOIN LATERAL (SELECT ${relation.alias}.* FROM ${from} WHERE ${tie}${order} LIMIT ${relation.limit}) AS ${relation.alias}`
    : `JOIN ${from} ON ${tie}`;
  return `SELECT "~v"."${POSITION}", ${selectList(relation.table, selection, relation.alias)} FROM ${parents} ${rows}${order} LIMIT ${limit}`;
}
