import { createTRPCClient, safe } from '@trpc/client';
import { initTRPC } from '@trpc/server';
import { type CrudErrorData, createCrudRouter } from 'trpc-sequelize';
import { getCrudError, iterate, typedClient } from 'trpc-sequelize/client';
import { type Author, api, type Flat, type PostFields, type TagRow, trpc } from './app.js';
import { typeOf } from './expect.js';
import { Post } from './models.js';

type DefaultRow = Flat<PostFields & { author: Author | null }>;

typeOf(await api.posts.list.query()).is<DefaultRow[]>();
typeOf(await api.posts.get.query({ id: 1, include: {} })).is<PostFields>();
typeOf(await api.posts.get.query({ id: 1, select: ['title'] })).is<{ title: string; author: Author | null }>();
typeOf(
  await api.posts.first.query({
    select: ['id'],
    include: { author: false, tags: true, comments: { include: { author: true } } },
  }),
).is<{ id: number; tags: TagRow[]; comments: { body: string; author: { name: string } | null }[] } | null>();
typeOf(await api.posts.create.mutate({ data: { title: 'a' }, include: { tags: true } })).is<
  Flat<PostFields & { tags: TagRow[] }>
>();
typeOf(await api.posts.createMany.mutate({ data: [] })).is<DefaultRow[]>();
typeOf((await api.seats.list.query({ select: ['taken'] })).data).is<{ taken: boolean }[]>();

// What is only known at run time stays optional.
declare const flag: boolean;
declare const names: ('id' | 'title')[];
typeOf(await api.posts.list.query({ select: names, include: { tags: flag } })).is<
  { id?: number; title?: string; tags?: TagRow[] }[]
>();
typeOf(await api.posts.get.query({ id: 1, select: ['id'], include: flag ? { tags: true } : undefined })).is<
  { id: number; tags: TagRow[] } | { id: number; author: Author | null }
>();

typeOf((await api.posts.paginate.query({ paginationType: 'cursor' })).pagination.nextCursor).is<string | null>();
typeOf((await api.posts.paginate.query()).pagination.totalCount).is<number>();
typeOf((await api.posts.paginate.query({ page: 2, includeTotal: false })).pagination.totalCount).is<null>();
typeOf((await api.posts.offsetPaginate.query({ includeTotal: flag })).pagination.totalCount).is<number | null>();

const [entry] = await api.posts.aggregate.query({ groupBy: ['status'], sum: ['score'] });
typeOf(entry!.group).is<{ status: 'draft' | 'live' }>();
typeOf(entry!.sum).is<{ score: number | null }>();
typeOf<keyof NonNullable<typeof entry>['max']>().is<never>();

// @ts-expect-error a hidden field
await api.users.list.query({ select: ['passwordHash'] });
// @ts-expect-error an unknown relation beside a known one
await api.posts.list.query({ include: { author: true, editor: true } });
// @ts-expect-error an unknown nested relation
await api.posts.list.query({ include: { comments: { include: { author: true, post: true } } } });
// @ts-expect-error the router has no relations
await api.tags.list.query({ include: { posts: true } });
// @ts-expect-error a wrong field beside a right one
await api.posts.list.query({ where: { id: 1, titel: 'a' } });
// @ts-expect-error a cursor in an offset call
await api.posts.paginate.query({ cursor: 'a' });

// Other procedures keep their types, at any depth.
typeOf(await api.nested.health.query()).is<Date>();
typeOf(await api.nested.tags.list.query({ select: ['name'] })).is<{ name: string }[]>();
const [, error] = await safe(api.posts.list.query());
typeOf(error?.data?.crud).is<CrudErrorData | undefined>();
typeOf(getCrudError(error)).is<CrudErrorData | undefined>();

for await (const tag of iterate(trpc.tags, { where: { name: 'a' } })) typeOf(tag).is<TagRow>();
for await (const post of iterate(api.posts)) typeOf(post).is<DefaultRow>();
for await (const post of iterate(api.posts, { select: ['id'], include: {} })) typeOf(post).is<{ id: number }>();
// @ts-expect-error a wrong field
iterate(trpc.tags, { where: { nmae: 'a' } });
// @ts-expect-error a wrong field
iterate(api.tags, { where: { nmae: 'a' } });

// With no transformer, dates arrive as strings.
const bareRouter = initTRPC.create().router({ posts: createCrudRouter(Post) });
const bare = createTRPCClient<typeof bareRouter>({ links: [] });
typeOf((await bare.posts.get.query({ id: 1 })).createdAt).is<string>();
typeOf(await typedClient(bare).posts.list.query({ select: ['createdAt'] })).is<{ createdAt: string }[]>();
