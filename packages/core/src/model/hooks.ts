// Which code of its own a model has. Where none must see a row, the library can write many rows in one statement.
import { alwaysWaits, hasReturnedPromise } from './async-validators.js';
import { hasHook, overrides } from './internals.js';
import { overridesStatic } from './overrides.js';
import type { Table } from './table.js';

const VALIDATE = ['beforeValidate', 'afterValidate', 'validationFailed'];
// Sequelize files `beforeSave` and `afterSave` under create and update too.
const CREATE = [...VALIDATE, 'beforeCreate', 'afterCreate'];
const UPDATE = [...VALIDATE, 'beforeUpdate', 'afterUpdate'];
const AFTER_FIND = ['afterFind'];

export const hasAfterFind = ({ model }: Table): boolean => hasHook(model, AFTER_FIND);

/** A validator that runs a query, as one of uniqueness does, must see the rows that a bulk write has written before. */
export const hasAsyncValidator = ({ model, validators }: Table): boolean =>
  validators === 'async' || (validators === 'row' && hasReturnedPromise(model));

const savesEach = (table: Table): boolean => hasAsyncValidator(table) || overrides(table.model, 'save');

export const customizesCreate = (table: Table): boolean =>
  hasHook(table.model, CREATE) || savesEach(table) || overridesStatic(table.model, 'create');
export const customizesUpdate = (table: Table): boolean =>
  hasHook(table.model, UPDATE) || savesEach(table) || overrides(table.model, 'update');

/** Whether code of the model's runs right after a row's statement, and would expect its related rows to be there. */
export const runsAfterSave = ({ model }: Table, operation: 'create' | 'update'): boolean =>
  hasHook(model, [operation === 'create' ? 'afterCreate' : 'afterUpdate', 'afterUpsert']) ||
  overrides(model, 'save') ||
  (operation === 'update' && overrides(model, 'update'));

const SOFT_DELETE_METHODS = ['setDataValue', 'save', 'validate'] as const;

/** A soft delete and a restore go through `save`, without its hooks but with the validators of the whole row. */
const savesSoftly = ({ model, deletedAt }: Table): boolean =>
  deletedAt !== undefined &&
  (SOFT_DELETE_METHODS.some((method) => overrides(model, method)) ||
    Object.keys(model.options.validate ?? {}).length > 0);

export const customizesRestore = (table: Table): boolean =>
  hasHook(table.model, ['beforeRestore', 'afterRestore']) || overrides(table.model, 'restore') || savesSoftly(table);

export function customizesDestroy(table: Table): boolean {
  const { model } = table;
  const cascades = Object.values(model.associations).some(
    (association) => (association as { options?: { useHooks?: boolean } }).options?.useHooks,
  );
  const hooks = hasHook(model, ['beforeDestroy', 'afterDestroy']);
  return cascades || hooks || overrides(model, 'destroy') || savesSoftly(table);
}

export const customizesUpsert = (table: Table): boolean =>
  customizesCreate(table) ||
  customizesUpdate(table) ||
  hasHook(table.model, ['beforeUpsert', 'afterUpsert']) ||
  (table.deletedAt !== undefined &&
    (hasHook(table.model, ['beforeRestore', 'afterRestore']) || overrides(table.model, 'restore')));

export function validatorNeeds({ model, columns }: Pick<Table, 'model' | 'columns'>): Table['validators'] {
  const ofModel = Object.entries(model.options.validate ?? {});
  const ofAttributes = [...columns.values()].flatMap(({ attribute }) => Object.entries(attribute.validate ?? {}));
  // An override of `validate` returns a promise, as the method that it replaces does.
  if (overrides(model, 'validate')) return 'async';
  if (ofModel.some(([, test]) => alwaysWaits(test, 'model'))) return 'async';
  if (ofAttributes.some(([, test]) => alwaysWaits(test, 'attribute'))) return 'async';
  const tests = [...ofModel, ...ofAttributes];
  if (tests.some(([name, test]) => typeof test === 'function' || name === 'isImmutable')) return 'row';
  return tests.length > 0 ? 'value' : 'none';
}
