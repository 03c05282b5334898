import { offsetPageSql, totalAfter } from '../../query/offset-page.js';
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
  // Facets take a statement of their own, which gives the total too, from the same snapshot as theirs.
  const pageSql = includeTotal && !input.facets ? offsetPageSql : orderedSql;
  const stored = await call.find((rowConditions) => pageSql(resource, input, slice, rowConditions));
  const total = totalAfter(stored);
  const hasMore = stored.length > itemsPerPage;

  // The last page knows the total. One past the end has no row to carry it, and must count afterwards.
  // Rows deleted before a later count must not make it contradict the page.
  const seen = stored.length > 0 ? offset + stored.length : 0;
  const isLastPage = !hasMore && (stored.length > 0 || page === 1);
  const counts = await pageCounts(call, input, { withTotal: includeTotal && total === undefined && !isLastPage });
  const totalCount = includeTotal ? Math.max(seen, total ?? counts.total ?? 0) : null;
  const totalPages = totalCount === null ? null : Math.ceil(totalCount / itemsPerPage);

  return {
    status: 'SUCCESS',
    paginationType: 'offset',
    data: await results(call, shape, stored.slice(0, itemsPerPage)),
    pagination: { totalCount, totalPages, page, itemsPerPage, hasMore },
    ...counts.facets,
  };
}
