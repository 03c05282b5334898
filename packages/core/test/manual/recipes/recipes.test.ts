// The recipes that need no other package. `tools/recipes.test.ts` runs the others, and compiles all.
import { expect, test } from 'vitest';
import { getCrudError } from '../../../src/client/index.js';
import { pluck } from '../../support/loose.js';
import { openDatabaseWithRole } from '../../support/role.js';
import { recipes, serve } from './page.js';

const { sequelize, role } = await openDatabaseWithRole();
const follow = (heading: string) => serve(sequelize, recipes[heading]!.server);

async function refusal(call: Promise<unknown>) {
  const error: any = await call.catch((error) => error);
  return [error.data?.code, ...pluck(getCrudError(error)?.fields ?? [], 'path')];
}

test('shared options bound every router, and each adds its own', async () => {
  const { member, outsider, nobody, User } = await follow('Shared options');
  for (const [name, data] of Object.entries({ tags: { name: 'a' }, posts: { title: 'a' }, users: { name: 'a' } })) {
    expect(await member[name].create.mutate({ data })).not.toHaveProperty('orgId');
    expect([await member[name].count.query(), await outsider[name].count.query()]).toEqual([1, 0]);
    expect(await refusal(nobody[name].count.query())).toEqual(['UNAUTHORIZED']);
  }
  await User.update({ passwordHash: 'hash' }, { where: {} });
  expect(await member.users.get.query({ id: 1 })).not.toHaveProperty('passwordHash');
  const publish = member.posts.update.mutate({ id: 1, data: { status: 'live' } });
  expect(await refusal(publish)).toEqual(['BAD_REQUEST', 'data.status']);
});

test('roles guard a procedure and two fields', async () => {
  const { admin, member } = await follow('Roles');
  const { id } = await member.posts.create.mutate({ data: { title: 'a' } });
  const data = { status: 'live', score: 5 };
  expect(await refusal(member.posts.update.mutate({ id, data }))).toEqual(['BAD_REQUEST', 'data.status', 'data.score']);
  expect(await admin.posts.update.mutate({ id, data })).toMatchObject(data);
  const seen = await member.posts.get.query({ id });
  expect([seen.status, 'score' in seen]).toEqual(['live', false]);
  expect(await refusal(member.posts.list.query({ where: { score: 5 } }))).toEqual(['BAD_REQUEST', 'where.score']);
  expect(await refusal(member.posts.delete.mutate({ id }))).toEqual(['FORBIDDEN']);
  expect(await admin.posts.delete.mutate({ id })).toMatchObject({ id });
});

test('a row keeps its creator', async () => {
  const { admin, member } = await follow('Who created a row');
  const data = { title: 'a' };
  expect((await member.posts.upsert.mutate({ data })).data).toMatchObject({ createdBy: 2, updatedBy: 2 });
  expect((await admin.posts.upsert.mutate({ data })).data).toMatchObject({ createdBy: 2, updatedBy: 1 });
  for (const field of ['createdBy', 'updatedBy']) {
    const forged = member.posts.update.mutate({ id: 1, data: { [field]: 9 } });
    expect(await refusal(forged)).toEqual(['BAD_REQUEST', `data.${field}`]);
  }
});

test('the audit log has who did what, and no write is stored without its entry', async () => {
  const { admin, member, AuditEntry, Post } = await follow('An audit log');
  const { id } = await member.posts.create.mutate({ data: { title: 'a' } });
  await admin.posts.update.mutate({ id, data: { title: 'a', score: 1 } });
  await member.posts.delete.mutate({ id });
  const entries = await AuditEntry.findAll({ order: ['id'] });
  expect(entries).toMatchObject([
    { action: 'Create', userId: 2, postId: id, fields: expect.arrayContaining(['title']) },
    { action: 'Update', userId: 1, postId: id, fields: expect.arrayContaining(['score']) },
    { action: 'Destroy', userId: 2, postId: id },
  ]);
  expect(entries[1]!.fields).not.toContain('title');

  await AuditEntry.drop();
  expect(await refusal(member.posts.create.mutate({ data: { title: 'b' } }))).toEqual(['INTERNAL_SERVER_ERROR']);
  expect(await Post.count()).toBe(0);
});

test('row security keeps tenants apart', async () => {
  // A role belongs to the whole server, so the page's takes this file's name.
  const own = (code: string) => code.replaceAll('app_user', role);
  const { sql, server } = recipes['Row security']!;
  const { member, outsider, Post } = await serve(sequelize, own(server));
  await sequelize.query(`DROP ROLE ${role}; ${own(sql!)}`);
  const { id } = await member.posts.create.mutate({ data: { title: 'ours' } });
  await outsider.posts.create.mutate({ data: { title: 'theirs' } });
  expect(await member.posts.list.query()).toMatchObject([{ title: 'ours' }]);
  expect(await refusal(outsider.posts.update.mutate({ id, data: { score: 1 } }))).toEqual(['NOT_FOUND']);
  expect(await refusal(outsider.posts.delete.mutate({ id }))).toEqual(['NOT_FOUND']);
  expect(await member.posts.update.mutate({ id, data: { score: 1 } })).toMatchObject({ score: 1 });
  expect(await Post.count()).toBe(2);
});

test('a secret is returned by create alone', async () => {
  const { member, Webhook } = await follow('A secret shown once');
  const { webhooks } = member;
  const { id, secret } = await webhooks.create.mutate({ data: { url: 'a' } });
  expect(secret).toMatch(/^[\da-f]{64}$/);
  const later = [
    await webhooks.list.query(),
    await webhooks.update.mutate({ id, data: { url: 'b' } }),
    await webhooks.upsert.mutate({ data: { id, url: 'c' } }),
  ];
  expect(JSON.stringify(later)).not.toContain('secret');
  expect(await Webhook.findByPk(id)).toMatchObject({ url: 'c', secret });
  expect(await webhooks.count.query({ search: secret })).toBe(0);
  expect(await refusal(webhooks.count.query({ where: { secret } }))).toEqual(['BAD_REQUEST', 'where.secret']);
  expect(await refusal(webhooks.create.mutate({ data: { secret } }))).toEqual(['BAD_REQUEST', 'data.secret']);
});
