// Which of Sequelize's methods a model's class replaces, wherever in its chain of classes that is done.
import { Model } from 'sequelize';
import { hasUnpatched } from '../connection/sequelize/patches.js';
import type { AnyModel } from './internals.js';

export type StaticMethod = keyof typeof Model;

/** sequelize-typescript's `Model` wraps every static method, and adds no rule. */
const isSequelizeTypescript = (owner: AnyModel): boolean =>
  Object.getPrototypeOf(owner) === Model &&
  Object.hasOwn(owner, 'isInitialized') &&
  Object.hasOwn(owner.prototype, '$add');

/** Whether the app has replaced one of `Model`'s static methods. For an instance method, see `overrides`. */
export function overridesStatic(model: AnyModel, method: StaticMethod): boolean {
  if (Reflect.get(model, method) === Model[method]) return false;
  for (let owner = model; owner.prototype instanceof Model; owner = Object.getPrototypeOf(owner)) {
    if (hasUnpatched(owner, method) && !isSequelizeTypescript(owner)) return true;
  }
  return false;
}

/** Whether an override of `create` or `build` may supply a value that a new row was not given. */
export const overridesCreation = (model: AnyModel): boolean =>
  overridesStatic(model, 'create') || overridesStatic(model, 'build');
