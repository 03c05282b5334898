import { fieldError } from '../errors/crud-error.js';
import type { Table } from '../model/table.js';
import type { Field } from '../resource/field.js';
import type { FullText } from '../resource/full-text.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Search } from '../schema/inputs.js';
import { FALSE } from '../sql/conditions.js';
import { EMPTY, param, raw, type Sql, sql } from '../sql/sql.js';
import { fieldValue } from './expressions.js';
import type { RowConditions } from './row-conditions.js';
import { checkShown, isShown } from './visibility.js';

/** Text without its accents. If the extension was missing when the catalog was read, the statement finds out. */
export function unaccented({ catalog }: Table, text: Sql): Sql {
  const schema = catalog?.unaccentSchema;
  if (!schema) return sql`unaccent(${text})`;
  return sql`${raw(schema)}.unaccent(${param(`${schema}.unaccent`)}::text::regdictionary, ${text})`;
}

const languageOf = ({ language }: FullText) => raw(`'${language}'::regconfig`);

/** Some of the fields as one weighted vector. An index serves a search only if it has exactly this expression. */
export function vectorSql(fullText: FullText, fields: Field[], textOf: (field: Field) => Sql): Sql {
  const parts = fields.map((field) => {
    const weight = raw(`'${'ABC'[fullText.fields.indexOf(field)] ?? 'D'}'`);
    return sql`setweight(to_tsvector(${languageOf(fullText)}, COALESCE(${textOf(field)}${field.type.differs ? sql`::text` : EMPTY}, '')), ${weight})`;
  });
  return sql`(${parts.reduce((all, part) => sql`${all} || ${part}`)})`;
}

/** What is searched, or nothing if the caller may read none of it. */
function documentOf(
  resource: ResourceInfo,
  { fields: named, ignoreAccents }: Search,
  rowConditions: RowConditions,
): Sql | undefined {
  const fullText = resource.fullText as FullText;
  const isOpen = (column: Field) => isShown(resource, { via: [], column }, rowConditions);
  const { vector } = fullText;
  if (vector) {
    const { table, concealed } = resource;
    // A trigger may have put any text in it.
    const sources =
      vector.sources ?? table.stored.filter(({ type, name }) => type.filter === 'text' && !table.excluded.has(name));
    const isSecret = ({ name }: Field) => concealed.has(name) || table.excluded.has(name);
    const isDenied = vector.attribute && resource.withheld.has(vector.attribute.name);
    if (isDenied || !sources.every(isOpen) || vector.sources?.some(isSecret))
      throw fieldError(
        'VALIDATION',
        'search.matchMode',
        'A full-text search would look at text that this call may not read',
      );
    return sql`${resource.alias}.${vector.sql}`;
  }
  const asked = fullText.fields.filter(({ name }) => !named || named.includes(name));
  if (named)
    for (const column of asked) checkShown(resource, { via: [], column }, { rowConditions, place: 'search.fields' });
  const fields = asked.filter(isOpen);
  const textOf = (field: Field) => {
    const value = fieldValue(resource, field, rowConditions);
    return ignoreAccents ? unaccented(resource.table, sql`${value}::text`) : value;
  };
  return fields.length > 0 ? vectorSql(fullText, fields, textOf) : undefined;
}

function querySql({ fullText, table }: ResourceInfo, { query, ignoreAccents }: Search): Sql {
  const normal = sql`${param(query.normalize('NFC'))}::text`;
  // Each `-` before a word takes a place on a stack of PostgreSQL's, which a line of them overflows.
  const text = sql`regexp_replace(${ignoreAccents ? unaccented(table, normal) : normal}, '-([[:space:]!&|()<]*-)+', ' ', 'g')`;
  return sql`websearch_to_tsquery(${languageOf(fullText as FullText)}, ${text})`;
}

export function fullTextSql(resource: ResourceInfo, search: Search, rowConditions: RowConditions): Sql {
  const document = documentOf(resource, search, rowConditions);
  return document ? sql`${document} @@ ${querySql(resource, search)}` : FALSE;
}

/** How well a row matches, if there is anything to match. */
export function relevanceSql(resource: ResourceInfo, search: Search, rowConditions: RowConditions): Sql | undefined {
  const document = search.query ? documentOf(resource, search, rowConditions) : undefined;
  if (!document) return undefined;
  const query = querySql(resource, search);
  // `ts_rank` gives every match of `a -b` the same rank. `querytree` drops the `-b`, or gives T where it cannot.
  const wanted = search.query.includes('-')
    ? sql`COALESCE(NULLIF(querytree(${query}), 'T')::tsquery, ${query})`
    : query;
  return sql`ts_rank(${document}, ${wanted})::float8`;
}
