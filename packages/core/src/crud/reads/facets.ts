import { facetIn, facetsSql, totalIn } from '../../query/facets.js';
import { checkShown, isShown } from '../../query/visibility.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { clientValue } from '../results/values.js';
import { count } from './rows.js';

interface PageCounts {
  /** To spread into the page. Empty if the call asks for no facets. */
  facets: { filterAttributes?: object };
  total?: number;
}

/** A page's facets and, if asked, the number of matching rows, in one statement. */
export async function pageCounts(
  call: Call,
  input: PageInput,
  { withTotal }: { withTotal: boolean },
): Promise<PageCounts> {
  const { resource } = call;
  const { facets } = input;
  const paths = await call.build((rowConditions) =>
    [...resource.facets.values()].filter((path) => {
      if (facets === true) return isShown(resource, path, rowConditions);
      if (!Array.isArray(facets) || !facets.includes(path.name)) return false;
      checkShown(resource, path, { rowConditions, place: 'facets' });
      return true;
    }),
  );
  if (paths.length === 0) {
    const total = withTotal ? await count(call, input) : undefined;
    return { facets: facets ? { filterAttributes: {} } : {}, total };
  }
  const rows = await call.find((rowConditions) =>
    facetsSql(resource, { paths, input, total: withTotal }, rowConditions),
  );
  const entries = paths.map(({ name, column: { type } }, index) => {
    const values = facetIn(rows, index);
    return [
      name,
      values.map(({ value, count }) => ({ value: clientValue({ type: type.element ?? type }, value), count })),
    ];
  });
  return { facets: { filterAttributes: Object.fromEntries(entries) }, total: withTotal ? totalIn(rows) : undefined };
}
