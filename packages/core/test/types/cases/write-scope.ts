import { createCrud, createCrudRouter, type inferRow, type PolicyArgs } from 'trpc-sequelize';
import { type Context, signedIn, t } from './app.js';
import { typeOf } from './expect.js';
import { Post } from './models.js';

// It gets the context of the mutations, in either form.
createCrudRouter(Post, {
  procedure: t.procedure,
  writeProcedure: signedIn,
  writeScope: { authorId: ({ ctx }) => ctx.user.orgId },
  relations: { comments: { fields: [] } },
  computed: { commentCount: { count: 'comments' } },
});
createCrudRouter(Post, { writeProcedure: signedIn, writeScope: ({ ctx }) => ({ authorId: ctx.user.orgId }) });

export const posts = createCrud(Post, {
  procedure: signedIn,
  writeScope: { authorId: ({ ctx }) => ctx.user.orgId },
  computed: { canEdit: { writable: true } },
  sortable: ['canEdit'],
});
typeOf<inferRow<typeof posts>['canEdit']>().is<boolean>();
posts.list({ where: { canEdit: true }, orderBy: [{ field: 'canEdit' }] }, { ctx: { user: { orgId: 1 } } });
// @ts-expect-error a write needs the context
posts.delete({ id: 1 });

// With `{ writable: true }` it must take the context of the queries too.
createCrudRouter(Post, {
  procedure: t.procedure,
  writeProcedure: signedIn,
  writeScope: { authorId: ({ ctx }: PolicyArgs<Context>) => ctx.user?.orgId ?? [] },
  computed: { canEdit: { writable: true } },
});
createCrudRouter(Post, {
  procedure: t.procedure,
  writeProcedure: signedIn,
  writeScope: { authorId: ({ ctx }) => ctx.user.orgId },
  // @ts-expect-error a reader may have no user
  computed: { canEdit: { writable: true } },
});
createCrudRouter(Post, {
  writeProcedure: signedIn,
  writeScope: ({ ctx }) => ({ authorId: ctx.user.orgId }),
  // @ts-expect-error a reader may have no user
  computed: { canEdit: { writable: true } },
});

// @ts-expect-error no such field
createCrud(Post, { writeScope: { author: () => 1 } });
// @ts-expect-error no such field
createCrud(Post, { writeScope: () => ({ orgId: 1, author: 1 }) });
// @ts-expect-error only true
createCrud(Post, { computed: { canEdit: { writable: false } } });
// @ts-expect-error it is a boolean
createCrud(Post, { computed: { canEdit: { writable: true, type: 'text' } } });
