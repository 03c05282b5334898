import { makePaginateLazy } from 'sequelize-cursor-pagination';
import { connect, defineModels } from '../data/models.js';
import { t } from '../trpc.js';
import type { Contender } from './contender.js';
import { procedures } from './hand-written.js';
import { authorAndTags, newestFirst } from './sequelize.js';

export function cursorPagination(url: string): Contender {
  const sequelize = connect(url);
  // `makePaginate` and `getPageInfo` count the table twice for each page. A spare row is the quick way.
  const paginate = makePaginateLazy(defineModels(sequelize).Post);

  const posts = t.router({
    cursorPaginate: procedures.cursorPaginate.query(async ({ input: { cursor, itemsPerPage, include } }) => {
      const edges = await paginate({
        after: cursor ?? undefined,
        include: include && authorAndTags(),
        order: newestFirst(),
        limit: itemsPerPage + 1,
      }).getEdges();
      const data = edges.slice(0, itemsPerPage).map(({ node }) => {
        // Its `order` is also its cursor, so it cannot name a relation.
        node.tags?.sort((a, b) => a.id - b.id);
        return node.toJSON();
      });
      const last = edges.length > itemsPerPage ? edges[itemsPerPage - 1] : undefined;
      return { data, pagination: { nextCursor: last?.cursor ?? null } };
    }),
  });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}
