import type { Entity, RelationInfo } from '../resource/entity.js';
import { and, FALSE, TRUE } from '../sql/conditions.js';
import { catalogNameOf } from '../sql/names.js';
import { join, label, type Sql, sql } from '../sql/sql.js';
import { existsRelated, relatedRows } from './expressions.js';
import type { RowConditions } from './row-conditions.js';
import { columnOf, columnsOf } from './table-sql.js';

/** PostgreSQL turns a subquery into a join where it can, and its time to plan joins explodes with their number. */
const MOST_JOINS = 6;
const SHARED = '~a';

/**
 * The subqueries of one filter and search. The first few may become joins. Further tests of one relation share one pass
 * over each row's related rows, and any others are kept from becoming joins.
 */
export class Subqueries {
  private joins = 0;
  private readonly shared = new Map<RelationInfo, Sql[]>();

  constructor(
    private readonly root: Entity,
    private readonly rowConditions: RowConditions,
  ) {}

  /** Takes a condition that is a subquery. */
  add(condition: Sql): Sql {
    return this.joins++ < MOST_JOINS ? condition : sql`(${condition}) IS TRUE`;
  }

  /** Whether a parent has a related row of which a condition holds, or with `negated`, has none. */
  exists(parent: Entity, relation: RelationInfo, condition: () => Sql | undefined, negated = false): Sql | undefined {
    const before = this.joins;
    // The joins inside a subquery that is kept apart are planned apart too.
    if (before >= MOST_JOINS) this.joins = 0;
    const start = this.joins;
    const inner = condition();
    const isLeaf = this.joins === start;
    if (before >= MOST_JOINS) this.joins = before;
    if (inner === undefined) return undefined;
    if (inner === FALSE) return negated ? TRUE : FALSE;
    if (this.joins >= MOST_JOINS && isLeaf && parent === this.root) {
      const tests = this.shared.get(relation) ?? [];
      this.shared.set(relation, tests);
      const test = sql`${aliasOf(relation)}.${label(`~${tests.push(inner) - 1}`)}`;
      return negated ? sql`${test} IS NOT TRUE` : test;
    }
    const exists = existsRelated(parent, relation, { condition: inner, rowConditions: this.rowConditions });
    // PostgreSQL plans `NOT EXISTS` as an anti-join, which it does not do for `not()`'s form.
    return this.add(negated ? sql`NOT ${exists}` : exists);
  }

  /** ANDs the conditions that have been compiled with it. Those with no shared test stay where an index can serve them. */
  all(conditions: Sql[]): Sql {
    const sharing = conditions.filter(({ text }) => this.shared.size > 0 && text.includes(`"${SHARED}`));
    if (sharing.length === 0) return and(conditions);
    const others = conditions.filter((condition) => !sharing.includes(condition));
    const { root } = this;
    // With no index on the link, a pass for each row would read the whole table each time, so one pass serves all rows.
    const needsGrouping = (relation: RelationInfo) =>
      root.table.key.length > 0 && !relation.picksOne && !isLinkIndexed(relation);
    const isGrouped = [...this.shared.keys()].some(needsGrouping);
    const passes = [...this.shared].map(([relation, tests]) => {
      const { from, link, sought, tie } = relatedRows(relation, columnOf(root, relation.parentKey), this.rowConditions);
      const list = join(tests.map((test, index) => sql`bool_or(${test}) AS ${label(`~${index}`)}`));
      const alias = aliasOf(relation);
      if (!needsGrouping(relation))
        return sql` CROSS JOIN LATERAL (SELECT ${list} FROM ${from} WHERE ${tie}) AS ${alias}`;
      return sql` LEFT JOIN (SELECT ${link} AS "~k", ${list} FROM ${from} GROUP BY 1) AS ${alias} ON ${alias}."~k" = ${sought}`;
    });
    const key = columnsOf(root, root.table.key);
    const shared = isGrouped
      ? sql`(${key}) IN (SELECT ${key} FROM ${root.table.sql} AS ${root.alias}${join(passes, '')} WHERE ${and(sharing)})`
      : sql`(SELECT ${and(sharing)} FROM (SELECT) AS "~one"${join(passes, '')})`;
    return and([...others, shared]);
  }
}

const aliasOf = ({ alias }: RelationInfo) => label(SHARED + catalogNameOf(alias.text));

function isLinkIndexed(relation: RelationInfo): boolean {
  const { catalog } = (relation.through ?? relation).table;
  const { catalogName } = relation.through?.parentKey ?? relation.relatedKey;
  return (
    !catalog ||
    catalog.kind === 'v' ||
    catalog.indexes.some(({ terms }) => terms.some(({ column }) => column === catalogName))
  );
}
