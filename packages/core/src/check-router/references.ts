import type { Column } from '../model/column.js';
import { type AnyModel, generatorOf, tableSql } from '../model/internals.js';
import type { Table } from '../model/table.js';
import type { RelationInfo } from '../resource/entity.js';
import { covers, hasAlternatives, hasBeforeFind } from '../resource/policy/policy-text.js';
import { compareText, type Finding } from './finding.js';
import { isSendable, LINKS, offers, type Place, type Subject } from './subject.js';

/** A table that some router scopes. */
interface Target {
  table: Table;
  place: Place;
}

export function unscopedReferences(subjects: Subject[]): Finding[] {
  const scoped = subjects.flatMap((subject) => {
    const { table, options } = subject.resource;
    const place = subject.places.get(table.sql.text);
    return options.scope && place ? { subject, table, place } : [];
  });
  const targets = scoped
    .toSorted((a, b) => compareText(a.table.name, b.table.name))
    .filter(({ place }, index, all) => all.findIndex((other) => isSamePlace(place, other.place)) === index);
  return scoped.flatMap(({ subject, place }) =>
    targets
      .filter((target) => target.place.database === place.database)
      .flatMap((target) => [...openKeys(subject, target), ...openLinks(subject, target)]),
  );
}

const isSamePlace = (a: Place, b: Place | undefined) =>
  a.database === b?.database && a.schema === b.schema && a.name === b.name;

const leadsTo = ({ places }: Subject, { table }: RelationInfo, { place }: Target) =>
  isSamePlace(place, places.get(table.sql.text));

const isChecked = ({ policy, table }: RelationInfo) => policy.scopes.length > 0 || hasBeforeFind(table);

function finding({ resource: { table } }: Subject, field: string, target: Target, advice: string): Finding {
  const message = `A client can point ${table.name}.${field} at any ${target.table.name}, even one outside the scope that a router gives that model. ${advice}`;
  return { code: 'UNSCOPED_REFERENCE', severity: 'warning', model: table.name, field, message };
}

function openKeys(subject: Subject, target: Target): Finding[] {
  const { table, options, relations } = subject.resource;
  const { scope } = options;
  const isHeld = (column: Column) =>
    covers(options.assign, table, column) ||
    covers(options.assignOnCreate, table, column) ||
    (covers(scope, table, column) && !hasAlternatives(scope));
  const isOpen = (column: Column) => isSendable(subject, column) && !isHeld(column);
  const constraints = (table.catalog?.foreignKeys ?? [])
    .filter((key) => key.table === target.table.catalog?.reference)
    .map(({ columns }) => table.stored.filter(({ catalogName }) => columns.includes(catalogName)));

  return table.stored.filter(isOpen).flatMap((column) => {
    const own = constraints.filter((columns) => columns.includes(column));
    // A foreign key that takes in the tenant's column keeps both rows in one tenant.
    if (own.some((columns) => columns.some(isHeld))) return [];
    const configured = [...relations.values()].filter(
      (relation) =>
        relation.kind === 'belongsTo' && relation.parentKey === column && leadsTo(subject, relation, target),
    );
    if (configured.some(isChecked)) return [];
    const [relation] = configured;
    if (!relation && own.length === 0 && !declaredTargets(table, column).includes(target.table.sql.text)) return [];
    const remedy = relation
      ? `Give the relation "${relation.name}" a scope or a crud`
      : 'Add its relation, with a scope or a crud';
    return finding(subject, column.name, target, `${remedy}, or make the key readOnly.`);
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

function openLinks(subject: Subject, target: Target): Finding[] {
  if (!offers(subject, LINKS)) return [];
  return [...subject.resource.linkFields]
    .filter(([, relation]) => leadsTo(subject, relation, target) && !isChecked(relation))
    .map(([field, { name }]) => finding(subject, field, target, `Give the relation "${name}" a scope.`));
}
