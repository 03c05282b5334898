// A validator that waits may be running a query, as one of uniqueness does, and must see the rows that a bulk write has
// written before. Any function may return a promise, so that is known for sure only once it has.
import type { Model } from 'sequelize';
import type { Values } from '../util/objects.js';
import { type AnyModel, definedClass } from './internals.js';

const seenToWait = new WeakSet<AnyModel>();

export const hasReturnedPromise = (model: AnyModel): boolean => seenToWait.has(definedClass(model));

/** Sequelize passes a callback to a validator that declares one parameter more than it has values to pass. */
export function alwaysWaits(validator: unknown, of: 'attribute' | 'model'): boolean {
  if (typeof validator !== 'function') return false;
  const takesCallback = validator.length === (of === 'attribute' ? 2 : 1);
  return takesCallback || Reflect.get(validator, Symbol.toStringTag) === 'AsyncFunction';
}

/** Validates with no hooks, and notes for `hasReturnedPromise` what the validators return. */
export function validateObserving(model: AnyModel, instance: Model, fields?: string[]): Promise<void> {
  const observed = (validator: unknown) => {
    if (typeof validator !== 'function') return validator;
    return function (this: Model, ...args: unknown[]) {
      const result = validator.apply(this, args);
      if (typeof result?.then === 'function') seenToWait.add(definedClass(model));
      return result;
    };
  };
  const ofModel = model.options.validate;
  const ofAttributes = mapValues(Reflect.get(instance, 'validators'), (tests) => mapValues(tests, observed));
  // Sequelize calls every validator before it first waits, so no other work meets the stand-ins.
  Object.defineProperty(instance, 'validators', { value: ofAttributes, configurable: true });
  Reflect.set(model.options, 'validate', mapValues(ofModel, observed));
  try {
    return instance.validate({ hooks: false, fields });
  } finally {
    Reflect.set(model.options, 'validate', ofModel);
    Reflect.deleteProperty(instance, 'validators');
  }
}

function mapValues(source: unknown, map: (value: unknown) => unknown): Values {
  const mapped: Values = {};
  for (const name in source as Values) mapped[name] = map((source as Values)[name]);
  return mapped;
}
