import type { AnyModel } from '../model/internals.js';
import type { ResourceOptions } from '../model/options.js';
import { describeResource, type Resource } from '../model/resource.js';
import type { CallOptions } from './call.js';
import { Operations, operationNames } from './operations.js';

const resources = new WeakMap<object, Resource>();

/** The object that `createCrud` returns. */
export function buildCrud(model: AnyModel, options?: ResourceOptions): object {
  const resource = describeResource(model, options);
  const operations = new Operations(resource, { readsDeleted: true, envelope: options?.envelope });
  const crud = Object.fromEntries(
    operationNames.map((name) => [name, (input: unknown, call?: CallOptions) => operations.run(name, input, call)]),
  );
  resources.set(crud, resource);
  return crud;
}

/** The resource behind an object that `createCrud` returned. */
export const resourceOf = (crud: object): Resource | undefined => resources.get(crud);
