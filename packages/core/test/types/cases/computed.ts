import { col, fn, literal, Op } from 'sequelize';
import { createCrud, createCrudRouter, type FacetCount, type inferRow, type PolicyArgs } from 'trpc-sequelize';
import { signedIn } from './app.js';
import { typeOf } from './expect.js';
import { Post, Sample } from './models.js';
import { orders, shop } from './shop.js';

const select = ['lineCount', 'watched', 'total', 'meanQty', 'lastAdded', 'width', 'initial'] as const;
typeOf(await orders.get.query({ id: 1, select })).is<{
  lineCount: number;
  watched: boolean;
  total: string | null;
  meanQty: number | null;
  lastAdded: Date | null;
  width: number | null;
  initial: string | null;
}>();
typeOf((await shop.orders.delete.mutate({ id: 1 })).lineCount).is<number>();
shop.orders.watch.subscribe({ id: 1, fields: ['total'] }, { onData: (row) => typeOf(row.watched).is<boolean>() });
const page = await shop.orders.cursorPaginate.query({
  where: { lineCount: { gt: 1 }, watched: true, initial: { startsWith: 'a' }, lines: { some: { remarkCount: 0 } } },
  orderBy: [{ field: 'total' }],
  search: { query: 'a', fields: ['initial'] },
});
typeOf(page.filterAttributes?.watched).is<FacetCount<boolean>[] | undefined>();
const [entry] = await orders.aggregate.query({ groupBy: ['watched'], sum: ['lineCount'] });
typeOf([entry!.group, entry!.sum] as const).is<readonly [{ watched: boolean }, { lineCount: number | null }]>();
// @ts-expect-error read-only
await shop.orders.update.mutate({ id: 1, data: { title: 'a', lineCount: 1 } });
// @ts-expect-error nor can it be incremented
await shop.orders.update.mutate({ id: 1, increment: { lineCount: 1 } });
// @ts-expect-error a count is a number
await shop.orders.list.query({ where: { lineCount: 'a' } });

// Each type, and the options that name fields.
const sql = literal('1');
export const samples = createCrud(Sample, {
  computed: {
    a: { sql, type: 'integer' },
    b: { sql, type: 'decimal' },
    c: { path: 'settings.on', type: 'boolean' },
    d: { sql: col('at'), type: 'timestamp' },
    e: { path: 'document.day', type: 'date' },
    secret: { sql, type: 'text' },
  },
  hidden: ['secret'],
  filterable: ['a'],
  sortable: ['b'],
  cursorColumn: 'd',
});
typeOf(await samples.first({ select: ['a', 'b', 'c', 'd', 'e'], where: { a: 1 }, orderBy: [{ field: 'b' }] })).is<{
  a: number | null;
  b: string | null;
  c: boolean | null;
  d: Date | null;
  e: string | null;
} | null>();
typeOf<Extract<keyof inferRow<typeof samples>, 'secret'>>().is<never>();
// @ts-expect-error not filterable
await samples.list({ where: { b: '1' } });

// Callbacks get the context, and so a crud needs one.
const relations = { comments: { fields: ['id', 'body'] } } as const;
export const viewed = createCrud(Post, {
  computed: {
    mine: { sql: async ({ ctx }) => fn('int4eq', col('orgId'), ctx.user.orgId), type: 'boolean' },
    first: { min: 'comments.body', where: { [Op.or]: [{ id: 1 }, { id: { [Op.in]: [2] } }] } },
  },
  fieldAccess: { first: { read: () => true } },
  relations,
  procedure: signedIn,
});
typeOf(await viewed.get({ id: 1, select: ['mine', 'first'] }, { ctx: { user: { orgId: 1 } } })).is<{
  mine: boolean | null;
  first?: string | null;
}>();
const annotated = createCrud(Post, {
  relations,
  computed: { n: { count: 'comments', where: ({ ctx }: PolicyArgs<{ id: number }>) => ctx } },
});
await annotated.count({}, { ctx: { id: 1 } });
// @ts-expect-error no context
await annotated.count();

// @ts-expect-error not a configured relation
createCrudRouter(Post, { relations, computed: { n: { count: 'tags' } } });
// @ts-expect-error not a field of the relation
createCrudRouter(Post, { relations, computed: { n: { sum: 'comments.score' } } });
// @ts-expect-error two kinds
createCrudRouter(Post, { relations, computed: { n: { count: 'comments', exists: 'comments' } } });
// @ts-expect-error no kind
createCrudRouter(Post, { computed: { n: {} } });
// @ts-expect-error no type
createCrudRouter(Post, { computed: { n: { sql } } });
// @ts-expect-error no such type
createCrudRouter(Post, { computed: { n: { sql, type: 'string' } } });
// @ts-expect-error text is not an expression
createCrudRouter(Post, { computed: { n: { sql: '1', type: 'text' } } });
// @ts-expect-error an expression has no related rows
createCrudRouter(Post, { computed: { n: { sql, type: 'text', where: { id: 1 } } } });
// @ts-expect-error not a JSON field
createCrudRouter(Post, { computed: { n: { path: 'title.a', type: 'text' } } });
// @ts-expect-error the name is taken
createCrudRouter(Post, { computed: { title: { sql, type: 'text' } } });
// @ts-expect-error a function must give conditions
createCrudRouter(Post, { relations, computed: { n: { count: 'comments', where: () => 1 } } });
// @ts-expect-error only text is searched
createCrudRouter(Post, { relations, computed: { n: { count: 'comments' } }, searchable: ['n'] });

// A default takes the place of null.
const defaulted = createCrud(Post, {
  relations: { comments: { fields: ['id'] } },
  computed: {
    a: { max: 'comments.id', default: 0 },
    b: { sql, type: 'decimal', default: 0 },
    c: { sql, type: 'timestamp', default: new Date(0) },
    d: { sql, type: 'boolean', default: false },
    e: { sum: 'comments.id', default: 0 as number | undefined },
  },
});
typeOf(await defaulted.get({ id: 1, select: ['a', 'b', 'c', 'd', 'e'] })).is<{
  a: number;
  b: string;
  c: Date;
  d: boolean;
  e: number | null;
}>();
// @ts-expect-error not of the field's type
createCrud(Post, { computed: { a: { sql, type: 'integer', default: 'none' } } });
// @ts-expect-error nor is this
createCrud(Post, { computed: { a: { sql, type: 'text', default: 0 } } });
// @ts-expect-error a count is never null
createCrud(Post, { relations: { comments: { fields: [] } }, computed: { a: { count: 'comments', default: 0 } } });

const prefixed = { query: 'gard', matchMode: 'fullText', prefix: true } as const;
await createCrud(Post, { fullText: { fields: ['title'] } }).list({ search: prefixed });
// @ts-expect-error there is no full-text search
await defaulted.list({ search: { query: 'gard', prefix: true } });
