import type { CatalogIndex, CatalogTable } from '../catalog/catalog.js';
import { TRUE } from '../sql/conditions.js';
import { raw, type Sql, sql } from '../sql/sql.js';
import { type Column, undeclaredColumn } from './column.js';
import { type AnyModel, declaredUniques } from './internals.js';

export interface UniqueIndex {
  /** The columns that it is over, by themselves or in expressions. */
  columns: Column[];
  /** What it holds of a row, over unqualified column names. `column` is set where that is the column itself. */
  terms: { sql: Sql; column?: Column }[];
  /** The condition of a partial index, over unqualified column names; otherwise `TRUE`. */
  predicate: Sql;
  /** The columns in that condition. */
  deciding: Column[];
  /** The author's own message for a violation. */
  message?: string;
  /** Whether the model knows of it. */
  declared: boolean;
  /** Whether the catalog shows that it holds at all times, as `ON CONFLICT` needs. Of a view it cannot tell. */
  enforced?: boolean;
  nullsEqual?: boolean;
}

/** The columns that a piece of SQL names, leaving out its strings, functions and types. */
export function columnsIn(text: string, stored: Column[]): Column[] {
  const tokens = text.match(/'(?:[^']|'')*'|(?:::)?"(?:[^"]|"")+"|(?:::)?[\p{L}_][\p{L}\d_$]*\(?/gu) ?? [];
  const names = tokens.map((token) => (token[0] === '"' ? token.slice(1, -1).replaceAll('""', '"') : token));
  return [
    ...new Set(names.flatMap((name) => stored.filter(({ field, catalogName }) => [field, catalogName].includes(name)))),
  ];
}

function overColumns(columns: Column[], predicate: string | undefined, stored: Column[]): UniqueIndex {
  return {
    columns,
    terms: columns.map((column) => ({ sql: column.sql, column })),
    predicate: predicate ? raw(`(${predicate})`) : TRUE,
    deciding: columnsIn(predicate ?? '', stored),
    declared: true,
  };
}

/** Whether a unique index has exactly these columns, in any order. */
export const isOver = (unique: UniqueIndex, columns: Column[]): boolean =>
  unique.columns.length === columns.length && unique.columns.every((column) => columns.includes(column));

/** The key, the unique indexes that the model declares, and then those that only the table has. */
export function describeUniques(
  model: AnyModel,
  { key, stored, catalog }: { key: Column[]; stored: Column[]; catalog?: CatalogTable },
): UniqueIndex[] {
  const declared = declaredUniques(model).flatMap(({ fields, predicate, message }) => {
    const columns = fields.flatMap((field) => stored.find((column) => column.field === field) ?? []);
    return columns.length === fields.length ? [{ ...overColumns(columns, predicate, stored), message }] : [];
  });
  if (key.length > 0) declared.unshift({ ...overColumns(key, undefined, stored), message: undefined });
  const unknown = (catalog?.columns ?? []).filter(
    ({ name }) => !stored.some(({ catalogName }) => catalogName === name),
  );
  const others = unknown.map((column) => undeclaredColumn(model, column));
  const inCatalog = (catalog?.indexes ?? [])
    .filter((index) => index.unique)
    .flatMap((index) => fromCatalog(index, stored, others) ?? []);

  const isPlain = ({ terms }: UniqueIndex) => terms.every(({ column }) => column);
  const merged = declared.map((unique) => {
    const same = inCatalog.filter((other) => isOver(other, unique.columns));
    const twin = same.find((other) => isPlain(other) && (other.predicate === TRUE || unique.predicate !== TRUE));
    if (twin) return { ...unique, enforced: twin.enforced, nullsEqual: twin.nullsEqual };
    // A table that has no index for its key is still written by it.
    const withoutIndex = { ...unique, enforced: catalog?.kind === 'r' || catalog?.kind === 'p' ? false : undefined };
    if (unique.columns === key) return withoutIndex;
    // The model says `unique: true` where the migration has made the index partial, or put it on `lower(email)`.
    return same[0] ? { ...same[0], declared: true, message: unique.message } : withoutIndex;
  });
  const isNew = (unique: UniqueIndex) => !isPlain(unique) || !merged.some((other) => isSame(other, unique));
  return [...merged, ...inCatalog.filter(isNew)];
}

const isSame = (a: UniqueIndex, b: UniqueIndex) =>
  isOver(a, b.columns) && (a.predicate === TRUE) === (b.predicate === TRUE);

/** `others` are the columns that the model lacks. An index's condition may name them, but a client cannot. */
function fromCatalog(
  { terms, partial, predicate, deferrable, nullsEqual }: CatalogIndex,
  stored: Column[],
  others: Column[],
) {
  if (partial && !predicate) return undefined;
  const unique = overColumns([], predicate ?? undefined, [...stored, ...others]);
  for (const term of terms) {
    const { column: name, expression } = term;
    const columns = name
      ? stored.filter(({ catalogName }) => catalogName === name)
      : columnsIn(expression ?? '', stored);
    const [first] = columns;
    if (!first || columnsIn(expression ?? '', others).length > 0) return undefined;
    unique.terms.push(termOf(term, first));
    unique.columns.push(...columns.filter((column) => !unique.columns.includes(column)));
  }
  return { ...unique, declared: false, enforced: !deferrable, nullsEqual };
}

/** `column` is the one that the term names, or the first in its expression. */
function termOf({ column: name, expression, collation }: CatalogIndex['terms'][number], column: Column) {
  const value = name ? column.sql : raw(`(${expression})`);
  if (collation) return { sql: sql`${value} COLLATE ${raw(collation)}`, column: undefined };
  return { sql: value, column: name ? column : undefined };
}
