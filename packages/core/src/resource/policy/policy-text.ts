// What can be told of a `scope` or an `assign` without calling it, which takes a request's context and may have effects.
// The declared form names its columns. What is guessed from a function's source text may lead to a warning and no more.
import { type Column, primaryOf } from '../../model/column.js';
import { hasHook } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import type { Entity } from '../entity.js';
import { literalKeys } from './literal-keys.js';
import type { ColumnPolicy } from './policy.js';

type AnyPolicy = ColumnPolicy['source'] | undefined;

const TENANT = /^(tenant|org|organi[sz]ation|account|workspace|company|team|site|shop|store|owner)_?(id|uuid|key)?$/i;

/** The attributes that a policy gives at every call, if that is certain. */
export const knownKeys = (policy: ColumnPolicy['source']): string[] | undefined =>
  typeof policy === 'function' ? literalKeys(policy) : Object.keys(policy);

export const isFunction = (policy: AnyPolicy) => typeof policy === 'function';

/** Without the parameters and comments, which could pass for keys. */
const bodyOf = (policy: AnyPolicy) =>
  (isFunction(policy) ? String(policy) : '')
    .replace(/\/\*.*?\*\/|(?<!:)\/\/[^\n]*/gs, '')
    .replace(/^(async\s*)?(function\s*)?[\w$]*\s*(\([^)]*\))?\s*(=>)?/, '');

const columnsNamed = ({ columns }: Table, names: string[]) =>
  names.flatMap((name) => columns.get(name) ?? []).map(primaryOf);

const captured = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, name = '']) => name);

/** The columns that a policy declares, or that a function spells out as keys of an object. */
export function namedBy(policy: AnyPolicy, table: Table): Column[] {
  if (!isFunction(policy)) return columnsNamed(table, Object.keys(policy ?? {}));
  return columnsNamed(table, captured(bodyOf(policy), /[{,]\s*['"]?([\p{L}\d_$]+)['"]?\s*(?=[:,}])/gu));
}

/** Whether a policy seems to cover a column. One that only calls a helper is taken to cover what a tenant's is called. */
export function covers(policy: AnyPolicy, table: Table, column: Column): boolean {
  const named = namedBy(policy, table);
  return isFunction(policy) && named.length === 0 ? TENANT.test(column.name) : named.includes(column);
}

/** Whether a scope lets a row in by any one of several conditions, and so holds no column to anything. */
export const hasAlternatives = (scope: AnyPolicy): boolean => /\.or\b/.test(bodyOf(scope));

/** The columns that a scope plainly sets equal to one value, as `({ ctx }) => ({ orgId: ctx.user.orgId })` does. */
export function pinnedBy(scope: AnyPolicy, table: Table): Column[] {
  const pinned = columnsNamed(table, pinnedNames(scope));
  return [...new Set(pinned)].filter((column) => column.stored && !isWholeKey(table, column));
}

function pinnedNames(scope: AnyPolicy): string[] {
  // A plural is likely to be a list.
  if (!isFunction(scope)) {
    const givesSeveral = (policy: AnyPolicy) => /\[|\.\w*(s|List)\W*$/.test(bodyOf(policy));
    return Object.entries(scope ?? {}).flatMap(([name, policy]) => (givesSeveral(policy) ? [] : name));
  }
  const body = bodyOf(scope);
  if (/\[|\?(?!\.)|\.\.\.|\breturn\b.*\breturn\b/s.test(body)) return [];
  return captured(body, /[{,]\s*([\w$]+)\s*(?::\s*[\w$.?]+)?(?<!s|List)\s*(?=[,}])/g);
}

const isWholeKey = ({ key }: Table, column: Column) => key.length === 1 && key[0] === column;

export const hasBeforeFind = ({ model }: Table): boolean =>
  hasHook(model, ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions']);

/** The columns that may hold the tenant of every row that a call sees. */
export function tenantColumns({ table, policy }: Entity): Column[] {
  const scope = policy.scopes[0]?.source;
  const named = namedBy(scope, table);
  const isOpaque = (isFunction(scope) && named.length === 0) || hasBeforeFind(table) || table.catalog?.rowSecurity;
  const refers = ({ attribute, catalogName }: Column) =>
    attribute.references || table.catalog?.foreignKeys.some(({ columns }) => columns.includes(catalogName));
  const byName = isOpaque ? table.stored.filter(({ name }) => TENANT.test(name)) : [];
  const guessed = isOpaque && byName.length === 0 ? table.stored.filter(refers) : byName;
  return [...(hasAlternatives(scope) ? [] : named), ...guessed].filter((column) => !isWholeKey(table, column));
}
