import type { AnyModel } from '../model/internals.js';
import { processWide } from '../util/process-state.js';
import type { ResourceOptions } from './options.js';
import type { TreeLevel } from './tree.js';

export interface CrudDefinition {
  model: AnyModel;
  options: ResourceOptions;
  /** Of a crud that a `'self'` relation leads to. */
  level?: TreeLevel;
}

/** What each result of `createCrud` was made from, so that a relation can take it up. */
export const definitions = processWide('definitions', () => new WeakMap<object, CrudDefinition>());
