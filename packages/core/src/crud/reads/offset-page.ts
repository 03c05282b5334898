import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { facetsOf } from './facets.js';
import { count, findOrdered } from './rows.js';

export async function offsetPaginate(call: Call, input: PageInput) {
  const { page = 1, itemsPerPage = call.resource.limits.defaultItemsPerPage, includeTotal = true } = input;
  const shape = resultShape(call.resource, input);
  const offset = (page - 1) * itemsPerPage;
  const stored = await findOrdered(call, input, { shape, limit: itemsPerPage + 1, offset });
  const hasMore = stored.length > itemsPerPage;

  let totalCount: number | null = null;
  if (includeTotal) {
    const seen = stored.length > 0 ? offset + stored.length : 0;
    // The last page knows the total. Elsewhere, rows deleted since must not make the total contradict the page.
    const isLastPage = !hasMore && (stored.length > 0 || page === 1);
    totalCount = isLastPage ? seen : Math.max(seen, await count(call, input));
  }
  const totalPages = totalCount === null ? null : Math.ceil(totalCount / itemsPerPage);

  return {
    status: 'SUCCESS',
    paginationType: 'offset',
    data: await results(call, shape, stored.slice(0, itemsPerPage)),
    pagination: { totalCount, totalPages, page, itemsPerPage, hasMore },
    ...(await facetsOf(call, input)),
  };
}
