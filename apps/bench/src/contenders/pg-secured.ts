import { SET_TENANT } from '../data/row-security.js';
import { type Context, t } from '../trpc.js';
import type { Contender } from './contender.js';
import { cursorPage, decodeCursor, found, procedures } from './hand-written.js';
import { INSERT, newest, preparing, UPDATE } from './pg.js';
import { openPool } from './pool.js';

/** Each call is a transaction that sets the tenant and runs one prepared statement. The policy picks the rows. */
export function securedPg(url: string): Contender {
  const pool = openPool(url);

  async function runAs({ tenant }: Context, text: string, values: unknown[]) {
    const client = await pool.connect();
    const run = preparing(client);
    try {
      await client.query('BEGIN');
      await run(SET_TENANT, [String(tenant)]);
      const rows = await run(text, values);
      await client.query('COMMIT');
      return rows;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  }

  const create = `${INSERT} RETURNING *`;
  const posts = t.router({
    get: procedures.get.query(async ({ ctx, input }) =>
      found((await runAs(ctx, 'SELECT * FROM posts WHERE id = $1', [input.id]))[0]),
    ),
    cursorPaginate: procedures.cursorPaginate.query(async ({ ctx, input: { cursor, itemsPerPage } }) => {
      const position = cursor ? decodeCursor(cursor) : undefined;
      const where = position ? 'WHERE ("createdAt", id) < ($1, $2)' : '';
      const text = `SELECT * FROM posts ${where} ${newest(itemsPerPage + 1)}`;
      return cursorPage(await runAs(ctx, text, position ? [position.createdAt, position.id] : []), itemsPerPage);
    }),
    create: procedures.write.mutation(async ({ ctx, input }) => {
      const { authorId, slug, title, body, views, score } = input.data;
      return (await runAs(ctx, create, [authorId, slug, title, body, views, score]))[0];
    }),
    update: procedures.update.mutation(async ({ ctx, input: { id, data } }) =>
      found((await runAs(ctx, UPDATE, [id, data.title, data.views]))[0]),
    ),
  });
  return { router: t.router({ posts }), close: () => pool.end() };
}
