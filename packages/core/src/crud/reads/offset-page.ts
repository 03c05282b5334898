import { orderedSql } from '../../query/select.js';
import type { PageInput } from '../../schema/inputs.js';
import type { Call } from '../call/call.js';
import { results } from '../results/results.js';
import { resultShape } from '../results/shape.js';
import { pageCounts } from './facets.js';

export async function offsetPaginate(call: Call, input: PageInput) {
  const { resource } = call;
  const { page = 1, itemsPerPage = resource.limits.defaultItemsPerPage, includeTotal = true } = input;
  const shape = resultShape(resource, input);
  const offset = (page - 1) * itemsPerPage;
  const slice = { listing: shape, limit: itemsPerPage + 1, offset };
  const stored = await call.find((rowConditions) => orderedSql(resource, input, slice, rowConditions));
  const hasMore = stored.length > itemsPerPage;

  // The last page knows the total. Elsewhere, rows deleted since must not make the total contradict the page.
  const seen = stored.length > 0 ? offset + stored.length : 0;
  const isLastPage = !hasMore && (stored.length > 0 || page === 1);
  const counts = await pageCounts(call, input, { withTotal: includeTotal && !isLastPage });
  const totalCount = includeTotal ? Math.max(seen, counts.total ?? 0) : null;
  const totalPages = totalCount === null ? null : Math.ceil(totalCount / itemsPerPage);

  return {
    status: 'SUCCESS',
    paginationType: 'offset',
    data: await results(call, shape, stored.slice(0, itemsPerPage)),
    pagination: { totalCount, totalPages, page, itemsPerPage, hasMore },
    ...counts.facets,
  };
}
