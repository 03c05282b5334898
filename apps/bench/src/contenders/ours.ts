import type { Options } from 'sequelize';
import { createCrudRouter, defaultProcedures, type PolicyArgs } from 'trpc-sequelize';
import { defineHookedModels } from '../data/hooked.js';
import { connect, defineModels, type Models } from '../data/models.js';
import { AUTHOR_SETTING, ROLE } from '../data/row-security.js';
import { type Context, t } from '../trpc.js';
import type { Contender } from './contender.js';

const common = {
  procedure: t.procedure,
  procedures: [...defaultProcedures, 'createMany', 'upsertMany', 'updateMany', 'deleteMany'],
  relations: { author: { fields: ['id', 'name'] }, tags: { fields: ['id', 'name'] } },
  searchable: ['title'],
  facets: ['views', 'score', 'tags.name'],
  defaultOrderBy: [{ field: 'createdAt', direction: 'desc' }],
} as const;

export const postsRouter = ({ Post }: Models) => createCrudRouter(Post, common);

export function ours(url: string, options?: Options) {
  const sequelize = connect(url, options);
  const router = t.router({ posts: postsRouter(defineModels(sequelize)) });
  return { router, posts: t.createCallerFactory(router)({}).posts, close: () => sequelize.close() };
}

/** Each author is a tenant. The seed has the index that its pages need. */
const ownPosts = ({ ctx }: PolicyArgs<Context>) => ({ authorId: ctx.tenant });

export function oursScoped(url: string): Contender {
  const sequelize = connect(url);
  const posts = createCrudRouter(defineModels(sequelize).Post, { ...common, scope: ownPosts, assign: ownPosts });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}

export function oursHooked(url: string): Contender {
  const sequelize = connect(url);
  return { router: t.router({ posts: postsRouter(defineHookedModels(sequelize)) }), close: () => sequelize.close() };
}

export function oursSecured(url: string): Contender {
  const sequelize = connect(url);
  const posts = createCrudRouter(defineModels(sequelize).Post, {
    ...common,
    pgSettings: ({ ctx }) => ({ role: ROLE, [AUTHOR_SETTING]: String(ctx.tenant) }),
  });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}

export function oursComputed(url: string): Contender {
  const sequelize = connect(url);
  const posts = createCrudRouter(defineModels(sequelize).Post, {
    ...common,
    relations: { ...common.relations, comments: { fields: [] } },
    computed: { commentCount: { count: 'comments', where: { approved: true } }, tagCount: { count: 'tags' } },
    fullText: { fields: ['title'], language: 'english' },
  });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}
