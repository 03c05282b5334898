import type { Entity, Path } from '../resource/entity.js';
import type { ResourceInfo } from '../resource/resource.js';
import type { Search } from '../schema/inputs.js';
import { and, FALSE, or, TRUE } from '../sql/conditions.js';
import { param, type Sql, sql } from '../sql/sql.js';
import { fieldValue } from './expressions.js';
import type { FilterContext } from './filter.js';
import { fullTextSql, unaccented } from './full-text.js';
import { likeSql } from './operators.js';
import { checkShown, isShown } from './visibility.js';

/** Up to this many, each word has a subquery for each related field, which that field's index can serve. */
const FEW_WORDS = 4;

export function searchSql(
  resource: ResourceInfo,
  search: Search | undefined,
  { rowConditions, subqueries }: FilterContext,
): Sql {
  if (!search?.query) return TRUE;
  const { query, fields, caseSensitive, matchMode, ignoreAccents } = search;
  if (matchMode === 'fullText') return fullTextSql(resource, search, rowConditions);
  const { searchable, table } = resource;
  const named = [...searchable.values()].filter(({ name }) => !fields || fields.includes(name));
  if (fields) for (const path of named) checkShown(resource, path, { rowConditions, place: 'search.fields' });
  const paths = named.filter((path) => isShown(resource, path, rowConditions));
  if (paths.length === 0) return FALSE;

  const folded = (text: Sql) => {
    const bare = unaccented(table, sql`${text}::text COLLATE "default"`);
    return caseSensitive ? bare : sql`lower(${bare})`;
  };
  const holds = (entity: Entity, { via, column }: Pick<Path, 'via' | 'column'>, text: string): Sql => {
    const [relation, ...rest] = via;
    if (relation) return subqueries.exists(entity, relation, () => holds(relation, { via: rest, column }, text)) as Sql;
    const value = fieldValue(entity, column, rowConditions);
    // Not a pattern, since `unaccent` can make a `%` of another character.
    if (ignoreAccents) return sql`strpos(${folded(value)}, (SELECT ${folded(param(text))})) > 0`;
    // Pasted text may have its accents apart from its letters, while stored text nearly always has them composed.
    const forms = [...new Set([text, text.normalize('NFC')])];
    return or(
      forms.map((form) => likeSql(value, form, { operator: 'contains', type: column.type, caseless: !caseSensitive })),
    );
  };
  const inEachField = (text: string) => paths.map((path) => holds(resource, path, text));

  if (matchMode === 'all') return and(inEachField(query));
  const words = matchMode === 'words' ? [...new Set(query.split(/\s+/))] : [query];
  if (words.length <= FEW_WORDS) return and(words.map((word) => or(inEachField(word))));

  // One test for each word and relation, however many fields that relation has.
  const inAnyField = (entity: Entity, below: Pick<Path, 'via' | 'column'>[], word: string): Sql => {
    const direct = below.filter(({ via }) => via.length === 0).map((path) => holds(entity, path, word));
    const related = [...new Set(below.flatMap(({ via }) => via.slice(0, 1)))].map((relation) => {
      const further = below.flatMap(({ via, column }) => (via[0] === relation ? { via: via.slice(1), column } : []));
      return subqueries.exists(entity, relation, () => inAnyField(relation, further, word)) as Sql;
    });
    return or([...direct, ...related]);
  };
  return and(words.map((word) => inAnyField(resource, paths, word)));
}
