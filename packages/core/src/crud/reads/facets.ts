import { facetIn, facetsSql, totalIn } from '../../query/facets.js';
import { checkShown, isShown } from '../../query/visibility.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { clientValue } from '../results/values.js';
import { count } from './rows.js';

/** A page's facets, if the call asks for any, and with `total` the number of its rows. `page` is to spread into it. */
export async function countsOf(
  call: Call,
  input: PageInput,
  total: boolean,
): Promise<{ page: object; total?: number }> {
  const { resource } = call;
  const { facets } = input;
  const paths = await call.build((rowConditions) =>
    [...resource.facets.values()].filter((path) => {
      if (facets === true) return isShown(resource, path, rowConditions);
      if (!(facets || []).includes(path.name)) return false;
      checkShown(resource, path, { rowConditions, place: 'facets' });
      return true;
    }),
  );
  if (paths.length === 0) {
    return { page: facets ? { filterAttributes: {} } : {}, total: total ? await count(call, input) : undefined };
  }
  const rows = await call.find((rowConditions) => facetsSql(resource, { paths, input, total }, rowConditions));
  const entries = paths.map(({ name, column: { type } }, index) => {
    const values = facetIn(rows, index);
    return [
      name,
      values.map(({ value, count }) => ({ value: clientValue({ type: type.element ?? type }, value), count })),
    ];
  });
  return { page: { filterAttributes: Object.fromEntries(entries) }, total: total ? totalIn(rows) : undefined };
}
