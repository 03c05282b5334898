// PostgreSQL asks for the right to read every column that `*` stands for, even those that a statement then leaves unused.
import type { Table } from '../model/table.js';
import { catalogNameOf } from '../sql/names.js';
import { join, label, type Sql, sql } from '../sql/sql.js';

const IDENTIFIER = String.raw`"(?:[^"]|"")*"|[\w$\P{ASCII}]+`;
/** A string, a comment, a name that a statement defines or reads from, or else a reference with its qualifier. */
const TOKEN = new RegExp(
  String.raw`'(?:[^']|'')*'|--.*|\bAS\s+(?:${IDENTIFIER})|\b(?:FROM|JOIN) (?:${IDENTIFIER})(?= AS )` +
    String.raw`|(?:(?<qualifier>${IDENTIFIER})\s*\.\s*(?=[\w"*\P{ASCII}]))*(?<name>${IDENTIFIER}|\*)`,
  'gu',
);

/**
 * The select list of a subquery that hands a table's rows on to `readers`, which know them as `as`. It is `alias.*`,
 * unless the table has column grants: then it has only the columns that the readers may be naming.
 */
export function rowColumns({ table, alias }: { table: Table; alias: Sql }, readers: Sql[], as = alias): Sql {
  const all = sql`${alias}.*`;
  if (!table.catalog?.columnGrants) return all;
  const columns = table.catalog.columns.map(({ name }) => name);
  const row = catalogNameOf(as.text);
  const used = new Set<string>();
  for (const { groups } of readers.flatMap(({ text }) => [...text.matchAll(TOKEN)])) {
    if (!groups?.name) continue;
    const name = catalogNameOf(groups.name);
    const qualifier = groups.qualifier && catalogNameOf(groups.qualifier);
    if (qualifier && qualifier !== row) continue;
    if (columns.includes(name)) used.add(name);
    // The whole row is read: as `row.*`, by its name, or by a function that is written like a column.
    else if (qualifier || name === row) return all;
  }
  return used.size > 0 ? join([...used].map((name) => sql`${alias}.${label(name)}`)) : sql`NULL AS "~"`;
}
