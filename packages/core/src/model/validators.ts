// The validators of an attribute that are Sequelize's own, such as `len` and `isIn`.
import type { Sequelize } from 'sequelize';
import { isPlainObject } from '../util/objects.js';
import type { Column } from './column.js';

export interface Validator {
  name: string;
  args: unknown[];
  /** The model's own message. */
  message?: string;
}

/** Reads each as Sequelize does: `true`, its arguments, or `{ args, msg }`. */
export function validatorsOf({ attribute }: Pick<Column, 'attribute'>): Validator[] {
  return Object.entries(attribute.validate ?? {}).flatMap(([name, test]) => {
    if (typeof test === 'function' || test === false) return [];
    const { args = [], msg } = isPlainObject(test) && ('msg' in test || 'args' in test) ? test : { args: test };
    return { name, args: argumentList(args), message: typeof msg === 'string' ? msg : undefined };
  });
}

function argumentList(args: unknown): unknown[] {
  if (Array.isArray(args)) return args;
  return args === true ? [] : [args];
}

type Tests = Record<string, ((text: string, ...args: unknown[]) => boolean) | undefined>;

/** What the model says of a value that is refused before its validators run, if it has words of its own for that. */
export function messageFor(sequelize: Sequelize, column: Column, value: unknown): string | undefined {
  const worded = validatorsOf(column).filter(({ message }) => message);
  if (value === undefined || value === null) return worded.find(({ name }) => name === 'notNull')?.message;
  if (typeof value === 'object') return undefined;
  const tests = (sequelize.constructor as unknown as { Validator: Tests }).Validator;
  const fails = ({ name, args }: Validator) => {
    try {
      return tests[name]?.(String(value), ...args) === false;
    } catch {
      // It cannot judge this value, so its message would not fit.
      return false;
    }
  };
  return worded.find(fails)?.message;
}
