// What can be told of a `scope` or an `assign` from its source text. Calling one takes a request's context, and may
// have effects.
import { type Column, primaryOf } from '../model/column.js';
import { hasHook } from '../model/internals.js';
import type { Table } from '../model/table.js';
import type { Entity } from './entity.js';
import type { ColumnPolicy } from './policy.js';

type AnyPolicy = ColumnPolicy['source'] | undefined;

const TENANT = /^(tenant|org|organi[sz]ation|account|workspace|company|team|site|shop|store|owner)_?(id|uuid|key)?$/i;

/** Without the parameters and comments, which could pass for keys. */
const bodyOf = (policy: AnyPolicy) =>
  String(policy ?? '')
    .replace(/\/\*.*?\*\/|(?<!:)\/\/[^\n]*/gs, '')
    .replace(/^(async\s*)?(function\s*)?[\w$]*\s*(\([^)]*\))?\s*(=>)?/, '');

const columnsNamed = ({ columns }: Table, matches: Iterable<RegExpMatchArray>) =>
  [...matches].flatMap(([, name = '']) => columns.get(name) ?? []).map(primaryOf);

/** The columns that a policy spells out as keys of an object. */
export const namedBy = (policy: AnyPolicy, table: Table): Column[] =>
  columnsNamed(table, bodyOf(policy).matchAll(/[{,]\s*['"]?([\p{L}\d_$]+)['"]?\s*(?=[:,}])/gu));

/** Whether a policy seems to cover a column. One that only calls a helper is taken to cover what a tenant's is called. */
export function covers(policy: AnyPolicy, table: Table, column: Column): boolean {
  const named = namedBy(policy, table);
  return policy !== undefined && (named.length > 0 ? named.includes(column) : TENANT.test(column.name));
}

/** Whether a scope lets a row in by any one of several conditions, and so holds no column to anything. */
export const hasAlternatives = (scope: AnyPolicy): boolean => /\.or\b/.test(bodyOf(scope));

/** The columns that a scope plainly sets equal to one value, as `({ ctx }) => ({ orgId: ctx.user.orgId })` does. */
export function pinnedBy(scope: AnyPolicy, table: Table): Column[] {
  const body = bodyOf(scope);
  if (/\[|\?(?!\.)|\.\.\.|\breturn\b.*\breturn\b/s.test(body)) return [];
  // A plural is likely to be a list.
  const pinned = columnsNamed(table, body.matchAll(/[{,]\s*([\w$]+)\s*(?::\s*[\w$.?]+)?(?<!s|List)\s*(?=[,}])/g));
  return [...new Set(pinned)].filter((column) => column.stored && !isWholeKey(table, column));
}

const isWholeKey = ({ key }: Table, column: Column) => key.length === 1 && key[0] === column;

export const hasFindHooks = ({ model }: Table): boolean =>
  hasHook(model, ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions']);

/** The columns that may hold the tenant of every row that a call sees. */
export function tenantColumns({ table, policy }: Entity): Column[] {
  const scope = policy.scopes[0]?.source;
  const named = namedBy(scope, table);
  const isOpaque = (scope && named.length === 0) || hasFindHooks(table) || table.real?.rowSecurity;
  const refers = ({ attribute, realName }: Column) =>
    attribute.references || table.real?.foreignKeys.some(({ columns }) => columns.includes(realName));
  const byName = isOpaque ? table.stored.filter(({ name }) => TENANT.test(name)) : [];
  const guessed = isOpaque && byName.length === 0 ? table.stored.filter(refers) : byName;
  return [...(hasAlternatives(scope) ? [] : named), ...guessed].filter((column) => !isWholeKey(table, column));
}
