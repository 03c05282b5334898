import { createCrud, type inferOrderBy, type inferWhere } from 'trpc-sequelize';
import { type AppRouter, trpc } from './app.js';
import { typeOf } from './expect.js';
import { Post } from './models.js';

declare function posts(where: inferWhere<AppRouter['posts']>): void;
declare function samples(where: inferWhere<AppRouter['samples']>): void;

posts({ status: 'live', score: { gte: 10, in: [1, null] }, createdAt: { lt: '2024-01-01T00:00:00Z' } });
posts({ OR: [{ title: { contains: '50%', caseInsensitive: true } }, { score: null }], NOT: { id: 1 }, AND: { id: 2 } });
posts({ author: { name: { startsWith: 'A' } }, tags: { some: { name: { in: ['a'] } } } });
posts({ author: null, comments: { every: { author: { OR: [{ name: 'a' }] } } } });
// @ts-expect-error not one of the enum's values
posts({ status: 'gone' });
// @ts-expect-error a text operator on a number
posts({ score: { contains: '1' } });
// @ts-expect-error a field that the relation does not expose
posts({ author: { email: 'a' } });
// @ts-expect-error a to-many relation needs some, none or every
posts({ tags: { name: 'a' } });
// @ts-expect-error a wrong name deep inside
posts({ OR: [{ NOT: { titel: 'a' } }] });
// @ts-expect-error a hidden field
await trpc.users.list.query({ where: { passwordHash: 'a' } });

samples({ labels: { has: 'a', hasSome: ['a'], eq: [] }, span: { isNull: true }, bytes: new Uint8Array() });
samples({ settings: { contains: { theme: 'dark' }, hasKey: 'size' }, document: { eq: [1, { a: null }] } });
// @ts-expect-error booleans have no order
samples({ flag: { gt: false } });
// @ts-expect-error a bare array
samples({ labels: ['a'] });
// @ts-expect-error a bare JSON value
samples({ settings: { theme: 'dark', size: 1 } });
// @ts-expect-error not even null
samples({ document: null });
// @ts-expect-error an array operator on a range
samples({ span: { has: 1 } });

type SortField<T> = inferOrderBy<T>[number]['field'];
typeOf<SortField<AppRouter['posts']>>().is<
  'id' | 'orgId' | 'title' | 'status' | 'score' | 'authorId' | 'createdAt' | 'author.id' | 'author.name'
>();
typeOf<Extract<SortField<AppRouter['samples']>, 'labels' | 'span' | 'document' | 'settings'>>().is<never>();

await trpc.posts.count.query({ search: { query: 'a', fields: ['author.name'], matchMode: 'words' } });
await trpc.users.count.query({ search: { query: 'a', fields: ['email'] } });
// @ts-expect-error not searchable
await trpc.posts.count.query({ search: { query: 'a', fields: ['status'] } });

// Allow-lists name fields, whole relations and paths.
const listed = createCrud(Post, {
  relations: { author: { fields: ['id', 'name'] }, tags: { fields: ['id', 'name'] }, comments: { fields: ['body'] } },
  filterable: ['title', 'author.name', 'tags'],
  sortable: ['id', 'author'],
});
typeOf<SortField<typeof listed>>().is<'id' | 'author.id' | 'author.name'>();
await listed.list({ where: { title: 'a', author: { name: 'a' }, tags: { none: { id: 'a' } } } });
// @ts-expect-error not listed
await listed.list({ where: { score: 1 } });
// @ts-expect-error only the author's name is listed
await listed.list({ where: { author: { id: 1 } } });
// @ts-expect-error the relation is not listed
await listed.list({ where: { comments: { some: {} } } });
// @ts-expect-error an empty list allows nothing
await createCrud(Post, { filterable: [] }).list({ where: { id: 1 } });
