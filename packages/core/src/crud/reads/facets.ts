import { toWire } from '../../model/json.js';
import { facetSql } from '../../query/facets.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';

/** A page's `filterAttributes`, to spread into it: nothing unless the call asks for facets. */
export async function facetsOf(call: Call, input: PageInput): Promise<object> {
  const { facets } = input;
  if (!facets) return {};
  const filterAttributes: Record<string, unknown> = {};
  for (const path of call.resource.facets.values()) {
    if (facets !== true && !facets.includes(path.name)) continue;
    const rows = await call.find((bounds) => facetSql(call.resource, { path, input }, bounds));
    filterAttributes[path.name] = rows.map(({ value, count }) => ({ value: toWire(value), count: Number(count) }));
  }
  return { filterAttributes };
}
