import { once } from 'node:events';
import { createTRPCClient, httpLink } from '@trpc/client';
import { DataTypes } from 'sequelize';
import superjson from 'superjson';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { listen, t } from '../support/http.js';
import { latch, routerOf } from '../support/loose.js';
import { poolState } from '../support/pool.js';
import { sentBy, untilBlocked } from '../support/sql.js';
import { until } from '../support/until.js';

const { sequelize, statements, connect } = await openDatabase({ pool: { max: 1 } });
const other = connect({ logging: false });
const Post: any = sequelize.define('Post', { title: DataTypes.TEXT }, { tableName: 'posts' });
const Comment: any = sequelize.define('Comment', { body: DataTypes.TEXT }, { tableName: 'comments' });
Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
await sequelize.sync();
await Post.bulkCreate([{ title: 'a' }, { title: 'b' }]);
await Comment.create({ postId: 1, body: 'c' });

const input = { itemsPerPage: 1, include: { comments: true }, facets: true };
const reads = (sent: string[]) => sent.filter((sql) => /posts|comments/.test(sql));

async function servePosts(scope: () => unknown) {
  // Of the latest request: that the server has seen its connection close, and that its procedure has ended.
  const latest: { closed?: Promise<unknown>; ended?: Promise<unknown> } = {};
  const posts = routerOf(Post, {
    procedure: t.procedure.use(({ next }) => {
      const result = next();
      latest.ended = result;
      return result;
    }),
    scope,
    relations: { comments: { fields: ['body'] } },
    facets: ['title', 'comments.body'],
  });
  const createContext = ({ res }) => {
    latest.closed = once(res, 'close');
    return {};
  };
  const url = await listen(t.router({ posts }), { createContext });
  const client: any = createTRPCClient({ links: [httpLink({ url, transformer: superjson })] });
  const page = (signal?: AbortSignal) => client.posts.offsetPaginate.query(input, { signal });

  /** Asks for a page, leaves once it is `stuck`, and resolves to the reads that are sent after that. */
  async function abandon(stuck: () => Promise<unknown>, release: () => unknown) {
    const leaving = new AbortController();
    const request = page(leaving.signal).catch(() => undefined);
    await stuck();
    leaving.abort();
    await Promise.all([request, latest.closed]);
    const sent = await sentBy(statements, async () => {
      await release();
      await latest.ended;
      await until('the pool is idle', () => poolState(sequelize).using + poolState(sequelize).waiting === 0);
    });
    return reads(sent);
  }
  return { page, abandon };
}

test('a read whose client leaves during its first statement starts no other', async () => {
  const { page, abandon } = await servePosts(() => ({}));
  expect(reads(await sentBy(statements, page)).length).toBeGreaterThan(1);
  const transaction = await other.transaction();
  await other.query('LOCK posts', { transaction });
  const sent = await abandon(
    () => untilBlocked(other),
    () => transaction.rollback(),
  );
  expect(sent).toEqual([]);
  expect((await page()).pagination.totalCount).toBe(2);
});

test('a read whose client leaves while its scope is worked out starts none', async () => {
  const [asked, answer] = [latch(), latch()];
  const { page, abandon } = await servePosts(() => {
    asked.open();
    return answer.opened.then(() => ({}));
  });
  expect(await abandon(() => asked.opened, answer.open)).toEqual([]);
  expect((await page()).pagination.totalCount).toBe(2);
});
