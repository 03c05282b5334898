// The indexes that a router's statements need.
import { type Column, undeclaredColumn } from '../model/column.js';
import { vectorSql } from '../query/full-text.js';
import { type Entity, isOwnColumn, type OrderTerm, type Path, totalOrder } from '../resource/entity.js';
import {
  BY_CURSOR,
  BY_DEFAULT_ORDER,
  type CheckedRouter,
  offers,
  relationsOf,
  SEARCHES,
  SORTS,
} from './checked-router.js';

interface Purpose {
  entity: Entity;
  /** The column that a finding names. */
  column: Column;
  /** Completes "No index serves". */
  purpose: string;
}

/** The rows that have given values in `equal`, in an order. */
export interface RangeNeed extends Purpose {
  kind: 'range';
  equal: Column[];
  order: OrderTerm[];
  /** Worth having at the end of a new index. */
  covering?: Column;
}

export interface SearchNeed extends Purpose {
  kind: 'search';
}

export interface FullTextNeed extends Purpose {
  kind: 'fullText';
  /** What is searched, unless that is `column` itself. */
  expression?: string;
}

export type Need = RangeNeed | SearchNeed | FullTextNeed;

export function needsOf(router: CheckedRouter): Need[] {
  return [...orderNeeds(router), ...searchNeeds(router), ...fullTextNeeds(router), ...relationNeeds(router)].filter(
    (need) => {
      const kind = need.entity.table.catalog?.kind;
      const columns = need.kind === 'range' ? [...need.equal, ...need.order.map(({ path }) => path.column)] : [];
      // A view or a foreign table has no indexes of its own, and what is missing has its own finding.
      return kind && kind !== 'v' && kind !== 'f' && [need.column, ...columns].every(({ catalog }) => catalog);
    },
  );
}

function range(entity: Entity, purpose: string, wanted: Partial<Pick<RangeNeed, 'equal' | 'order' | 'covering'>>) {
  const { equal = [], order: terms = [], covering } = wanted;
  // No plain index holds a related row's value or a computed one, or follows a cast.
  const end = terms.findIndex(({ path }) => !isOwnColumn(path) || path.column.type.compareCast.text !== '');
  const order = end < 0 ? terms : terms.slice(0, end);
  const column = equal[0] ?? order[0]?.path.column;
  return column ? [{ kind: 'range', entity, purpose, column, equal, order, covering } satisfies Need] : [];
}

function orderNeeds(router: CheckedRouter): Need[] {
  const { resource } = router;
  const { table, options } = resource;
  // With no key, an order goes on through every column, and an index on the fields that were asked for has to do.
  const ordered = (purpose: string, order: OrderTerm[], asked: number) =>
    range(resource, `${purpose} of ${table.name}`, { order: table.key.length > 0 ? order : order.slice(0, asked) });
  const sortedBy = (path: Path) => totalOrder(resource, [{ field: path.name }], () => path);
  const listed = options.sortable && offers(router, SORTS) ? [...resource.sortable.values()] : [];
  const byCursor = offers(router, BY_CURSOR);
  return [
    ...range(resource, `the key of ${table.name}`, { equal: table.key }),
    ...(offers(router, BY_DEFAULT_ORDER) || (byCursor && !options.cursorColumn)
      ? ordered('the default order', resource.defaultOrder, options.defaultOrderBy?.length ?? 0)
      : []),
    ...(byCursor && options.cursorColumn ? ordered('the cursor order', resource.cursorOrder, 1) : []),
    ...listed.flatMap((path) => ordered(`the sortable field "${path.name}"`, sortedBy(path), 1)),
  ];
}

function searchNeeds(router: CheckedRouter): Need[] {
  const { resource } = router;
  if (!resource.options.searchable || !offers(router, SEARCHES)) return [];
  return [...resource.searchable.values()]
    .filter(({ column }) => column.stored)
    .map(({ name, via, column }) => ({
      kind: 'search',
      entity: via.at(-1) ?? resource,
      column,
      purpose: `the searchable field "${name}" of ${resource.table.name}`,
    }));
}

function fullTextNeeds(router: CheckedRouter): Need[] {
  const { resource: entity } = router;
  const { fullText, table } = entity;
  if (!fullText || !offers(router, SEARCHES) || !fullText.fields.every(({ stored, catalog }) => stored && catalog))
    return [];
  const { fields, vector } = fullText;
  const need = { kind: 'fullText', entity, purpose: `the full-text search of ${table.name}` } as const;
  if (!vector)
    return [{ ...need, column: fields[0] as Column, expression: vectorSql(fullText, fields, ({ sql }) => sql).text }];
  const catalogColumn = table.catalog?.columns.find(({ name }) => name === vector.catalogName);
  return catalogColumn
    ? [
        {
          ...need,
          column: vector.attribute ?? { ...undeclaredColumn(table.model, catalogColumn), name: catalogColumn.name },
        },
      ]
    : [];
}

function relationNeeds({ resource }: CheckedRouter): Need[] {
  const { options, filterable, searchable } = resource;
  const listed = [
    ...(options.filterable ? filterable.values() : []),
    ...(options.searchable ? searchable.values() : []),
  ];
  return relationsOf(resource).flatMap(({ parent, relation }) => {
    const { through, relatedKey, name } = relation;
    const purpose = `the relation "${name}" of ${parent.table.name}`;
    const isCut = !through && relation.kind !== 'belongsTo' && (relation.limit !== undefined || relation.picksOne);
    const order = isCut && relation.table.key.length > 0 ? relation.order : [];
    const onRelatedTable = range(relation, purpose, { equal: [relatedKey], order });
    if (!through) return onRelatedTable;
    const isFiltered = listed.some(({ via }) => via.includes(relation));
    const back = { equal: [through.relatedKey], covering: through.parentKey };
    return [
      ...onRelatedTable,
      ...range(through, purpose, { equal: [through.parentKey], covering: through.relatedKey }),
      ...(isFiltered ? range(through, `a filter by ${purpose}`, back) : []),
    ];
  });
}
