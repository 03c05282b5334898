// The rows that a call may read but not change. A single statement and a bulk filter pass over them. A transaction
// locks them, to tell them from missing ones, and refuses them before any hook of the write runs.

import { hasAfterFind } from '../../model/hooks.js';
import type { DbRow } from '../../query/selection.js';
import { keyOf, wholeRow } from '../../query/selection.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { lookUp } from '../lookup.js';
import { afterFind, buildInstances } from '../results/instances.js';

export const writeScopeOf = ({ scopes, resource }: Call): Sql => scopes.of(resource).writeScope;

/** A row that an `afterFind` hook takes out cannot be read either, and a refusal must not tell that it exists. */
export async function isHiddenByAfterFind(call: Call, row: DbRow): Promise<boolean> {
  const { table } = call.resource;
  if (!hasAfterFind(table)) return false;
  const [whole] = await lookUp(call, table, { columns: table.key, tuples: [keyOf(table, row)], list: wholeRow(table) });
  if (!whole) return true;
  const [instance] = await afterFind(call, table, await buildInstances(call, table, 'whole', [whole]));
  return !instance;
}

/** Whether the data of an update gives the row itself nothing but what the server assigns. */
export const asksForNoChange = (data: ParsedRow): boolean =>
  !data.adjustments && Object.keys(data.values).every((name) => data.assigned.includes(name));
