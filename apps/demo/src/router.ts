import { literal } from 'sequelize';
import { CrudError, createCrudRouter, defaultProcedures, readProcedures } from 'trpc-sequelize';
import { z } from 'zod';
import { Org, Post, Tag, User } from './models.js';
import { t, tenantProcedure } from './trpc.js';

/** Call it after `initModels`: a router reads its model once, when it is built. */
export function createAppRouter() {
  const users = createCrudRouter(User, {
    procedure: tenantProcedure,
    scope: ({ ctx }) => ({ orgId: ctx.orgId }),
    assign: ({ ctx }) => ({ orgId: ctx.orgId }),
    hidden: ['passwordHash'],
    cursorColumn: 'name',
  });

  const posts = createCrudRouter(Post, {
    procedure: tenantProcedure,
    procedures: [...defaultProcedures, 'restore', 'addRelated', 'removeRelated', 'watch'],
    scope: ({ ctx }) => ({ orgId: ctx.orgId }),
    assign: ({ ctx }) => ({ orgId: ctx.orgId }),
    readOnly: ['likes'],
    relations: {
      author: { fields: ['id', 'name'], scope: ({ ctx }) => ({ orgId: ctx.orgId }) },
      tags: { fields: ['id', 'name'], orderBy: [{ field: 'name' }], idsField: 'tagIds' },
    },
    defaultInclude: { author: true, tags: true },
    searchable: ['title', 'author.name'],
    facets: ['status', 'tags.name', 'author.name'],
  });

  // Ordinary tRPC, for what is not CRUD. A router's `scope` does not reach here, so the query names the tenant itself.
  const custom = t.router({
    like: tenantProcedure.input(z.object({ id: z.int32() })).mutation(async ({ ctx, input }) => {
      const where = { id: input.id, orgId: ctx.orgId };
      const [, [post]] = await Post.update({ likes: literal('likes + 1') }, { where, returning: true });
      if (!post) throw new CrudError('NOT_FOUND', 'Post not found');
      return { likes: post.likes };
    }),
  });

  return t.router({
    orgs: createCrudRouter(Org, { procedures: readProcedures }),
    tags: createCrudRouter(Tag),
    users,
    posts: t.mergeRouters(posts, custom),
  });
}

export type AppRouter = ReturnType<typeof createAppRouter>;
