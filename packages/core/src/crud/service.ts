import type { AnyModel } from '../model/internals.js';
import { definitions } from '../resource/crud-definitions.js';
import type { ResourceOptions } from '../resource/options.js';
import { type ProcedureName, traitsOf } from '../resource/procedures.js';
import type { ResourceInfo } from '../resource/resource.js';
import { ResourceSource } from '../resource/resource-source.js';
import { processWide } from '../util/process-state.js';
import type { CallOptions } from './call/call.js';
import { CatalogCache } from './call/catalog-cache.js';
import { type OperationSettings, Operations, operationNames } from './operations.js';

/** A model with its options, ready to serve. A router may be built by another copy of the library. */
export interface Service {
  resource: ResourceInfo;
  source: ResourceSource;
  operations(settings: OperationSettings): Operations;
}

const services = processWide('services', () => new WeakMap<object, Service>());

export function createService(model: AnyModel, options?: ResourceOptions): Service {
  const catalog = new CatalogCache(new ResourceSource(model, options));
  return {
    resource: catalog.source.declared,
    source: catalog.source,
    operations: (settings) => new Operations(catalog, settings),
  };
}

function canServe({ table, linkFields }: ResourceInfo, name: ProcedureName): boolean {
  const { needs, isKeyless = false } = traitsOf(name);
  if (needs === 'paranoid') return table.deletedAt !== undefined;
  if (needs === 'idsField') return linkFields.size > 0;
  return isKeyless || table.key.length > 0;
}

/** The object that `createCrud` returns. */
export function buildCrud(model: AnyModel, options?: ResourceOptions): object {
  const service = createService(model, options);
  const procedures = operationNames.filter((name) => canServe(service.resource, name));
  const operations = service.operations({ readsDeleted: true, envelope: options?.envelope, procedures });
  const crud = Object.fromEntries(
    operationNames.map((name) => [name, (input: unknown, call?: CallOptions) => operations.run(name, input, call)]),
  );
  services.set(crud, service);
  definitions.set(crud, { model, options: options ?? {} });
  return crud;
}

/** The service behind an object that `createCrud` returned. */
export const serviceOf = (crud: object): Service | undefined => services.get(crud);
