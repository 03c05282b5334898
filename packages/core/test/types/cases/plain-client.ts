import type { Envelope, FacetCount, inferCreateData, inferRow, inferUpdateData } from 'trpc-sequelize';
import { type AppRouter, type Author, type Flat, type PostFields, type TagRow, trpc } from './app.js';
import { typeOf } from './expect.js';
import type { Json, Settings } from './models.js';

// Rows are plain objects: no brands, literals kept, hidden fields gone, relations optional.
type PostRow = Flat<
  PostFields & {
    author?: Author | null;
    tags?: TagRow[];
    comments?: { body: string; author?: { name: string } | null }[];
  }
>;
typeOf(await trpc.posts.get.query({ id: 1 })).is<PostRow>();
typeOf(await trpc.posts.first.query()).is<PostRow | null>();
typeOf(await trpc.users.list.query()).is<{ id: number; name: string; email: string }[]>();
typeOf(await trpc.tags.count.query()).is<number>();
typeOf(await trpc.tags.upsert.mutate({ data: { name: 'a' } })).is<{ data: TagRow; created: boolean }>();
typeOf<inferRow<AppRouter['posts']>>().is<PostRow>();

const sample = await trpc.samples.get.query({ id: 1 });
typeOf(sample.flag).is<boolean>();
typeOf(sample.bytes).is<Uint8Array>();
typeOf(sample.labels).is<string[]>();
typeOf(sample.document).is<Json>();
typeOf(sample.settings).is<Settings>();
typeOf(sample.loose).is<unknown>();
typeOf(sample.label).is<string>();
typeOf(sample.deletedAt).is<Date | null>();

// Writes leave out the serial key, timestamps, assigned fields and getters.
typeOf<inferCreateData<AppRouter['posts']>>().is<{
  title: string;
  status?: 'draft' | 'live';
  score?: number | null;
  authorId?: number | null;
  tagIds?: readonly string[];
}>();
typeOf<inferCreateData<AppRouter['tags']>>().is<{ name: string; id?: string }>();
typeOf<inferUpdateData<AppRouter['tags']>>().is<{ name?: string }>();
typeOf<inferUpdateData<AppRouter['seats']>>().is<{ taken?: boolean }>();
await trpc.posts.upsert.mutate({
  data: { id: 1, title: 'a' },
  conflictFields: ['orgId', 'title'],
  updateFields: ['tagIds'],
});
await trpc.samples.update.mutate({ id: 1, version: 2, data: { at: '2024-01-01T00:00:00Z', document: { a: [null] } } });
await trpc.posts.updateMany.mutate({ where: { status: 'draft' }, data: { score: null } });
await trpc.posts.updateMany.mutate({ rows: [{ id: 1, data: { score: 1 } }] });
await trpc.posts.addRelated.mutate({ id: 1, relation: 'tags', ids: ['a'], ignoreConflicts: true });
// @ts-expect-error a required field is missing
await trpc.posts.create.mutate({ data: {} });
// @ts-expect-error a serial key
await trpc.posts.create.mutate({ data: { title: 'a', id: 1 } });
// @ts-expect-error an assigned field
await trpc.posts.create.mutate({ data: { title: 'a', orgId: 1 } });
// @ts-expect-error a timestamp
await trpc.posts.update.mutate({ id: 1, data: { createdAt: new Date() } });
// @ts-expect-error a getter
await trpc.samples.update.mutate({ id: 1, data: { label: 'a' } });
// @ts-expect-error both forms at once
await trpc.posts.updateMany.mutate({ where: { id: 1 }, data: {}, rows: [] });
// @ts-expect-error a relation with no idsField
await trpc.posts.addRelated.mutate({ id: 1, relation: 'comments', ids: [1] });
// @ts-expect-error a tag's key is a string
await trpc.posts.addRelated.mutate({ id: 1, relation: 'tags', ids: [1] });

// Keys, envelopes and the list of procedures.
type SeatRow = { row: string; number: number; taken: boolean };
typeOf(await trpc.seats.get.query({ id: { row: 'a', number: 1 } })).is<Envelope<SeatRow>>();
typeOf((await trpc.seats.cursorPaginate.query()).data).is<SeatRow[]>();
trpc.seats.watch.subscribe(
  { id: { row: 'a', number: 1 }, fields: ['taken'] },
  { onData: (event) => typeOf(event).is<Envelope<SeatRow>>() },
);
// @ts-expect-error half a key
await trpc.seats.get.query({ id: { row: 'a' } });
// @ts-expect-error both a key and a filter
await trpc.tags.get.query({ id: 'a', where: { name: 'a' } });
// @ts-expect-error a read-only router
trpc.users.create;
// @ts-expect-error not a default procedure
trpc.tags.deleteMany;
await trpc.samples.list.query({ deleted: 'only' });
// @ts-expect-error the router has no restore
await trpc.posts.list.query({ deleted: 'only' });
// @ts-expect-error the result could not follow it
await trpc.posts.list.query({ select: ['id'] });

// Pages.
const page = await trpc.posts.paginate.query({ paginationType: 'cursor', cursor: null, facets: ['status'] });
if (page.paginationType === 'cursor') typeOf(page.pagination.nextCursor).is<string | null>();
else typeOf(page.pagination.totalCount).is<number | null>();
typeOf(page.filterAttributes).is<
  { status?: FacetCount<'draft' | 'live'>[]; 'tags.name'?: FacetCount<string>[] } | undefined
>();
typeOf((await trpc.samples.offsetPaginate.query()).filterAttributes?.labels).is<FacetCount<string>[] | undefined>();
// @ts-expect-error a cursor in an offset call
await trpc.posts.paginate.query({ cursor: 'a' });
// @ts-expect-error a page number in a cursor call
await trpc.posts.paginate.query({ paginationType: 'cursor', page: 2 });
// @ts-expect-error not a configured facet
await trpc.posts.offsetPaginate.query({ facets: ['title'] });

// Aggregates.
const [entry] = await trpc.posts.aggregate.query({ groupBy: ['status'], sum: ['score'], max: ['createdAt'] });
typeOf(entry!.sum.score).is<number | null | undefined>();
// @ts-expect-error dates have no sum
await trpc.posts.aggregate.query({ sum: ['createdAt'] });
// @ts-expect-error JSON is not a scalar
await trpc.samples.aggregate.query({ groupBy: ['settings'] });
