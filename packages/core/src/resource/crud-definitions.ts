import type { AnyModel } from '../model/internals.js';
import { processWide } from '../util/process-state.js';
import type { ResourceOptions } from './options.js';

export interface CrudDefinition {
  model: AnyModel;
  options: ResourceOptions;
}

/** What each result of `createCrud` was made from, so that a relation can take it up. */
export const definitions = processWide('definitions', () => new WeakMap<object, CrudDefinition>());
