import { createTRPCClient, httpLink } from '@trpc/client';
import { initTRPC } from '@trpc/server';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openDatabase } from '../support/database.js';
import { listen, serve, t } from '../support/http.js';
import { crudOf, refusal, routerOf } from '../support/loose.js';
import { ways } from '../support/models.js';
import { tablesOn } from '../support/tables.js';
import { defineBlog, everything } from './app.js';

const { INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase();
const call = { ctx: {} };

describe.each(ways)('a row sent back, %s', async (way, hooks) => {
  const { Post, options } = await defineBlog(sequelize, hooks, way.replace(' ', '_'));
  const posts = crudOf(Post, options);
  let count = 0;
  const fresh = () =>
    posts.create({ data: { ...everything, title: `post ${++count}` }, include: { author: true, tags: true } }, call);

  test.each(['superjson', 'plain JSON'])('is saved over HTTP, with %s', async (wire) => {
    const router = routerOf(Post, options);
    const client: any =
      wire === 'superjson'
        ? await serve(t.mergeRouters(t.router({}), router))
        : createTRPCClient({ links: [httpLink({ url: await listen(initTRPC.create().mergeRouters(router)) })] });
    const { id } = await fresh();
    const row = await client.get.query({ id, include: { author: true, tags: true } });
    const saved = await client.update.mutate({
      id,
      data: { ...row, body: 'new' },
      include: { author: true, tags: true },
    });
    expect(saved).toEqual({ ...row, body: 'new', version: 1, updatedAt: saved.updatedAt });
  });

  test('does not write what the router only returns', async () => {
    const row = await fresh();
    const data = { ...row, views: 9, orgId: 2, createdAt: new Date(0), shout: 'X', author: null, tags: [] };
    const saved = await posts.update({ id: row.id, data, include: { author: true, tags: true } }, call);
    expect(saved).toEqual({ ...row, version: 1, updatedAt: saved.updatedAt });
  });

  test('is checked by its version, in updateMany too', async () => {
    const row = await fresh();
    const change = (body: string) => ({ id: row.id, data: { ...row, body } });
    expect(await posts.updateMany({ rows: [change('first')] }, call)).toEqual({ count: 1 });
    expect(await refusal(posts.update(change('second'), call))).toEqual(['STALE_VERSION']);
    expect((await refusal(posts.updateMany({ rows: [change('second')] }, call)))[0]).toBe('STALE_VERSION');
    expect(await posts.get({ id: row.id }, call)).toMatchObject({ body: 'first' });
  });

  test('is refused with another key, a hidden field, a bad value, or no key', async () => {
    const { id, ...row } = await fresh();
    const update = (data: object) => refusal(posts.update({ id, data }, call));
    expect(await update({ ...row, id: id + 1 })).toEqual(['VALIDATION', 'data.id']);
    expect(await update({ ...row, id, internal: 'x' })).toEqual(['VALIDATION', 'data.internal']);
    expect(await update({ ...row, id, rating: 9 })).toEqual(['VALIDATION', 'data.rating']);
    expect(await update({ views: 0 })).toEqual(['VALIDATION', 'data.views']);
    expect(await refusal(posts.update({ id: 999, data: { ...row, id: 999 } }, call))).toEqual(['NOT_FOUND']);
  });

  test('may have its key and its version as text', async () => {
    const { id } = await fresh();
    const saved = await posts.update({ id, data: { id: `${id}`, version: '0', rating: '4' } }, call);
    expect(saved).toMatchObject({ rating: 4, version: 1 });
  });

  async function cards() {
    const number = {
      type: STRING,
      get(this: any) {
        return `****${this.getDataValue('number').slice(-2)}`;
      },
    };
    const sql = `CREATE TABLE @ (org int, code text, number text, note text, PRIMARY KEY (org, code));
      INSERT INTO @ VALUES (1, 'a', '123456', 'old')`;
    const key = { org: { type: INTEGER, primaryKey: true }, code: { type: STRING, primaryKey: true } };
    return tablesOn(sequelize)(sql, { ...key, number, note: STRING }, { hooks });
  }

  test.each([
    ['the derived schema', undefined],
    ["the user's schema", { update: z.object({ number: z.string(), note: z.string() }) }],
  ])('does not store what a getter has masked, under %s', async (_, schemas) => {
    const { model, rows } = await cards();
    const [crud, id] = [crudOf(model, { schemas }), { org: 1, code: 'a' }];
    await crud.update({ id, data: { ...(await crud.get({ id })), note: 'new' } });
    expect(await rows('SELECT number, note FROM @')).toEqual([{ number: '123456', note: 'new' }]);
  });
});
