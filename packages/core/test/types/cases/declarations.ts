// Everything here is exported without an annotation, so a declaration file must be able to name its type.
import type { inferRouterInputs } from '@trpc/server';
import { cursorPageSchema, type inferWhere, pageSchema, respond, responseSchema } from 'trpc-sequelize';
import { iterate } from 'trpc-sequelize/client';
import { z } from 'zod';
import { type AppRouter, api, appRouter, t, trpc } from './app.js';
import { posts, schemas } from './options.js';

declare const inputs: inferRouterInputs<AppRouter>;
declare const where: inferWhere<AppRouter['posts']>;
declare const sampleWhere: inferWhere<AppRouter['samples']>;

export const caller = appRouter.createCaller({ user: null });
export const spread = {
  router: { ...appRouter.posts },
  plain: { ...trpc.posts, ...trpc.samples },
  typed: { ...api.posts },
  caller: { ...caller.posts },
  crud: { ...posts },
  schemas: { ...schemas },
  inputs: { ...inputs.posts },
  list: { ...inputs.posts.list },
  where: { ...where, ...sampleWhere },
};
export const methods = [trpc.posts.paginate.query, api.posts.paginate.query, api.posts.update.mutate] as const;
export const results = {
  page: await trpc.posts.paginate.query(),
  typedPage: await api.posts.paginate.query(),
  sample: await trpc.samples.get.query({ id: 1 }),
  totals: await api.posts.aggregate.query({ sum: ['score'] }),
  rows: iterate(api.posts),
};
export const list = (input: Parameters<typeof posts.list>[0], call: Parameters<typeof posts.list>[1]) =>
  posts.list(input, call);

const row = z.object({ id: z.number() });
export const custom = t.router({
  hello: t.procedure.output(responseSchema(z.string())).query(() => respond('hello')),
  feed: t.procedure
    .output(cursorPageSchema(row))
    .query(() => posts.cursorPaginate({ select: ['id'] }, { ctx: { user: { orgId: 1 } } })),
  pages: t.procedure.output(pageSchema(row)).query(() => posts.paginate({}, { ctx: { user: { orgId: 1 } } })),
});
