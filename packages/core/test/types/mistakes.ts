const imports = `
import { createCrud, createCrudRouter } from 'trpc-sequelize';
import { api, signedIn, trpc } from './app.js';
import { Post, User } from './models.js';`.trim();

const scoped = 'procedure: signedIn, scope: ({ ctx }) => ctx.user';
const commented = `relations: { comments: { fields: [] } }`;

/** Common slips, each with what its one error must say. */
export const mistakes: [code: string, message: string][] = [
  [`createCrudRouter(User, { hidden: ['pasword'] })`, `Type '"pasword"' is not assignable`],
  [`createCrudRouter(User, { hidden: ['passwordHsh'] })`, `Did you mean '"passwordHash"'?`],
  [`createCrudRouter(Post, { ${scoped}, readOnly: ['statuss'] })`, `Did you mean '"status"'?`],
  [`createCrudRouter(User, { hiden: ['email'] })`, `'hiden' is not an option`],
  [`createCrudRouter(Post, { ${scoped}, envelop: true })`, `'envelop' is not an option`],
  [`createCrudRouter(Post, { procedures: ['updateMny'] })`, `Did you mean '"updateMany"'?`],
  [`createCrudRouter(Post, { relations: { author: { fields: ['emaill'] } } })`, `Did you mean '"email"'?`],
  [`createCrudRouter(Post, { relations: { autor: { fields: ['id'] } } })`, `The model declares no relation 'autor'`],
  [`createCrudRouter(Post, { relations: { tags: { fields: ['id'], limt: 1 } } })`, `'limt' is not a relation option`],
  [
    `createCrudRouter(Post, { relations: { author: { fields: ['name'] } }, searchable: ['author.nam'] })`,
    `Did you mean '"author.name"'?`,
  ],
  [`createCrudRouter(Post, { assign: () => ({ orgId: 1, org: 1 }) })`, `assign returns 'org', which is not a field`],
  [`createCrudRouter(Post, { scope: () => ({ orgid: 1 }) })`, `scope returns 'orgid', which is not a field`],
  [`createCrudRouter(Post, { scope: { orgid: () => 1 } })`, `'orgid' is not a field`],
  [
    `createCrudRouter(Post, { procedure: signedIn, scope: { orgId: () => 1, org: ({ ctx }) => ctx.user.orgId } })`,
    `'org' is not a field`,
  ],
  [`createCrudRouter(Post, { assign: { orgId: () => 1, org: () => 1 } })`, `'org' is not a field`],
  [`createCrudRouter(Post, { assignOnCreate: { autorId: () => 1 } })`, `'autorId' is not a field`],
  [`createCrudRouter(Post, { assign: { orgId: () => 'a' } })`, `The value does not fit 'orgId'`],
  [`createCrud(Post, { relations: { author: { fields: [], scope: { nme: () => 'a' } } } })`, `'nme' is not a field`],
  [`createCrudRouter(Post, { limits: { maxListRows: 1, maxRows: 1 } })`, `'maxRows' is not a limit`],
  [`createCrudRouter(Post, { ${scoped}, cursorColumn: 'createdAtt' })`, `Did you mean '"createdAt"'?`],
  [`createCrud(Post, { defaultInclude: { tags: true } })`, `'tags' is not a configured relation`],
  [`trpc.posts.list.query({ where: { titl: 'a' } })`, `Did you mean to write 'title'?`],
  [`trpc.posts.list.query({ orderBy: [{ field: 'createdAtt' }] })`, `Did you mean '"createdAt"'?`],
  [`api.posts.list.query({ where: { OR: [{ titl: 'a' }] } })`, `Did you mean to write 'title'?`],
  [`api.posts.list.query({ where: { author: { nam: 'a' } } })`, `Did you mean to write 'name'?`],
  [`api.posts.update.mutate({ id: 1, data: { titl: 'a' } })`, `Did you mean to write 'title'?`],
  [`trpc.posts.list.query({ limt: 1 })`, `Did you mean to write 'limit'?`],
  [`trpc.posts.update.mutate({ id: 1, data: { titl: 'a' } })`, `Did you mean to write 'title'?`],
  [`trpc.posts.list.query({ include: { autor: true } })`, `Did you mean to write 'author'?`],
  [`api.posts.list.query({ include: { autor: true } })`, `'autor' is not a configured relation`],
  [`trpc.tags.list.query({ include: { posts: true } })`, 'add it to the option `relations`'],
  [`api.tags.list.query({ include: { posts: true } })`, 'add it to the option `relations`'],
  [`api.tags.createMany.mutate({ data: [] })`, 'list it in the option `procedures`'],
  [`trpc.tags.createMany.mutate({ data: [] })`, 'list it in the option `procedures`'],
  [`trpc.posts.update.mutate({ id: 1, data: { title: 'a', orgId: 1 } })`, `'orgId' cannot be written`],
  [`createCrudRouter(Post, { perProcedure: { deleteMany: {} } })`, `'deleteMany' is not a procedure of this router`],
  [`createCrudRouter(Post, { perProcedure: { get: { metta: {} } } })`, `'metta' is not an option of a procedure`],
  [`createCrud(Post, { ${commented}, computed: { n: { count: 'coments' } } })`, `not assignable to type '"comments"'`],
  [
    `createCrud(Post, { ${commented}, computed: { n: { count: 'comments', where: { bdy: 'a' } } } })`,
    `where holds 'bdy'`,
  ],
  [`createCrud(Post, { computed: { n: {} } })`, 'A computed field takes one of'],
  [`createCrud(Post, { relations: { tags: { fields: [], write: ['create'] } } })`, 'write needs crud'],
  [`createCrud(Post, { relations: { tags: { crud: createCrud(User) } } })`, `The crud is not of the relation's model`],
  [`createCrud(Post, { fieldAccess: { scor: { read: () => true } } })`, `'scor' is not a field`],
  [`createCrud(Post, { fieldAccess: { score: { raed: () => true } } })`, `'raed' is not read or write`],
  [`createCrud(Post, { assignOnCreate: () => ({ orgId: 1, org: 1 }) })`, `assignOnCreate returns 'org'`],
  [`api.posts.list.query({ include: { author: { limit: 1 } } })`, 'Only a to-many relation takes this'],
  [`api.posts.list.query({ include: { tags: { where: { id: 'a', nme: 'a' } } } })`, `'nme' is not known here`],
  [`api.posts.list.query({ select: ['statuss'] })`, `Did you mean '"status"'?`],
  [`(await trpc.posts.get.query({ id: 1 })).titl`, `Did you mean 'title'?`],
];

/** A module with one mistake a line, from `firstLine` on. */
export const mistakesSource = `${imports}\n${mistakes.map(([code]) => `${code};`).join('\n')}\n`;
export const firstLine = imports.split('\n').length + 1;
