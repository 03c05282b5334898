import { QueryClient, useInfiniteQuery, useMutation, useQuery } from '@tanstack/react-query';
import { createTRPCOptionsProxy } from '@trpc/tanstack-react-query';
import type { CrudErrorData } from 'trpc-sequelize';
import { type AppRouter, trpc as client } from './app.js';
import { typeOf } from './expect.js';

export const trpc = createTRPCOptionsProxy<AppRouter>({ client, queryClient: new QueryClient() });

export function useFeed() {
  const feed = useInfiniteQuery(
    trpc.posts.cursorPaginate.infiniteQueryOptions(
      { where: { status: 'live' }, itemsPerPage: 20 },
      {
        getNextPageParam: (page) => page.pagination.nextCursor,
        getPreviousPageParam: (page) => page.pagination.prevCursor,
      },
    ),
  );
  typeOf(feed.data!.pages[0]!.data[0]!.createdAt).is<Date>();
  return feed;
}

export function usePages(cursor: string) {
  const pages = useInfiniteQuery(
    trpc.posts.paginate.infiniteQueryOptions(
      { paginationType: 'cursor' },
      {
        initialCursor: cursor,
        getNextPageParam: (page) => page.pagination.nextCursor,
        getPreviousPageParam: (page) => page.pagination.prevCursor,
      },
    ),
  );
  typeOf(pages.data!.pages.flatMap((page) => page.data)[0]!.title).is<string>();
  return pages;
}

export function useEditor() {
  const post = useQuery(trpc.posts.get.queryOptions({ id: 1, include: { tags: true } }));
  const update = useMutation(trpc.posts.update.mutationOptions());
  update.mutate({ id: 1, data: { tagIds: post.data?.tags?.map((tag) => tag.id) } });
  typeOf(update.error?.data?.crud).is<CrudErrorData | undefined>();
  return { post, update, tags: useQuery(trpc.tags.list.queryOptions()) };
}
