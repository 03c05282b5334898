import { createTRPCClient, httpLink } from '@trpc/client';
import { initTRPC } from '@trpc/server';
import superjson from 'superjson';
import { createCrudRouter, crudErrorFormatter, defaultProcedures, readProcedures } from 'trpc-sequelize';
import { typedClient } from 'trpc-sequelize/client';
import { Post, Sample, Seat, Tag, User } from './models.js';

export interface Context {
  user: { orgId: number } | null;
}

export const t = initTRPC.context<Context>().create({ transformer: superjson, errorFormatter: crudErrorFormatter });
export const signedIn = t.procedure.use(({ ctx, next }) => next({ ctx: { user: ctx.user! } }));

export const appRouter = t.router({
  tags: createCrudRouter(Tag),
  users: createCrudRouter(User, { hidden: ['passwordHash'], procedures: readProcedures }),
  seats: createCrudRouter(Seat, {
    key: ['row', 'number'],
    envelope: true,
    procedures: [...defaultProcedures, 'watch'],
  }),
  samples: createCrudRouter(Sample, { facets: ['labels'], procedures: [...defaultProcedures, 'restore', 'aggregate'] }),
  posts: createCrudRouter(Post, {
    procedure: signedIn,
    procedures: [...defaultProcedures, 'createMany', 'updateMany', 'deleteMany', 'addRelated', 'aggregate', 'watch'],
    scope: ({ ctx }) => ({ orgId: ctx.user.orgId }),
    assign: ({ ctx }) => ({ orgId: ctx.user.orgId }),
    relations: {
      author: { fields: ['id', 'name'], scope: ({ ctx }) => ({ orgId: ctx.user.orgId }) },
      tags: { fields: ['id', 'name'], idsField: 'tagIds', orderBy: [{ field: 'name' }] },
      comments: { fields: ['body'], limit: 3, relations: { author: { fields: ['name'] } } },
    },
    defaultInclude: { author: true },
    searchable: ['title', 'author.name'],
    facets: ['status', 'tags.name'],
    cursorColumn: 'createdAt',
  }),
  nested: { health: t.procedure.query(() => new Date()), tags: createCrudRouter(Tag) },
});

export type AppRouter = typeof appRouter;

export const trpc = createTRPCClient<AppRouter>({ links: [httpLink({ url: '', transformer: superjson })] });
export const api = typedClient(trpc);

export type PostFields = {
  id: number;
  orgId: number;
  title: string;
  status: 'draft' | 'live';
  score: number | null;
  authorId: number | null;
  createdAt: Date;
};

export type Flat<T> = { [K in keyof T]: T[K] } & {};
export type Author = { id: number; name: string };
export type TagRow = { id: string; name: string };
