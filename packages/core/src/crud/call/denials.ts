import { appSqlOf, takesContext } from '../../resource/computed.js';
import { type Entity, entitiesOf } from '../../resource/entity.js';
import type { AppSql } from '../../resource/field.js';
import type { Policy, PolicyArgs } from '../../resource/options.js';
import type { Denials, EntityDenials } from '../../resource/policy/field-access.js';
import { sourcesOf } from '../../resource/policy/field-sources.js';
import { argsFor } from '../../resource/policy/policy.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { Call } from './call.js';

/** Asks the `fieldAccess` of every entity what this caller may not do. Only `true` allows. */
export async function denialsOf(call: Call): Promise<Denials | undefined> {
  const allows = askingOnce();
  const denials: Denials = {};
  for (const entity of call.resource.guarded) {
    const denied = await (call.operation === 'describe' ? deniedInDescription : deniedIn)(call, entity, allows);
    const lists = [denied.unreadable, denied.unwritable, ...Object.values(denied.byOperation ?? {})];
    if (lists.some((names) => names.length > 0)) denials[entity.alias.text] = denied;
  }
  if (Object.keys(denials).length === 0) return undefined;
  if (Object.values(denials).some((denied) => denied?.unreadable.length)) await denyComputed(call, denials);
  return denials;
}

type Allows = ReturnType<typeof askingOnce>;

async function deniedIn(call: Call, entity: Entity, allows: Allows): Promise<EntityDenials> {
  const args = argsFor(entity.policy.role, call.caller);
  const isWritten = mayBeWritten(call, entity);
  const unreadable: string[] = [];
  const unwritable: string[] = [];
  for (const { names, read, write = read } of entity.policy.rules) {
    if (read && !(await allows(read, args))) unreadable.push(...names);
    if (write && isWritten && !(await allows(write, { ...args, operation: call.operation }))) unwritable.push(...names);
  }
  return { unreadable, unwritable };
}

/** A rule is told each operation that `describe` has a schema for. */
async function deniedInDescription({ caller: { ctx } }: Call, entity: Entity, allows: Allows): Promise<EntityDenials> {
  const deniedFor = async (operation: ProcedureName, right: 'read' | 'write') => {
    const denied: string[] = [];
    for (const rule of entity.policy.rules) {
      const policy = rule[right] ?? rule.read;
      if (!policy) continue;
      const answer = allows(policy, { ctx, operation });
      // `write` may count on a `ctx` that only the `writeProcedure` gives.
      if (!(await (right === 'write' ? answer.catch(() => false) : answer))) denied.push(...rule.names);
    }
    return denied;
  };
  const get = await deniedFor('get', 'read');
  const list = await deniedFor('list', 'read');
  const create = await deniedFor('create', 'write');
  const update = await deniedFor('update', 'write');
  return {
    unreadable: get.filter((name) => list.includes(name)),
    unwritable: create.filter((name) => update.includes(name)),
    byOperation: { list, create, update },
  };
}

/** One function often guards many fields, and is asked once for each operation that it is told. */
function askingOnce() {
  const answers = new Map<Policy<unknown>, Record<string, boolean>>();
  return async (policy: Policy<unknown>, args: PolicyArgs): Promise<boolean> => {
    const byOperation = answers.get(policy) ?? {};
    answers.set(policy, byOperation);
    byOperation[args.operation] ??= (await policy(args)) === true;
    return byOperation[args.operation] as boolean;
  };
}

/** A related row is written by a nested call, which asks for itself. */
function mayBeWritten({ resource, isWrite }: Call, entity: Entity): boolean {
  if (!isWrite) return false;
  return entity.alias === resource.alias || [...resource.relations.values()].some(({ through }) => through === entity);
}

/** Adds the computed fields whose policy function gives SQL that names a denied column. */
async function denyComputed({ resource, scopes }: Call, denials: Denials): Promise<void> {
  for (const entity of entitiesOf(resource)) {
    for (const field of [...(entity.crud ?? entity).fields.values()].filter(takesContext)) {
      // A function that fails does so again in a call that uses its field, and must not fail one that does not.
      const given = await scopes.ask(appSqlOf(field) as AppSql).catch(() => undefined);
      const sources = sourcesOf(entity, field, () => given);
      if (!sources.some(([{ alias }, { name }]) => denials[alias.text]?.unreadable.includes(name))) continue;
      const denied = denials[entity.alias.text] ?? { unreadable: [], unwritable: [] };
      denied.unreadable.push(field.name);
      denials[entity.alias.text] = denied;
    }
  }
}
