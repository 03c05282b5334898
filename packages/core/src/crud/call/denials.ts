import { appSqlOf, takesContext } from '../../resource/computed.js';
import { type Entity, entitiesOf } from '../../resource/entity.js';
import type { AppSql } from '../../resource/field.js';
import type { Policy, PolicyArgs } from '../../resource/options.js';
import type { Denials } from '../../resource/policy/field-access.js';
import { sourcesOf } from '../../resource/policy/field-sources.js';
import { argsFor } from '../../resource/policy/policy.js';
import type { Call } from './call.js';

/** Asks the `fieldAccess` of every entity what this caller may not do. Only `true` allows. */
export async function denialsOf(call: Call): Promise<Denials | undefined> {
  const allows = askingOnce();
  const denials: Denials = {};
  for (const entity of call.resource.guarded) {
    const denied = await deniedIn(call, entity, allows);
    if (denied.unreadable.length + denied.unwritable.length > 0) denials[entity.alias.text] = denied;
  }
  if (Object.keys(denials).length === 0) return undefined;
  if (Object.values(denials).some((denied) => denied?.unreadable.length)) await denyComputed(call, denials);
  return denials;
}

async function deniedIn(call: Call, entity: Entity, allows: ReturnType<typeof askingOnce>) {
  const args = argsFor(entity.policy.role, call.caller);
  const allowsWrite = (policy: Policy<unknown>) => {
    const answer = allows(policy, { ...args, operation: call.operation });
    // `write` may count on a `ctx` that only the `writeProcedure` gives.
    return call.operation === 'describe' ? answer.catch(() => false) : answer;
  };
  const isWritten = mayBeWritten(call, entity);
  const unreadable: string[] = [];
  const unwritable: string[] = [];
  for (const { names, read, write = read } of entity.policy.rules) {
    if (read && !(await allows(read, args))) unreadable.push(...names);
    if (write && isWritten && !(await allowsWrite(write))) unwritable.push(...names);
  }
  return { unreadable, unwritable };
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
function mayBeWritten({ resource, operation, isWrite }: Call, entity: Entity): boolean {
  if (operation === 'describe') return true;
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
