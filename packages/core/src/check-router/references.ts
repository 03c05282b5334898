import type { Column } from '../model/column.js';
import { type AnyModel, generatorOf, tableSql } from '../model/internals.js';
import type { Table } from '../model/table.js';
import type { RelationInfo } from '../resource/entity.js';
import { covers, hasAlternatives, hasBeforeFind } from '../resource/policy/policy-text.js';
import { type CheckedRouter, isSendable, LINKS, offers, type TableLocation } from './checked-router.js';
import { compareText, type Finding } from './finding.js';

/** A table that some router scopes. */
interface ScopedTable {
  table: Table;
  location: TableLocation;
}

export function unscopedReferences(routers: CheckedRouter[]): Finding[] {
  const scoped = routers.flatMap((router) => {
    const { table, options } = router.resource;
    const location = router.locations.get(table.sql.text);
    return options.scope && location ? { router, table, location } : [];
  });
  const targets = scoped
    .toSorted((a, b) => compareText(a.table.name, b.table.name))
    .filter(({ location }, index, all) => all.findIndex((other) => isSameLocation(location, other.location)) === index);
  return scoped.flatMap(({ router, location }) =>
    targets
      .filter((target) => target.location.database === location.database)
      .flatMap((target) => [...openKeys(router, target), ...openLinks(router, target)]),
  );
}

const isSameLocation = (a: TableLocation, b: TableLocation | undefined) =>
  a.database === b?.database && a.schema === b.schema && a.name === b.name;

const leadsTo = ({ locations }: CheckedRouter, { table }: RelationInfo, { location }: ScopedTable) =>
  isSameLocation(location, locations.get(table.sql.text));

const isChecked = ({ policy, table }: RelationInfo) => policy.scopes.length > 0 || hasBeforeFind(table);

function finding({ resource: { table } }: CheckedRouter, field: string, target: ScopedTable, advice: string): Finding {
  const message = `A client can point ${table.name}.${field} at any ${target.table.name}, even one outside the scope that a router gives that model. ${advice}`;
  return { code: 'UNSCOPED_REFERENCE', severity: 'warning', model: table.name, field, message };
}

function openKeys(router: CheckedRouter, target: ScopedTable): Finding[] {
  const { table, options, relations } = router.resource;
  const isHeld = (column: Column) =>
    covers(options.assign, table, column) ||
    covers(options.assignOnCreate, table, column) ||
    [options.scope, options.writeScope].some((scope) => covers(scope, table, column) && !hasAlternatives(scope));
  const isOpen = (column: Column) => isSendable(router, column) && !isHeld(column);
  const constraints = (table.catalog?.foreignKeys ?? [])
    .filter((key) => key.table === target.table.catalog?.reference)
    .map(({ columns }) => table.stored.filter(({ catalogName }) => columns.includes(catalogName)));

  return table.stored.filter(isOpen).flatMap((column) => {
    const foreignKeys = constraints.filter((columns) => columns.includes(column));
    // A foreign key that takes in the tenant's column keeps both rows in one tenant.
    if (foreignKeys.some((columns) => columns.some(isHeld))) return [];
    const configured = [...relations.values()].filter(
      (relation) => relation.kind === 'belongsTo' && relation.parentKey === column && leadsTo(router, relation, target),
    );
    if (configured.some(isChecked)) return [];
    const [relation] = configured;
    if (!relation && foreignKeys.length === 0 && !declaredTargets(table, column).includes(target.table.sql.text))
      return [];
    const remedy = relation
      ? `Give the relation "${relation.name}" a scope or a crud`
      : 'Add its relation, with a scope or a crud';
    return finding(router, column.name, target, `${remedy}, or make the key readOnly.`);
  });
}

/** The tables that the model says a column refers to, whether or not a constraint does. */
function declaredTargets({ model, columns }: Table, column: Column): string[] {
  const associated = Object.values(model.associations)
    .filter(
      ({ associationType, foreignKey }) =>
        associationType === 'BelongsTo' && columns.get(foreignKey)?.field === column.field,
    )
    .map(({ target }) => tableSql(target).text);
  const { references } = column.attribute;
  const named = typeof references === 'string' ? references : references?.model;
  if (!named) return associated;
  return [
    ...associated,
    typeof named === 'function' ? tableSql(named as AnyModel).text : generatorOf(model).quoteTable(named),
  ];
}

function openLinks(router: CheckedRouter, target: ScopedTable): Finding[] {
  if (!offers(router, LINKS)) return [];
  return [...router.resource.linkFields]
    .filter(([, relation]) => leadsTo(router, relation, target) && !isChecked(relation))
    .map(([field, { name }]) => finding(router, field, target, `Give the relation "${name}" a scope.`));
}
