import { type AnyTRPCProcedure, type AnyTRPCRouter, initTRPC } from '@trpc/server';
import { generated } from '../crud/generated-procedures.js';
import type { OperationName } from '../crud/operations.js';
import { createService, serviceOf } from '../crud/service.js';
import type { AnyModel } from '../model/internals.js';
import { OptionPath, type ResourceOptions, type RouterOptions, routerOptionNames } from '../resource/options.js';
import { exposedSecrets, secretsMessage } from '../resource/policy/secrets.js';
import type { ProcedureTraits } from '../resource/procedures.js';
import {
  allProcedures,
  defaultProcedures,
  keylessProcedures,
  needsKey,
  type ProcedureName,
  traitsOf,
  writeProcedures,
} from '../resource/procedures.js';
import type { ResourceInfo } from '../resource/resource.js';
import { basesOf, type ProcedureBuilder } from './per-procedure.js';
import { crudInput, keepRaw, type RawInput } from './raw-input.js';
import { showSchemas } from './show-schemas.js';
import { skippedOverrides } from './skipped-overrides.js';

// No transformer and no error formatter: `mergeRouters` refuses two, and the app's own root supplies them.
const t = initTRPC.create();

/** The router that `createCrudRouter` returns, from a model or from what `createCrud` returned. */
export function buildRouter(source: object, given: ResourceOptions = {}): AnyTRPCRouter {
  const known = serviceOf(source);
  const service = known ?? createService(source as AnyModel, given);
  const { resource } = service;
  const root = new OptionPath(resource.table.name);
  if (known) root.checkKeys(given, routerOptionNames, 'router option');
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: RouterOptions = { ...resource.options, ...Object.fromEntries(defined) };

  const names = procedureNames(resource, options, root.at('procedures'));
  const bases = basesOf(options, { names, root, fallback: t.procedure });
  const operations = service.operations({
    readsDeleted: names.includes('restore'),
    envelope: options.envelope,
    procedures: names,
  });

  // On a server with no `createContext`, tRPC's `ctx` is undefined, although its type is an object.
  const procedureFor = (name: ProcedureName, base: ProcedureBuilder): AnyTRPCProcedure => {
    const builder = base.input(keepRaw);
    if (isSubscription(name)) {
      return builder.subscription(({ ctx = {}, input, signal }) => operations.watch(crudInput(input), { ctx, signal }));
    }
    const resolver = ({ ctx = {}, input, signal }: { ctx: unknown; input: RawInput; signal?: AbortSignal }) =>
      operations.run(name, crudInput(input), { ctx }, signal);
    return writeProcedures.has(name) ? builder.mutation(resolver) : builder.query(resolver);
  };
  const procedures: Record<string, AnyTRPCProcedure> = {};
  const origin = { service, procedures: names };
  for (const [name, base] of bases) {
    const procedure = procedureFor(name, base);
    showSchemas(procedure, operations.schemasOf(name));
    generated.set(procedure, origin);
    procedures[name] = procedure;
  }

  const secrets = exposedSecrets(resource);
  if (secrets.length > 0) process.emitWarning(secretsMessage(resource, secrets), { code: 'TRPC_SEQUELIZE_SECRET' });
  for (const message of skippedOverrides(resource, names))
    process.emitWarning(message, { code: 'TRPC_SEQUELIZE_OVERRIDE' });
  return t.router(procedures);
}

const isSubscription = (name: ProcedureName): name is Exclude<ProcedureName, OperationName> =>
  traitsOf(name).kind === 'subscription';

function procedureNames(
  { table, linkFields }: ResourceInfo,
  { procedures }: RouterOptions,
  option: OptionPath,
): ProcedureName[] {
  const isPossible = (name: ProcedureName) => table.key.length > 0 || keylessProcedures.has(name);
  const names = option.findAll(
    procedures ?? defaultProcedures.filter(isPossible),
    new Map(allProcedures.map((name) => [name, name])),
    'procedure',
  );
  for (const name of names) if (!isPossible(name)) option.fail(needsKey(table.name, name));
  const needing = (what: ProcedureTraits['needs']) => names.find((name) => traitsOf(name).needs === what);
  const restoring = needing('paranoid');
  if (restoring && !table.deletedAt) option.fail(`${restoring} needs a paranoid model`);
  const linking = needing('idsField');
  if (linking && linkFields.size === 0) option.fail(`${linking} needs a relation with an idsField`);
  return names;
}
