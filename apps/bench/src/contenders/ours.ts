import type { Options } from 'sequelize';
import { createCrudRouter, defaultProcedures } from 'trpc-sequelize';
import { connect, defineModels, type Models } from '../data/models.js';
import { t } from '../trpc.js';

export const postsRouter = ({ Post }: Models) =>
  createCrudRouter(Post, {
    procedure: t.procedure,
    procedures: [...defaultProcedures, 'createMany', 'upsertMany'],
    relations: { author: { fields: ['id', 'name'] }, tags: { fields: ['id', 'name'] } },
    searchable: ['title'],
    defaultOrderBy: [{ field: 'createdAt', direction: 'desc' }],
  });

export function ours(url: string, options?: Options) {
  const sequelize = connect(url, options);
  const router = t.router({ posts: postsRouter(defineModels(sequelize)) });
  return { router, posts: t.createCallerFactory(router)({}).posts, close: () => sequelize.close() };
}
