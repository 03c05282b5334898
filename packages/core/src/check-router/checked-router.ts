import { type Column, primaryOf } from '../model/column.js';
import { hasAfterFind } from '../model/hooks.js';
import { inputFields } from '../resource/app-schemas.js';
import type { Entity, RelationInfo } from '../resource/entity.js';
import { referringColumns } from '../resource/entity.js';
import { type ProcedureName, proceduresWhere } from '../resource/procedures.js';
import type { ResourceInfo } from '../resource/resource.js';

/** Where a table is, and what a `CREATE INDEX` on it must know. */
export interface TableLocation {
  database: string;
  schema: string;
  name: string;
  /** The names in its schema that a new index's could clash with. */
  takenNames: string[];
  /** Where `pg_trgm` is installed. */
  trigramSchema: string | null;
}

/** One generated router under check. Another copy of the library may have made it, so compare an `Sql` by its text. */
export interface CheckedRouter {
  /** By the model alone, */
  declared: ResourceInfo;
  /** and with the catalog. */
  resource: ResourceInfo;
  procedures: ReadonlySet<ProcedureName>;
  /** By the text of a table's `sql`. */
  locations: Map<string, TableLocation>;
}

export const UPSERTS = proceduresWhere(({ data }) => data === 'upsert');
export const CREATES = proceduresWhere(({ changes }) => changes?.includes('create'));
const UPDATES = proceduresWhere(({ data }) => data === 'update');
export const SAVES = proceduresWhere(({ data }) => data !== undefined);
/** Any `data` may hold the ids of links. */
export const LINKS = proceduresWhere(({ data, changes }) => data !== undefined || changes?.includes('link'));
export const SORTS = proceduresWhere(({ takes }) => takes?.includes('orderBy'));
export const BY_CURSOR = proceduresWhere(({ pages }) => pages?.includes('cursor'));
/** A cursor page goes by `cursorColumn`, if there is one. */
export const BY_DEFAULT_ORDER = proceduresWhere(
  ({ takes, pages }) => takes?.includes('orderBy') && (!pages || pages.includes('offset')),
);
export const SEARCHES = proceduresWhere(({ takes }) => takes?.includes('search'));

export const offers = ({ procedures }: CheckedRouter, names: readonly ProcedureName[]): boolean =>
  names.some((name) => procedures.has(name));

export const relationsOf = (parent: Entity): { parent: Entity; relation: RelationInfo }[] =>
  [...parent.relations.values()].flatMap((relation) => [{ parent, relation }, ...relationsOf(relation)]);

/** Whether a client can send a value for a column of the router's own table, unless `assign` sets it. */
export function isSendable(router: CheckedRouter, column: Column): boolean {
  const { writable, options, table } = router.resource;
  const names = [...writable.values()].filter((candidate) => primaryOf(candidate) === column).map(({ name }) => name);
  const takes = (mode: 'create' | 'update') => {
    const shape = inputFields(options.schemas?.[mode], table)?.shape;
    return names.some((name) => !shape || name in shape);
  };
  return (
    (offers(router, CREATES) && takes('create')) ||
    (offers(router, UPDATES) && !table.key.includes(column) && takes('update'))
  );
}

/** The entities whose rows become instances, for the model's own code or for that of a parent. */
function loadedWhole(entity: Entity): Entity[] {
  const { table, fields, relations } = entity;
  return table.customizesJson || hasAfterFind(table) || [...fields.values()].some(({ getter }) => getter)
    ? [entity, ...relationsOf(entity).map(({ relation }) => relation)]
    : [...relations.values()].flatMap(loadedWhole);
}

/** Every stored column that the router's calls name, with the entity that has it. A column may come twice. */
export function columnsInUse(router: CheckedRouter): { entity: Entity; column: Column }[] {
  const { resource } = router;
  const whole = new Set(loadedWhole(resource));
  const of = (entity: Entity, others: (Column | undefined)[]) => {
    const { table, fields } = entity;
    const all = [
      ...fields.values(),
      ...table.key,
      table.deletedAt,
      ...others,
      ...(whole.has(entity) ? table.loaded : []),
    ];
    return all.flatMap((column) => (column?.stored && !column.computed ? { entity, column: primaryOf(column) } : []));
  };
  const saved = offers(router, SAVES) ? [...resource.writable.values(), ...resource.table.loaded] : [];
  return [
    ...of(resource, saved),
    ...relationsOf(resource).flatMap(({ parent, relation }) => {
      const { through, relatedKey, order, idsField } = relation;
      const sorted = order.flatMap(({ path }) => (path.via.length === 0 ? path.column : []));
      const linked = through && idsField && offers(router, LINKS) ? through.table.loaded : [];
      return [
        ...referringColumns(relation).map((column) => ({ entity: parent, column })),
        ...of(relation, [relatedKey, ...sorted]),
        ...(through ? of(through, [through.parentKey, through.relatedKey, ...linked]) : []),
      ];
    }),
  ];
}
