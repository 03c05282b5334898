// What a written row must meet, as SQL.

import { triggerBits, type WriteEvent } from '../catalog/triggers.js';
import { SqlState } from '../errors/sqlstates.js';
import type { DriverError } from '../errors/translate.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import type { RelationInfo } from '../resource/entity.js';
import { allRelations, referringColumns } from '../resource/entity.js';
import type { ResourceInfo } from '../resource/resource.js';
import { and, not, or, TRUE } from '../sql/conditions.js';
import { label, preparable, raw, type Sql, sql } from '../sql/sql.js';
import { asKeyOf } from './key-casts.js';
import type { RowConditions } from './row-conditions.js';
import { sourceOf } from './row-conditions.js';
import { columnOf, constant, fromTable, typedAs } from './table-sql.js';
import type { Cells } from './tuples.js';
import { GIVEN_POSITION, given, givenRows } from './tuples.js';
import { matchesWhen } from './when.js';

const FAILED = 'trpc-sequelize: the written row needs a closer look';

/** A result column that fails its statement, and so undoes it, unless the written row meets a condition. */
export const assertionSql = (condition: Sql): Sql => sql`${nullOrFailure(condition)} AS "~check"`;

// Plain SQL cannot raise an error, so the message is cast to an integer, which fails and quotes it.
const nullOrFailure = (condition: Sql) => sql`(CASE WHEN ${condition} THEN NULL ELSE ${raw(`'${FAILED}'`)} END)::int4`;

/** A write that fails in the same way if it returns no row. */
export function someRowSql(write: Sql): Sql {
  const checked = sql`WITH "~w" AS (${write}) SELECT "~w".* FROM (SELECT) AS "~one" LEFT JOIN "~w" ON TRUE
    WHERE ${nullOrFailure(sql`EXISTS (SELECT FROM "~w")`)} IS NULL`;
  return write.isPreparable ? preparable(checked) : checked;
}

export const isFailedAssertion = (error: DriverError | undefined): boolean =>
  error?.code === SqlState.invalidTextRepresentation && error.message.includes(FAILED);

/** Whether no trigger will run after the statement, as one might that has been created since the catalog was read. */
export function noLaterTriggerSql(table: Table, events: WriteEvent[]): Sql {
  const bits = constant(events.reduce((sum, event) => sum | triggerBits[event], 0));
  return sql`NOT EXISTS (SELECT FROM pg_trigger AS "~g" WHERE "~g".tgrelid = ${table.alias}.tableoid
    AND NOT "~g".tgisinternal AND "~g".tgtype & ${bits} <> 0 AND "~g".tgtype & ${constant(triggerBits.before)} = 0)`;
}

/**
 * Result columns with the types of some columns, and no values. A prepared statement keeps the types of its parameters
 * through a migration, unless those of its results change too.
 */
export const typesSql = (table: Table, columns: Column[]): Sql[] =>
  columns.map((column, index) => sql`${typedAs(table, column)} AS ${label(`~t${index}`)}`);

/** The foreign keys of a resource's `belongsTo` relations. Several relations may share one. */
export function foreignKeysOf(resource: ResourceInfo): Map<Column, RelationInfo[]> {
  const keys = new Map<Column, RelationInfo[]>();
  for (const relation of allRelations(resource)) {
    if (relation.kind === 'belongsTo')
      keys.set(relation.parentKey, [...(keys.get(relation.parentKey) ?? []), relation]);
  }
  return keys;
}

/** Whether a change of a column can make a row refer to another: it is a foreign key, or in the `when` of one. */
export const isReferring = (resource: ResourceInfo, column: Column): boolean =>
  allRelations(resource).some(
    (relation) => relation.kind === 'belongsTo' && referringColumns(relation).includes(column),
  );

/** The relations that share one foreign key, and a row's values for their `referringColumns`. */
interface Reference {
  relations: RelationInfo[];
  valueFor(column: Column): Sql;
}

/** Whether a foreign key's value is NULL, or names a row that the call may touch through its relations. */
export function referenceSql(table: Table, { relations, valueFor }: Reference, rowConditions: RowConditions): Sql {
  const { parentKey } = relations[0] as RelationInfo;
  const value = valueFor(parentKey);
  const isConstrained = table.catalog?.foreignKeys.some(({ columns }) => columns.join() === parentKey.catalogName);
  const holds = (relation: RelationInfo) => {
    const { relatedKey } = relation;
    // With no condition on the related rows, the foreign key's own constraint is the check.
    if (rowConditions.rows(relation) === TRUE && isConstrained) return TRUE;
    const tie = sql`${columnOf(relation, relatedKey)} = ${asKeyOf(value, parentKey, relatedKey)}`;
    return sql`EXISTS (SELECT FROM ${sourceOf(relation, rowConditions)} WHERE ${tie})`;
  };
  const conditional = relations.filter(({ when }) => when.length > 0);
  const others = relations.filter(({ when }) => when.length === 0);
  const othersHoldIn = (name: string) => and(others.filter(({ table }) => table.sql.text === name).map(holds));
  const applies = (relation: RelationInfo) => matchesWhen(relation, valueFor);

  const byWhen = conditional.map((relation) =>
    or([not(applies(relation)), and([holds(relation), othersHoldIn(relation.table.sql.text)])]),
  );
  // Where no `when` says which table is meant, a row fails only if it fails for each.
  const targets = [...new Set(others.map((relation) => relation.table.sql.text))];
  const byAnyTable = targets.length > 0 ? or([...conditional.map(applies), ...targets.map(othersHoldIn)]) : TRUE;
  return or([and([...byWhen, byAnyTable]), sql`${value} IS NULL`]);
}

/**
 * The query for the first of some rows that fails `referenceSql`; none if none can. `cells` has their values for each of
 * `columns`, which are the relations' own.
 */
export function danglingSql(
  table: Table,
  { relations, columns, cells }: { relations: RelationInfo[]; columns: Column[]; cells: Cells[] },
  rowConditions: RowConditions,
) {
  const valueFor = (column: Column) => sql`${given(columns.indexOf(column))}${column.type.compareCast}`;
  const holds = referenceSql(table, { relations, valueFor }, rowConditions);
  if (holds === TRUE) return undefined;
  const source = givenRows(table, cells, cells[0]?.values.length ?? 0);
  return sql`SELECT ${GIVEN_POSITION} FROM ${source} WHERE ${not(holds)} ORDER BY 1 LIMIT 1`;
}

export const anyRowSql = (table: Table, condition: Sql): Sql =>
  sql`SELECT 1 FROM ${fromTable(table)} WHERE ${condition} LIMIT 1`;
