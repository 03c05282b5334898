import type { Entity, RelationInfo } from '../resource/entity.js';
import { and, FALSE, TRUE } from '../sql/conditions.js';
import { join, label, type Sql, sql } from '../sql/sql.js';
import { existsRelated, rowsOfParent } from './expressions.js';
import type { RowConditions } from './row-conditions.js';
import { columnsOf } from './table-sql.js';

/** PostgreSQL turns a subquery into a join where it can, and its time to plan joins explodes with their number. */
const MOST_JOINS = 6;
/** Each subquery is a scan of its own. Past this many, even the tests that lead through further relations share theirs. */
const MOST_SCANS = 12;
/** With this many tests through several relations, reading each table once beats following each row's links. */
const MANY_TESTS = 16;
const SHARED = '~a';

/** One scan of a relation's rows, which says for each of many tests whether any row passes it. */
interface Pass {
  parent: Entity;
  relation: RelationInfo;
  alias: Sql;
  tests: Sql[];
  /** Whether its tests refer to further passes, or those of another pass to it. */
  isChained: boolean;
}

/**
 * The subqueries of one filter and search. The first few may become joins, and the next are kept from that. All further
 * tests of one relation share one pass over its rows, so the scans follow the relations and not the conditions.
 */
export class Subqueries {
  private joins = 0;
  private scans = 0;
  private aliases = 0;
  /** Those that are not yet part of any SQL. */
  private passes: Pass[] = [];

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
    const mustShare = this.scans >= MOST_SCANS;
    const before = this.joins;
    // The joins inside a subquery that is kept apart are planned apart too.
    if (before >= MOST_JOINS) this.joins = 0;
    const start = this.joins;
    const inner = condition();
    const isLeaf = this.joins === start && !this.passes.some((pass) => pass.parent === relation);
    if (before >= MOST_JOINS) this.joins = before;
    if (inner === undefined) return undefined;
    if (inner === FALSE) return negated ? TRUE : FALSE;
    if (mustShare || (this.joins >= MOST_JOINS && isLeaf && parent === this.root)) {
      const test = this.share(parent, relation, inner);
      return negated ? sql`${test} IS NOT TRUE` : test;
    }
    this.scans++;
    const whole = this.all([inner], relation);
    const exists = existsRelated(parent, relation, { condition: whole, rowConditions: this.rowConditions });
    // PostgreSQL plans `NOT EXISTS` as an anti-join, which it does not do for `not()`'s form.
    return this.add(negated ? sql`NOT ${exists}` : exists);
  }

  /** ANDs the conditions that have been compiled with it. Those with no shared test stay where an index can serve them. */
  all(conditions: Sql[], entity = this.root): Sql {
    const passes = this.take(entity);
    const sharing = conditions.filter(({ text }) => passes.length > 0 && text.includes(`"${SHARED}`));
    if (sharing.length === 0) return and(conditions);
    const others = conditions.filter((condition) => !sharing.includes(condition));
    const key = columnsOf(entity, entity.table.key);
    const joined = this.joinsOf(passes);
    const shared = passes.some(needsGrouping)
      ? sql`(${key}) IN (SELECT ${key} FROM ${entity.table.sql} AS ${entity.alias}${joined} WHERE ${and(sharing)})`
      : sql`(SELECT ${and(sharing)} FROM (SELECT) AS "~one"${joined})`;
    return and([...others, shared]);
  }

  /** Adds a test to its relation's pass, and gives the column that has its verdict. */
  private share(parent: Entity, relation: RelationInfo, test: Sql): Sql {
    let pass = this.passes.find((known) => known.relation === relation);
    if (!pass) {
      pass = { parent, relation, alias: label(`${SHARED}${this.aliases++}`), tests: [], isChained: false };
      this.passes.push(pass);
    }
    for (const further of this.passes.filter((known) => known.parent === relation)) {
      further.isChained = true;
      pass.isChained = true;
    }
    return sql`${pass.alias}.${label(`~${pass.tests.push(test) - 1}`)}`;
  }

  private take(parent: Entity): Pass[] {
    const taken = this.passes.filter((pass) => pass.parent === parent);
    this.passes = this.passes.filter((pass) => pass.parent !== parent);
    return taken;
  }

  /** The passes as joins to their parent, each with those that its own tests refer to. */
  private joinsOf(passes: Pass[]): Sql {
    const joins = passes.map((pass) => {
      const { parent, relation, alias, tests } = pass;
      const { from, link, sought, tie } = rowsOfParent(parent, relation, this.rowConditions);
      const rows = sql`${from}${this.joinsOf(this.take(relation))}`;
      const list = join(tests.map((test, index) => sql`bool_or(${test}) AS ${label(`~${index}`)}`));
      if (!needsGrouping(pass)) return sql` CROSS JOIN LATERAL (SELECT ${list} FROM ${rows} WHERE ${tie}) AS ${alias}`;
      return sql` LEFT JOIN (SELECT ${link} AS "~k", ${list} FROM ${rows} GROUP BY 1) AS ${alias} ON ${alias}."~k" = ${sought}`;
    });
    return join(joins, '');
  }
}

/** Whether one pass serves all parents. With no index on the link, a pass for each would read the whole table each time. */
function needsGrouping({ parent, relation, tests, isChained }: Pass): boolean {
  if (parent.table.key.length === 0 || relation.picksOne) return false;
  return !isLinkIndexed(relation) || (isChained && tests.length >= MANY_TESTS);
}

function isLinkIndexed(relation: RelationInfo): boolean {
  const { catalog } = (relation.through ?? relation).table;
  const { catalogName } = relation.through?.parentKey ?? relation.relatedKey;
  return (
    !catalog ||
    catalog.kind === 'v' ||
    catalog.indexes.some(({ terms }) => terms.some(({ column }) => column === catalogName))
  );
}
