import { triggerBits } from '../catalog/triggers.js';
import type { Column } from '../model/column.js';
import { hasHook } from '../model/internals.js';
import { overridesCreation } from '../model/overrides.js';
import type { Table } from '../model/table.js';
import { entitiesOf, type JoinTableInfo } from '../resource/entity.js';
import { isFunction, namedBy } from '../resource/policy/policy-text.js';
import { type CheckedRouter, CREATES, isSendable, LINKS, offers } from './checked-router.js';
import { errorIf, type Finding } from './finding.js';

export function nullability(router: CheckedRouter): Finding[] {
  const { resource } = router;
  const joins = offers(router, LINKS) ? [...resource.linkFields.values()].flatMap(({ through }) => through ?? []) : [];
  return [
    ...unexpectedNulls(router),
    ...refusedNulls(router),
    ...(offers(router, CREATES) ? unknownRequired(resource.table) : []),
    ...joins.flatMap((through) => [...unknownRequired(through.table), ...unfilledLinks(through)]),
  ];
}

const finding = (table: Table, field: string, callsFail: boolean, message: string): Finding => ({
  code: 'NULLABILITY',
  severity: errorIf(callsFail),
  model: table.name,
  field,
  message,
});

/** Whether a trigger may give a new row the values that it lacks. */
function triggerMayFill({ catalog }: Table): boolean {
  const wanted = triggerBits.before | triggerBits.insert;
  return catalog?.triggers.some(({ bits }) => (bits & wanted) === wanted) === true;
}

const codeMayFill = ({ model, hasSetters }: Table) =>
  hasSetters ||
  overridesCreation(model) ||
  hasHook(model, ['beforeValidate', 'afterValidate', 'beforeCreate', 'beforeSave', 'beforeBulkCreate']);

/** The columns that the model takes for optional, although an insert needs a value for them. */
const wronglyOptional = ({ stored, createdAt, updatedAt, version }: Table): Column[] =>
  stored.filter(
    (column) =>
      column.nullable &&
      column.catalog?.notNull &&
      !column.defaulted &&
      ![createdAt, updatedAt, version].includes(column),
  );

function unexpectedNulls({ resource }: CheckedRouter): Finding[] {
  return entitiesOf(resource).flatMap(({ table, fields }) => {
    // No column of a view is marked NOT NULL.
    if (table.catalog?.kind !== 'r' && table.catalog?.kind !== 'p') return [];
    return [...fields.values()]
      .filter(
        ({ nullable, catalog, twinOf }) => !nullable && catalog && !catalog.notNull && !catalog.generated && !twinOf,
      )
      .map(({ name }) => {
        const message = `${table.name}.${name} may be NULL in ${table.sql.text}, but not in the model, so a read can give a null that its type denies. Make the column NOT NULL, or allow null.`;
        return finding(table, name, false, message);
      });
  });
}

function refusedNulls(router: CheckedRouter): Finding[] {
  const { table, options } = router.resource;
  const policies = [options.assign, options.assignOnCreate];
  const assigned = policies.flatMap((policy) => namedBy(policy, table));
  const isUnfilled = offers(router, CREATES) && !codeMayFill(table) && !triggerMayFill(table);
  // A function may set more than its text shows, and one that shows nothing may well set this.
  const callsFail = isUnfilled && !policies.some(isFunction);
  const seemsUnfilled =
    isUnfilled && policies.every((policy) => !isFunction(policy) || namedBy(policy, table).length > 0);
  return wronglyOptional(table)
    .filter((column) => !assigned.includes(column) && (isSendable(router, column) || seemsUnfilled))
    .map((column) => {
      // A client that can send the value is told that it is required, and its next call works.
      const alwaysFails = callsFail && !isSendable(router, column);
      return finding(table, column.name, alwaysFails, optionalMessage(table, column.name));
    });
}

const optionalMessage = (table: Table, name: string) =>
  `${table.name}.${name} is NOT NULL with no default in ${table.sql.text}, but optional in the model, so a write that gives it no value fails. Set allowNull: false, or give it a default.`;

function unfilledLinks({ table, fields, parentKey, relatedKey, fixed = {} }: JoinTableInfo): Finding[] {
  if (codeMayFill(table) || triggerMayFill(table)) return [];
  return wronglyOptional(table)
    .filter((column) => column !== parentKey && column !== relatedKey && !(column.name in fixed))
    .map(({ name }) => finding(table, name, !fields.has(name), optionalMessage(table, name)));
}

function unknownRequired(table: Table): Finding[] {
  const known = new Set(table.stored.map(({ catalogName }) => catalogName));
  const mayFill = triggerMayFill(table);
  return (table.catalog?.columns ?? [])
    .filter(({ name, notNull, defaulted, generated }) => notNull && !defaulted && !generated && !known.has(name))
    .map(({ name }) => {
      const message = `The column "${name}" of ${table.sql.text} is NOT NULL with no default, and ${table.name} has no attribute for it, so every insert fails${mayFill ? ' unless a trigger fills it' : ''}. Add the attribute, or a default.`;
      return finding(table, name, !mayFill, message);
    });
}
