import { TRPCError } from '@trpc/server';
import { setsSearchPath } from '../../connection/internals.js';
import type { Settings } from '../../connection/wire/statements.js';
import { fromAppError } from '../../errors/app-errors.js';
import { CrudError } from '../../errors/crud-error.js';
import { SqlState, SqlStateClass } from '../../errors/sqlstates.js';
import type { Locator } from '../../errors/translate.js';
import { explain, sqlState } from '../../errors/translate.js';
import { argsFor } from '../../resource/policy/policy.js';
import { traitsOf } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { CallRequest } from './call.js';
import { Call } from './call.js';
import type { CatalogCache } from './catalog-cache.js';
import { denialsOf } from './denials.js';
import { withSettings } from './pg-settings.js';
import { checkedHookOptions, checkedSettings, mergedSettings } from './policy-results.js';
import { customizesFindAll } from './scope-resolver.js';
import type { CallWork } from './transactions.js';

export interface PerformRequest extends CallRequest {
  /** Refuses what takes no database to refuse, and gives the call to go on with. */
  prepare?(call: Call): Call;
}

const NOWHERE: Locator = { attribute: () => undefined, statement: () => ({ paths: [] }) };

/** Runs `work` as one call: under its settings, with the catalog known, and failing with an error fit for a client. */
export async function perform<T>(catalog: CatalogCache, request: PerformRequest, work: CallWork<T>): Promise<T> {
  const { declared } = catalog.source;
  let started: Call | undefined;
  try {
    started = Call.start(declared, request);
    const prepared = request.prepare?.(started) ?? started;
    const call = hasCallPolicies(prepared) ? await withCallPolicies(prepared) : prepared;
    return await retryingAfterMigration(catalog, call, work);
  } catch (error) {
    const { signal } = request;
    if (signal?.aborted && error === signal.reason) {
      throw new TRPCError({ code: 'CLIENT_CLOSED_REQUEST', cause: error });
    }
    const map = (thrown: unknown) => started && mapError(started, thrown);
    throw explain(error, started?.isWrite ? NOWHERE : undefined) ?? (await fromAppError(error, map));
  }
}

/** What the option `mapError` makes of an error: the call's own, or else that of the call that it is part of. */
async function mapError({ resource, options, operation, parent }: Call, error: unknown): Promise<unknown> {
  const mapped = await resource.options.mapError?.(error, { ctx: options.ctx, operation });
  return mapped ?? (parent && mapError(parent.call, error));
}

const hasCallPolicies = ({ resource: { options, pgSettings, guarded } }: Call): boolean =>
  options.hookOptions !== undefined || pgSettings.length > 0 || guarded.length > 0;

/** Asks the policies that hold for the whole call: `hookOptions`, `pgSettings` and `fieldAccess`. */
async function withCallPolicies(call: Call): Promise<Call> {
  const { table, options, pgSettings } = call.resource;
  let { hookOptions, settings } = call;
  if (options.hookOptions) {
    const given = await options.hookOptions({ ctx: call.options.ctx, operation: call.operation });
    hookOptions = { ...hookOptions, ...checkedHookOptions(table, given) };
  }
  const lists: Settings[] = [];
  for (const { ask, role } of pgSettings) lists.push(checkedSettings(table, await ask(argsFor(role, call.caller))));
  const asked = mergedSettings(table, lists);
  if (asked.length > 0) settings = [...(settings ?? []), ...asked];
  return call.with({ hookOptions, settings, denials: await denialsOf(call) });
}

/** The resource as the catalog describes it for this call. */
function describedFor(catalog: CatalogCache, call: Call): ResourceInfo | Promise<ResourceInfo> {
  const { table } = call.resource;
  // A find hook may choose the search path, and with it the table.
  if (setsSearchPath(table.sequelize) && customizesFindAll(table) && !call.scopes.rootFind) {
    return call.loadScopes(call.resource).then(() => describedFor(catalog, call));
  }
  return catalog.known(call) ?? catalog.read(call);
}

/** A write may fail only for what was known of the table. If the catalog has changed since, it starts over. */
async function retryingAfterMigration<T>(catalog: CatalogCache, call: Call, work: CallWork<T>): Promise<T> {
  let tried = call.resource;
  try {
    return await withSettings(call, (inner) => {
      const proceed = (resource: ResourceInfo) => {
        tried = resource;
        return work(inner.with({ resource }));
      };
      const described = describedFor(catalog, inner);
      return described instanceof Promise ? described.then(proceed) : proceed(described);
    });
  } catch (error) {
    const isMismatch = isSchemaMismatch(error);
    if (!isMismatch && !isRefusedData(call, error)) throw error;
    const mayStartOver = call.isWrite && !call.hooks.hasRun && !call.parent;
    if (isMismatch || !mayStartOver) catalog.expire(call);
    if (!mayStartOver) throw error;
    return withSettings(call, async (inner) => {
      const resource = await catalog.read(inner).catch(() => tried);
      if (resource === tried) throw error;
      return work(inner.with({ resource }));
    });
  }
}

/** What PostgreSQL says of a statement that was built for other columns, types or rules than the table has. */
function isSchemaMismatch(error: unknown): boolean {
  const state = sqlState(error);
  return (
    state.startsWith(SqlStateClass.syntaxErrorOrAccessRuleViolation) ||
    state.startsWith(SqlStateClass.featureNotSupported) ||
    state === SqlState.objectNotInPrerequisiteState
  );
}

/** A migration may have widened the column that a value did not fit. */
const isRefusedData = ({ operation }: Call, error: unknown): boolean =>
  error instanceof CrudError && error.errorCode === 'VALIDATION' && traitsOf(operation).data !== undefined;
