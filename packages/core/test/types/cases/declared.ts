import { literal, type Model, type ModelStatic, Op } from 'sequelize';
import {
  createCrud,
  createCrudRouter,
  createSchemas,
  type inferCreateData,
  type inferUpdateData,
  type PolicyArgs,
} from 'trpc-sequelize';
import { type Context, signedIn, t } from './app.js';
import { typeOf } from './expect.js';
import { Post, Sample, Tag, User } from './models.js';

type SignedIn = { user: { orgId: number } };

// The base procedure types `ctx`, and the assigned fields leave the input.
export const posts = createCrud(Post, {
  procedure: signedIn,
  scope: {
    orgId: ({ ctx }) => {
      typeOf(ctx.user).is<{ orgId: number }>();
      return ctx.user.orgId;
    },
    status: () => ['draft', 'live'],
    score: async ({ operation }) => (operation === 'list' ? { [Op.gt]: 0 } : null),
  },
  assign: { orgId: ({ ctx }) => ctx.user.orgId, status: () => 'draft' },
  assignOnCreate: { authorId: async ({ ctx }) => ctx.user.orgId },
  relations: {
    author: { fields: ['name'], scope: { id: ({ ctx }) => ctx.user.orgId } },
    comments: { fields: [], relations: { author: { fields: [], scope: { id: ({ ctx }) => [ctx.user.orgId] } } } },
  },
  searchable: ['author.name'],
});
typeOf<keyof inferCreateData<typeof posts>>().is<'title' | 'score'>();
typeOf<keyof inferUpdateData<typeof posts>>().is<'title' | 'score'>();

createCrudRouter(Post, {
  procedure: t.procedure,
  writeProcedure: signedIn,
  scope: { orgId: ({ ctx }) => ctx.user?.orgId ?? 0 },
  assign: { orgId: ({ ctx }) => ctx.user.orgId },
});

// Constants are shared between options and models.
const sameOrg = { orgId: ({ ctx }: PolicyArgs<SignedIn>) => ctx.user.orgId };
const mine = { authorId: ({ ctx }: PolicyArgs<SignedIn>) => ctx.user.orgId };
export const router = createCrudRouter(Post, {
  procedure: signedIn,
  scope: sameOrg,
  assign: sameOrg,
  assignOnCreate: mine,
});
createCrudRouter(Post, { procedure: signedIn, scope: { ...sameOrg, status: () => 'live' } });
createCrud(User, { relations: { posts: { fields: [], scope: sameOrg } } });
// @ts-expect-error: this base procedure may have no user
createCrudRouter(Post, { procedure: t.procedure, scope: sameOrg });
// @ts-expect-error: a tag has no orgId
createCrudRouter(Tag, { procedure: signedIn, scope: sameOrg });

export const schemas = createSchemas(Post, { assign: sameOrg, assignOnCreate: mine });
typeOf<keyof typeof schemas.create.shape>().is<'title' | 'status' | 'score'>();

// With no base procedure, an annotation says what a call must bring.
export const annotated = createCrud(Post, { scope: sameOrg, assign: sameOrg });
await annotated.create({ data: { title: 'a' } }, { ctx: { user: { orgId: 1 } } });
// @ts-expect-error: no ctx
await annotated.list();
// @ts-expect-error: another ctx
await annotated.list({}, { ctx: { user: null } });
// @ts-expect-error: assigned
await annotated.create({ data: { title: 'a', orgId: 1 } }, { ctx: { user: { orgId: 1 } } });
const assigning = createCrud(Post, { assignOnCreate: mine });
// @ts-expect-error: another ctx
await assigning.list({}, { ctx: {} });
const related = createCrud(User, { relations: { posts: { fields: [], scope: sameOrg } } });
await related.list({}, { ctx: { user: { orgId: 1 } } });
// @ts-expect-error: another ctx
await related.list({}, { ctx: {} });

// Values are held to their attributes.
createCrud(Sample, { scope: { document: () => ({ a: 1 }), at: () => ({ [Op.lt]: new Date() }) } });
createCrud(User, { scope: { name: () => 'a' }, assign: { name: () => 'a' } });
createCrud(Post, { scope: { orgId: () => ({ [Op.or]: [1, { [Op.gt]: 5 }] }), title: () => literal('current_user') } });
createCrud(User, {
  relations: { posts: { fields: [], scope: { status: () => 'live', id: () => ({ [Op.in]: [1] }) } } },
});
createCrud(User, { relations: { posts: { crud: createCrud(Post), scope: sameOrg } } });
declare const Untyped: ModelStatic<Model>;
createCrud(Untyped, { scope: sameOrg, assign: { anything: () => 1 } });
// @ts-expect-error: not a number
createCrud(Post, { scope: { orgId: () => 'a' } });
// @ts-expect-error: not a status
createCrud(Post, { assign: { status: () => 'gone' } });
// @ts-expect-error: may be undefined
createCrud(Post, { scope: { orgId: ({ ctx }: PolicyArgs<Context>) => ctx.user?.orgId } });
// @ts-expect-error: may be undefined
createCrud(Post, { assign: { orgId: ({ ctx }: PolicyArgs<Context>) => ctx.user?.orgId } });
// @ts-expect-error: not a function
createCrud(Post, { scope: { orgId: 1 } });
// @ts-expect-error: not a function
createCrud(Post, { relations: { author: { fields: [], scope: { id: 1 } } } });
// @ts-expect-error: not a number
createCrud(Post, { relations: { author: { fields: [], scope: { id: () => 'a' } } } });
// @ts-expect-error: the function form is still checked
createCrud(Post, { assign: () => ({ orgId: 'a' }) });
