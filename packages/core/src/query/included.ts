import type { Table } from '../model/table.js';
import type { OrderTerm } from '../resource/entity.js';
import { byName, linkPaths, pathsOf, type RelationInfo } from '../resource/entity.js';
import type { Field } from '../resource/field.js';
import type { IncludeEntry } from '../schema/inputs.js';
import { equalsAny } from '../sql/arrays.js';
import { and, TRUE } from '../sql/conditions.js';
import { EMPTY, join, label, param, preparable, type Sql, sql } from '../sql/sql.js';
import { fieldValue, orderClause, relatedRows } from './expressions.js';
import { differInType } from './key-casts.js';
import type { LinkColumns } from './link-columns.js';
import { filterSql } from './match.js';
import { askedOrder } from './order.js';
import { type Listing, listSql } from './result-columns.js';
import { rowColumns } from './row-columns.js';
import type { RowConditions } from './row-conditions.js';
import type { DbRow } from './selection.js';
import { constant } from './table-sql.js';
import { GIVEN_POSITION, given, givenRows, POSITION } from './tuples.js';

/** Which of each parent's rows a call asks for. `place` is where in the input. */
export interface IncludeChoice extends Pick<IncludeEntry, 'where' | 'orderBy' | 'limit'> {
  place: string;
}

/** What to load of one relation, and for which parents. */
export interface IncludeQuery {
  parent: Table;
  /** The parents' distinct key values, as `exactText` gives them. */
  keys: string[];
  listing: Listing;
  link?: LinkColumns;
  choice?: IncludeChoice;
  /** The most rows to return in all. */
  limit: number;
}

/** The one query that loads a relation for many parents. `parentKeyOf` tells whose each row is. */
export function includedSql(relation: RelationInfo, include: IncludeQuery, rowConditions: RowConditions): Sql {
  const { parent, keys, link: linkColumns, choice } = include;
  const { alias, through, parentKey, relatedKey } = relation;
  const value = sql`${given(0)}${parentKey.type.compareCast}`;
  const terms = relation.kind === 'belongsTo' ? [] : orderOf(relation, choice, rowConditions);
  const byLink = linkOrder(relation, terms, rowConditions);
  const fromLink = [...(linkColumns ? [linkColumns.list] : []), ...byLink.columns];
  const linkList = fromLink.length > 0 ? join(fromLink) : undefined;
  const { from, link, tie } = relatedRows(relation, value, rowConditions, through?.repeats, linkList);
  const filter = choice?.where
    ? filterSql(relation, choice.where, { rowConditions, place: `${choice.place}.where` })
    : TRUE;
  const order = orderClause(relation, terms, rowConditions);
  const limit = sql` LIMIT ${constant(include.limit)}`;
  const configured = relation.picksOne ? 1 : relation.limit;
  const perParent = choice?.limit !== undefined ? param(choice.limit) : configured && constant(configured);
  const linkKey = through?.parentKey ?? relatedKey;
  const list = listSql(include.listing, rowConditions);
  const ofLink = linkColumns ? sql`, ${linkColumns.list}` : EMPTY;

  // Integers and UUIDs can be matched by their text, which spares PostgreSQL a join that costs a third of the query.
  if (!perParent && parentKey.type.canonical && linkKey.type.canonical && !differInType(parentKey, linkKey)) {
    const query = sql`SELECT ${link}::text AS "~key", ${list}${ofLink} FROM ${from} WHERE ${and([equalsAny(link, keys), filter])}${order}${limit}`;
    return preparable(query);
  }
  const parents = givenRows(parent, [{ column: parentKey, values: keys.map(param) }], keys.length);
  const perParentTail = perParent ? sql`${order} LIMIT ${perParent}` : EMPTY;
  const rows = sql`SELECT ${join([rowColumns(relation, [list, order]), ...fromLink])} FROM ${from} WHERE ${and([tie, filter])}${perParentTail}`;
  const outerOrder = byLink.columns.length > 0 ? orderClause(relation, byLink.terms, rowConditions) : order;
  return sql`SELECT ${join([GIVEN_POSITION, list, ...(linkColumns?.labels ?? [])])} FROM ${parents}, LATERAL (${rows}) AS ${alias}${outerOrder}${limit}`;
}

const isOfLink = ({ expression }: Field): boolean =>
  expression?.kind === 'lower' ? isOfLink(expression.field) : expression?.kind === 'link';

/** Outside a subquery the join table is out of reach. These are the columns to hand on, and the order that reads them. */
function linkOrder(relation: RelationInfo, order: OrderTerm[], rowConditions: RowConditions) {
  const columns: Sql[] = [];
  const terms = order.map((term): OrderTerm => {
    const { column } = term.path;
    if (!isOfLink(column)) return term;
    const name = label(`~o${columns.length}`);
    columns.push(sql`${fieldValue(relation, column, rowConditions)} AS ${name}`);
    const expression = { kind: 'built', sql: sql`${relation.alias}.${name}` } as const;
    return { ...term, path: { ...term.path, column: { ...column, expression } } };
  });
  return { columns, terms };
}

function orderOf(relation: RelationInfo, choice: IncludeChoice | undefined, rowConditions: RowConditions) {
  if (!choice?.orderBy) return relation.order;
  const paths = byName([...pathsOf(relation), ...linkPaths(relation.through)]);
  const asked = {
    orderBy: choice.orderBy,
    pathOf: ({ field }: { field: string }) => paths.get(field),
    place: `${choice.place}.orderBy`,
  };
  return askedOrder(relation, asked, rowConditions) ?? relation.order;
}

export const parentKeyOf = (row: DbRow, keys: string[]): string =>
  (row['~key'] ?? keys[Number(row[POSITION])]) as string;
