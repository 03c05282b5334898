import { hasHook, overrides } from '../../model/internals.js';
import type { Table } from '../../model/table.js';

// Where a model has no code of its own for a kind of write, many rows can go in one statement.

const VALIDATE = ['beforeValidate', 'afterValidate', 'validationFailed'];

/** Sequelize files `beforeSave` and `afterSave` under create and update too. */
export const hooksCreate = ({ model }: Table): boolean =>
  hasHook(model, [...VALIDATE, 'beforeCreate', 'afterCreate']) || overrides(model, 'save');

export const hooksRestore = ({ model }: Table): boolean =>
  hasHook(model, ['beforeRestore', 'afterRestore']) || overrides(model, 'restore');

export const hooksUpsert = (table: Table): boolean =>
  hooksCreate(table) ||
  hasHook(table.model, ['beforeUpdate', 'afterUpdate', 'beforeUpsert', 'afterUpsert']) ||
  (table.deletedAt !== undefined && hooksRestore(table));

export function hooksDestroy({ model }: Table): boolean {
  const cascades = Object.values(model.associations).some(
    (association) => (association as { options?: { useHooks?: boolean } }).options?.useHooks,
  );
  return cascades || hasHook(model, ['beforeDestroy', 'afterDestroy']) || overrides(model, 'destroy');
}

const validatorsOf = ({ model, columns }: Table): unknown[] =>
  [model.options.validate, ...[...columns.values()].map(({ attribute }) => attribute.validate)].flatMap((tests) =>
    Object.values(tests ?? {}),
  );

export const hasValidators = (table: Table): boolean =>
  validatorsOf(table).length > 0 || overrides(table.model, 'validate');

/** Whether a validator or a setter is the author's own function, which may read any field of the row. */
export const readsOwnRow = (table: Table): boolean =>
  table.hasSetters || validatorsOf(table).some((test) => typeof test === 'function');
