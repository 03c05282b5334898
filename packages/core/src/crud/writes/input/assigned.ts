// The values that the server sets in a row: those of `assign` and `assignOnCreate`, and those that tie it to its parent.
import { isDeepStrictEqual } from 'node:util';
import { textOf } from '../../../column-types/column-types.js';
import { fieldError } from '../../../errors/crud-error.js';
import { primaryName, type Table } from '../../../model/table.js';
import type { PolicyArgs } from '../../../resource/options.js';
import { sameColumnNames } from '../../../resource/policy/place.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { Values } from '../../../util/objects.js';
import { pick } from '../../../util/objects.js';
import { checkedAssignment } from '../../call/policy-results.js';

export interface Assignment {
  /** What the resource's own option gives. A client cannot send these fields. */
  stated: Values;
  /** What the policies above give. The relation's crud takes these fields, so a client may send the same values. */
  inherited: Values;
}

export const NOTHING_ASSIGNED: Assignment = { stated: {}, inherited: {} };

/** Asks each `assign`, or each `assignOnCreate`, that holds for a resource. */
export async function askAssignment(
  { policy, table }: ResourceInfo,
  option: 'assign' | 'assignOnCreate',
  args: PolicyArgs,
): Promise<Assignment> {
  const assignment: Assignment = { stated: {}, inherited: {} };
  for (const { ask, isInherited, table: namedBy } of policy[option]) {
    const values = checkedAssignment(namedBy, await ask(args), option);
    if (!isInherited) {
      assignment.stated = values;
      continue;
    }
    for (const [given, value] of Object.entries(values)) {
      for (const name of sameColumnNames(table, namedBy, [given]))
        assignment.inherited[primaryName(table, name)] = value;
    }
  }
  return assignment;
}

/** What a new row gets. `assignOnCreate` wins over `assign`, and a crud's own over any that it inherits. */
export function merged(always: Assignment, onCreate: Assignment): Assignment {
  const stated = { ...always.stated, ...onCreate.stated };
  return { stated, inherited: pick({ ...always.inherited, ...onCreate.inherited }, (name) => !(name in stated)) };
}

export const valuesOf = ({ stated, inherited }: Assignment): Values => ({ ...inherited, ...stated });

/** Refuses a row that would have another value than the one assigned, such as a post under another author. */
export function refuseContradictions(table: Table, values: Values, assigned: Values, path: string): void {
  for (const [name, value] of Object.entries(values)) {
    const attribute = primaryName(table, name);
    if (value === undefined || !Object.hasOwn(assigned, attribute)) continue;
    if (isSame(table, attribute, [value, assigned[attribute]])) continue;
    throw fieldError('OUT_OF_SCOPE', path, 'The row would differ from what the server assigns in this call');
  }
}

/** An id may be a number in the context, and text in the table or in a form. */
function isSame({ columns }: Table, name: string, [first, second]: [unknown, unknown]): boolean {
  const type = columns.get(name)?.type;
  const isScalar = (value: unknown) => typeof value !== 'object';
  if (!type || type.structured || type.element || !isScalar(first) || !isScalar(second)) {
    return isDeepStrictEqual(first, second);
  }
  return textOf(type, first) === textOf(type, second);
}
