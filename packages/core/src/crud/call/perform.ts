import { TRPCError } from '@trpc/server';
import { setsSearchPath } from '../../connection/internals.js';
import type { Settings } from '../../connection/wire/statements.js';
import { fromAppError } from '../../errors/app-errors.js';
import { CrudError } from '../../errors/crud-error.js';
import { explain, type Locator, sqlState } from '../../errors/translate.js';
import { argsFor } from '../../resource/policy/policy.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { Call, type CallOptions, type Parent } from './call.js';
import type { CatalogCache } from './catalog-cache.js';
import { denialsOf } from './denials.js';
import { withSettings } from './pg-settings.js';
import { checkedHookOptions, checkedSettings, mergedSettings } from './policy-results.js';
import { customizesFindAll } from './scope-resolver.js';

export interface Request {
  operation: ProcedureName;
  options: CallOptions;
  /** Aborts when the client has gone. */
  signal?: AbortSignal;
  parent?: Parent;
  /** Refuses what takes no database to refuse. */
  check?(call: Call): void;
}

const NOWHERE: Locator = { attribute: () => undefined, statement: () => ({ paths: [] }) };

/** Runs `work` as one call: under its settings, with the real table known, and failing with an error fit for a client. */
export async function perform<T>(
  catalog: CatalogCache,
  request: Request,
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const { operation, options, signal } = request;
  const { declared } = catalog.source;
  let call: Call | undefined;
  try {
    call = new Call(declared, operation, options, request);
    request.check?.(call);
    if (request.parent || declared.options.hookOptions || declared.pgSettings.length + declared.guarded.length > 0)
      await runPolicies(call);
    try {
      return await withSettings(call, call.settings, (own) => withTable(catalog, own, work));
    } catch (error) {
      return await afterMigration(catalog, { call, error }, work);
    }
  } catch (error) {
    if (signal?.aborted && error === signal.reason)
      throw new TRPCError({ code: 'CLIENT_CLOSED_REQUEST', cause: error });
    const map = (thrown: unknown) => call?.mapError(thrown);
    throw explain(error, call?.isWrite ? NOWHERE : undefined) ?? (await fromAppError(error, map));
  }
}

async function runPolicies(call: Call): Promise<void> {
  const { table, options, pgSettings } = call.resource;
  const args = { ctx: call.options.ctx, operation: call.operation };
  if (options.hookOptions)
    call.hookOptions = { ...call.hookOptions, ...checkedHookOptions(table, await options.hookOptions(args)) };
  const lists: Settings[] = [];
  for (const { ask, role } of pgSettings) lists.push(checkedSettings(table, await ask(argsFor(role, call.caller))));
  const settings = mergedSettings(table, lists);
  if (settings.length > 0) call.settings = [...(call.settings ?? []), ...settings];
  call.denials = await denialsOf(call);
}

function withTable<T>(catalog: CatalogCache, call: Call, work: (call: Call) => Promise<T>): Promise<T> {
  const { table } = call.resource;
  // A find hook may choose the search path, and with it the table.
  if (setsSearchPath(table.sequelize) && customizesFindAll(table) && !call.scopes.rootFind) {
    return call.scopes.load(call.resource).then(() => withTable(catalog, call, work));
  }
  const proceed = (resource: ResourceInfo) => {
    call.resource = resource;
    return work(call);
  };
  const known = catalog.known(call);
  return known ? proceed(known) : catalog.read(call).then(proceed);
}

const SENDS_DATA = /^(create|update|upsert)/;

/** A write may have failed only for what was known of the table. If the catalog has changed, it starts over. */
async function afterMigration<T>(
  catalog: CatalogCache,
  { call, error }: { call: Call; error: unknown },
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const isRefusal = error instanceof CrudError && error.errorCode === 'VALIDATION' && SENDS_DATA.test(call.operation);
  const isMismatch = /^(42|0A|55000)/.test(sqlState(error));
  const isTooLate = call.hasRunHooks || call.parent !== undefined;
  if (isMismatch || (isRefusal && isTooLate)) catalog.expire(call);
  if (!(isRefusal || isMismatch) || !call.isWrite || isTooLate) throw error;
  return withSettings(call, call.settings, async () => {
    const resource = await catalog.read(call).catch(() => call.resource);
    if (resource === call.resource) throw error;
    return work(Object.assign(call, { resource, includedRows: 0 }));
  });
}
