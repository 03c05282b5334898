import type { Entity, Path } from '../model/entity.js';
import type { Resource } from '../model/resource.js';
import { and, or, TRUE } from '../model/sql.js';
import type { Search } from '../schema/inputs.js';
import { likeSql } from './operators.js';
import { type Bounds, columnOf, existsRelated } from './sources.js';

export function searchSql(resource: Resource, search: Search | undefined, bounds: Bounds): string {
  if (!search?.query) return TRUE;
  const { query, fields, caseSensitive, matchMode } = search;
  const paths = [...resource.searchable.values()].filter(({ name }) => !fields || fields.includes(name));

  const holds = (entity: Entity, { via, column }: Pick<Path, 'via' | 'column'>, text: string): string => {
    const [relation, ...rest] = via;
    if (relation)
      return existsRelated(entity, relation, { condition: holds(relation, { via: rest, column }, text), bounds });
    // Pasted text may have its accents apart from its letters, while stored text nearly always has them composed.
    const forms = [...new Set([text, text.normalize('NFC')])];
    return or(
      forms.map((form) => likeSql(columnOf(entity, column), form, { operator: 'contains', caseless: !caseSensitive })),
    );
  };
  const inEachField = (text: string) => paths.map((path) => holds(resource, path, text));

  if (matchMode === 'all') return and(inEachField(query));
  if (matchMode === 'words') return and([...new Set(query.split(/\s+/))].map((word) => or(inEachField(word))));
  return or(inEachField(query));
}
