import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const Post: any = sequelize.define(
  'post',
  { title: STRING, slug: STRING, status: STRING, views: INTEGER, orgId: INTEGER },
  { timestamps: false },
);
Post.hasMany(Post, { as: 'replies', foreignKey: 'parentId' });
await Post.sync();

const before = { id: 1, title: 'Old', slug: 'old', status: 'live', views: 5, orgId: 1, parentId: null };
const stored = () => Post.findByPk(1, { raw: true });
const call = { ctx: {} };
beforeEach(async () => {
  await Post.truncate({ restartIdentity: true });
  await Post.create({ ...before, id: undefined });
});

const title = z.string().optional();
const status = z.string().default('draft');
const fields = z.object({ title, status, views: z.number().optional() });

const wrappers: Record<string, (schema: z.ZodType<any, any>) => z.ZodType> = {
  nothing: (schema) => schema,
  preprocess: (schema) => z.preprocess((data) => data, schema),
  'the end of a pipe': (schema) => z.looseObject({}).pipe(schema),
  'the start of a pipe': (schema) => schema.pipe(z.looseObject({})),
  transform: (schema) => schema.transform(async (data) => ({ ...data })),
  readonly: (schema) => schema.readonly(),
  optional: (schema) => schema.optional(),
  prefault: (schema) => schema.prefault({}),
  catch: (schema) => schema.catch({ status: 'caught' }),
  lazy: (schema) => z.lazy(() => schema).refine(() => true),
  union: (schema) => z.union([z.object({ title: z.literal('other') }), schema]),
  intersection: (schema) => z.object({ title }).and(schema),
  several: (schema) => z.lazy(() => z.preprocess((data) => data, schema.readonly())).nullable(),
};

describe.each(Object.entries(wrappers))('a schema wrapped in %s', (name, wrap) => {
  const crudWith = (schema: z.ZodType, options = {}) =>
    crudOf(Post, { schemas: { create: wrap(schema), update: wrap(schema) }, ...options });

  test('has its defaults written to new rows alone', async () => {
    const posts = crudWith(fields);
    await posts.update({ id: 1, data: { title: 'a' } });
    await posts.updateMany({ where: { id: 1 }, data: { title: 'b' } });
    await posts.update({ id: 1, increment: { views: 1 } });
    await posts.upsert({ data: { id: 1, title: 'c' } });
    await posts.upsertMany({ data: [{ id: 1, title: 'd' }], updateFields: ['title', 'status'] });
    await posts.update({ id: 1, data: { ...(await stored()), title: 'e' } });
    expect(await stored()).toEqual({ ...before, title: 'e', views: 6 });
    expect(await posts.create({ data: {} })).toMatchObject({ status: 'draft' });
    expect(await posts.update({ id: 1, data: { status: 'draft' } })).toMatchObject({ status: 'draft' });
  });

  test('still derives one field from another that was sent', async () => {
    for (const slug of [title, z.string().default('none')]) {
      const derive = (data: any) => (data.title ? { ...data, slug: data.title.toLowerCase() } : data);
      const posts = crudWith(fields.extend({ slug }).transform(derive));
      await posts.update({ id: 1, data: { slug: 'other' } });
      await posts.update({ id: 1, data: { title: 'New' } });
      await posts.update({ id: 1, data: { views: 6 } });
      expect(await stored()).toEqual({ ...before, title: 'New', slug: 'new', views: 6 });
    }
  });

  test('writes nothing that a transform makes of a default', async () => {
    const rename = ({ state, ...rest }: any) => ({ ...rest, status: state, slug: state.toUpperCase() });
    const posts = crudWith(z.object({ title, state: status }).transform(rename));
    expect(await posts.update({ id: 1, data: { title: 'a' } })).toEqual({ ...before, title: 'a' });
    expect(await posts.update({ id: 1, data: { state: 'draft' } })).toMatchObject({ status: 'draft', slug: 'DRAFT' });
  });

  test('does without fields that are assigned or denied', async () => {
    const posts = crudWith(fields.extend({ orgId: z.number(), slug: z.string() }), {
      assign: () => ({ orgId: 1 }),
      fieldAccess: { slug: { write: () => false }, status: { write: () => false } },
    });
    expect(await posts.update({ id: 1, data: { title: 'a' } }, call)).toEqual({ ...before, title: 'a' });
    expect(await posts.create({ data: { title: 'b' } }, call)).toMatchObject({ title: 'b', orgId: 1, status: 'draft' });
    expect(await refusal(posts.update({ id: 1, data: { status: 'x' } }, call))).toEqual(['VALIDATION', 'data.status']);
  });

  test.skipIf(name === 'the end of a pipe')('refuses an unknown key', async () => {
    expect(await refusal(crudWith(fields).update({ id: 1, data: { titel: 'a' } }))).toEqual([
      'VALIDATION',
      'data.titel',
    ]);
  });
});

const updated = (update: z.ZodType, data: object, options = {}) =>
  crudOf(Post, { schemas: { update }, ...options }).update({ id: 1, data }, call);

test('a discriminated union keeps its defaults to itself, also when its tag is assigned', async () => {
  const update = z.discriminatedUnion('orgId', [
    z.object({ orgId: z.literal(1), title, status: z.string().prefault('draft'), views: z.number().catch(0) }),
    z.object({ orgId: z.literal(2), slug: z.string() }),
  ]);
  expect(await updated(update, { orgId: 1, title: 'a' })).toEqual({ ...before, title: 'a' });
  expect(await updated(update, { ...before, title: 'b' })).toEqual({ ...before, title: 'b' });
  expect(await updated(update, { title: 'c' }, { assign: () => ({ orgId: 1 }) })).toEqual({ ...before, title: 'c' });
});

test('what a preprocess makes of a sent key is written, even if it equals the default', async () => {
  const update = z.preprocess((data: any) => ({ ...data, status: data.state }), fields);
  expect(await updated(update, { state: 'draft' })).toEqual({ ...before, status: 'draft' });
});

test('a nested row keeps its stored values too', async () => {
  await Post.create({ title: 'Parent' });
  await Post.update({ parentId: 2 }, { where: { id: 1 } });
  const crud = crudOf(Post, { schemas: { update: fields.readonly() } });
  const posts = crudOf(Post, { relations: { replies: { crud, write: ['update'] } } });
  await posts.update({ id: 2, data: { replies: { update: [{ id: 1, data: { title: 'a' } }] } } });
  expect(await stored()).toEqual({ ...before, title: 'a', parentId: 2 });
});

test('the fallback of a whole schema is a default', async () => {
  expect(await updated(fields.catch({ status: 'caught' }), { title: 1 })).toEqual(before);
});

test('a value that a transform always sets, or that differs each time, is written', async () => {
  let runs = 0;
  const update = fields.transform((data) => ({ ...data, views: 0, slug: `${data.title}-${++runs}` }));
  expect(await updated(update, { title: 'a' })).toEqual({ ...before, title: 'a', views: 0, slug: 'a-1' });
});

describe.each([
  ['writable', {}],
  ['unwritable', { fieldAccess: { status: { write: () => false }, slug: { write: () => false } } }],
])('a field that is %s', (_, options) => {
  const required = z.object({ title: z.string(), status });
  const flagged = (publish: z.ZodType) =>
    z.object({ title, publish }).transform(({ publish, ...rest }) => ({ ...rest, status: publish ? 'live' : 'draft' }));
  const renamed = (state: z.ZodType<string>, convert: (state: string) => string) =>
    z.object({ title: z.string(), state }).transform(({ state, ...rest }) => ({ ...rest, status: convert(state) }));
  const inside = (schema: z.ZodType) => z.looseObject({}).transform((data) => schema.parse(data));
  let serial = 0;

  const defaulting: Record<string, z.ZodType> = {
    'a flag': flagged(z.boolean().default(false)),
    'an optional flag': flagged(z.boolean().optional()),
    'a conversion': renamed(z.string().default('DRAFT'), (state) => state.toLowerCase()),
    'an enum': renamed(z.enum(['A', 'B', 'C']).default('A'), (state) => (state === 'C' ? 'live' : 'draft')),
    'a function': renamed(
      z.string().default(() => `S${++serial}`),
      (state) => state.toLowerCase(),
    ),
    'a parse inside a transform': inside(required),
    'an enum inside a transform': inside(z.object({ title, status: z.enum(['draft', 'live']).default('draft') })),
    'a flag inside a transform': inside(flagged(z.boolean().default(false))),
    'a record': z.record(z.enum(['title', 'status']), status),
    'an envelope': z.preprocess((post) => ({ post }), z.object({ post: required })).transform(({ post }) => post),
    'a spread': z.object({ title, status: title }).transform((data) => ({ status: 'draft', ...data })),
    'a preprocess': z.preprocess((data: object) => ({ status: 'draft', ...data }), fields),
    'a transform that reads it': required.transform((data) => ({ ...data, status: data.status.toUpperCase() })),
  };

  test.each(Object.entries(defaulting))('is not reset by the default of %s', async (_, update) => {
    expect(await updated(update, { title: 'a' }, options)).toEqual({ ...before, title: 'a' });
    const posts = crudOf(Post, { schemas: { create: update }, ...options });
    expect((await posts.upsert({ data: { id: 1, title: 'b' } }, call)).data).toEqual({ ...before, title: 'b' });
  });

  test.each(Object.entries(defaulting))('is still derived from the title, beside %s', async (_, schema) => {
    const update = schema.transform((data: any) => ({ ...data, slug: data.slug ?? data.title.toLowerCase() }));
    expect(await updated(update, { title: 'New' }, options)).toEqual({ ...before, title: 'New', slug: 'new' });
  });

  test('is set by a transform that always sets it', async () => {
    const update = fields.transform((data) => ({ ...data, status: 'pending' }));
    expect(await updated(update, { title: 'a' }, options)).toMatchObject({ status: 'pending' });
  });

  test('follows a flag that was sent', async () => {
    const update = flagged(z.boolean().default(true));
    expect(await updated(update, { publish: false }, options)).toMatchObject({ status: 'draft' });
  });
});

test('a schema with no room for a default runs once', async () => {
  let runs = 0;
  const update = z
    .object({ title, views: z.number().optional() })
    .transform((data) => ({ ...data, slug: `${++runs}` }));
  await updated(update, { title: 'a' });
  expect(runs).toBe(1);
});
