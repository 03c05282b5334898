import { createTRPCClient, httpLink } from '@trpc/client';
import superjson from 'superjson';
import { getCrudError, typedClient } from 'trpc-sequelize/client';
import { heading, printCalls, show } from './print.js';
import type { AppRouter } from './router.js';

/** Calls the API over HTTP as any client would: it knows the server only by the type of its router. */
export async function tour(url: string) {
  const connect = (org: number) => {
    const links = [printCalls, httpLink({ url: `${url}?org=${org}`, transformer: superjson })];
    return typedClient(createTRPCClient<AppRouter>({ links }));
  };
  const trpc = connect(1);

  heading('Create: the server assigns the tenant, and passwordHash stays hidden');
  const user = await trpc.users.create.mutate({ data: { name: 'Demo Otter', email: 'otter@example.com' } });
  show(user);

  heading('Upsert: the first call inserts, the second finds that row');
  const tag = await trpc.tags.upsert.mutate({ data: { name: 'tour' } });
  show(tag);
  show(await trpc.tags.upsert.mutate({ data: { name: 'tour' } }));

  heading('An offset page, with totals');
  const numbered = await trpc.posts.paginate.query({
    orderBy: [{ field: 'likes', direction: 'desc' }],
    select: ['title', 'likes'],
    include: {},
    page: 3,
    itemsPerPage: 2,
  });
  show({ data: numbered.data, pagination: numbered.pagination });

  heading('Cursor pages: forward, then back');
  const usersAt = async (cursor?: string | null) => {
    const page = await trpc.users.paginate.query({ paginationType: 'cursor', cursor, itemsPerPage: 3 });
    show(page.data.map((user) => user.name));
    return page.pagination;
  };
  const first = await usersAt(null);
  const second = await usersAt(first.nextCursor);
  await usersAt(second.prevCursor);

  heading('Relations: filter by them, sort by them, load them');
  const related = await trpc.posts.first.query({
    where: { author: { name: { endsWith: 'r' } }, tags: { some: { name: 'howto' }, none: { name: 'news' } } },
    orderBy: [{ field: 'author.name', direction: 'desc' }],
    select: ['title'],
    include: { author: true, tags: true },
  });
  show(related);

  heading("Search in titles and authors' names, with facet counts");
  const found = await trpc.posts.offsetPaginate.query({
    search: { query: 'sourdough badger', matchMode: 'words' },
    facets: ['status', 'tags.name'],
  });
  show({ totalCount: found.pagination.totalCount, ...found.filterAttributes });

  heading('Many-to-many: link on create, add one, then replace the set');
  const { id, tags, version } = await trpc.posts.create.mutate({
    data: { title: 'Hello from the tour', status: 'live', authorId: user.id, tagIds: [1, 2] },
  });
  show({ id, tags, version });
  show(await trpc.posts.addRelated.mutate({ id, relation: 'tags', ids: [3] }));
  const updated = await trpc.posts.update.mutate({ id, data: { body: 'Made by tour.ts.', tagIds: [1, tag.data.id] } });
  show({ tags: updated.tags, version: updated.version });

  heading('A custom procedure, merged with the generated ones');
  show(await trpc.posts.like.mutate({ id }));

  heading('Errors have a code, and name their fields');
  await refused(trpc.users.create.mutate({ data: { name: 'Demo Copycat', email: user.email } }));
  await refused(trpc.posts.update.mutate({ id, version, data: { title: 'An edit of an old version' } }));

  heading('Scope: to another tenant, that post does not exist');
  await refused(connect(2).posts.get.query({ id }));
}

async function refused(call: Promise<unknown>) {
  try {
    await call;
  } catch (error) {
    const failure = getCrudError(error);
    if (!failure) throw error;
    return show(failure);
  }
  throw new Error('This call should have been refused');
}
