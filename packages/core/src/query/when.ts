// Whether a row has a polymorphic `belongsTo`.
import type { Column } from '../model/column.js';
import type { RelationInfo } from '../resource/entity.js';
import { and } from '../sql/conditions.js';
import { label, param, type Sql, sql } from '../sql/sql.js';
import type { DbRow } from './selection.js';
import { columnOf } from './table-sql.js';

/** Whether the values that `valueFor` gives are those of a relation's `when`. */
export const matchesWhen = ({ when }: RelationInfo, valueFor: (column: Column) => Sql): Sql =>
  and(
    when.map(({ column, text }) =>
      text === null ? sql`${valueFor(column)} IS NULL` : sql`${valueFor(column)} = ${param(text)}`,
    ),
  );

export const hasRelationSql = (parent: { alias: Sql }, relation: RelationInfo): Sql =>
  matchesWhen(relation, (column) => columnOf(parent, column));

const verdictName = ({ alias }: RelationInfo) => `~has${alias.text.replaceAll('"', '')}`;

/** A result column for `hasRelation`. PostgreSQL compares, so that an include agrees with a filter on any type. */
export const verdictSql = (parent: { alias: Sql }, relation: RelationInfo): Sql =>
  sql`(${hasRelationSql(parent, relation)})::int4 AS ${label(verdictName(relation))}`;

export const hasRelation = (parent: DbRow, relation: RelationInfo): boolean =>
  relation.when.length === 0 || Number(parent[verdictName(relation)]) === 1;
