// What a published schema makes of the fields that the server assigns. It must never refuse what the server takes.
import { primaryName } from '../../model/table.js';
import { type PlacedPolicy, sameColumnNames } from '../../resource/policy/place.js';
import { knownKeys } from '../../resource/policy/policy-text.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { WriteMode } from '../data/row-data.js';

export interface AssignedFields {
  /** The server sets these, and refuses them from a client. */
  absent: string[];
  /** The server may set these, and may take them from a client. */
  optional: string[];
}

export type AssignedLookup = (resource: ResourceInfo, mode: WriteMode) => AssignedFields;

/** `keys` are the attributes that a policy sets, or `undefined` if it may set any. */
export function fieldsAssigned(
  { table }: ResourceInfo,
  policy: PlacedPolicy,
  keys: string[] | undefined,
): AssignedFields {
  if (!keys) return { absent: [], optional: [...table.columns.keys()] };
  const names = sameColumnNames(table, policy.table, keys).map((name) => primaryName(table, name));
  // A client may repeat an inherited value.
  return policy.isInherited ? { absent: [], optional: names } : { absent: names, optional: [] };
}

export const allAssigned = (parts: AssignedFields[]): AssignedFields => ({
  absent: parts.flatMap(({ absent }) => absent),
  optional: parts.flatMap(({ optional }) => optional),
});

/** What can be told with no context to call a policy with. */
export function assignedWithoutCall(resource: ResourceInfo): AssignedFields {
  const { assign, assignOnCreate, rules } = resource.policy;
  const { create, update } = resource.options.schemas ?? {};
  // The app's schema does without a field that `fieldAccess` denies the caller.
  const guarded = create || update ? rules.flatMap(({ names }) => names) : [];
  return allAssigned([
    ...[...assign, ...assignOnCreate].map((policy) => fieldsAssigned(resource, policy, knownKeys(policy.source))),
    { absent: [], optional: guarded },
  ]);
}
