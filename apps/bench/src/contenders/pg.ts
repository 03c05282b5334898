import type pg from 'pg';
import { t } from '../trpc.js';
import type { Contender } from './contender.js';
import { containing, cursorPage, decodeCursor, found, offsetPage, type Position, procedures } from './hand-written.js';
import { openPool } from './pool.js';

const AUTHOR_AND_TAGS = `
  (SELECT json_build_object('id', id, 'name', name) FROM authors WHERE id = posts."authorId") AS author,
  (SELECT coalesce(json_agg(json_build_object('id', id, 'name', name) ORDER BY id), '[]')
    FROM post_tags JOIN tags ON id = "tagId" WHERE "postId" = posts.id) AS tags`;
export const INSERT = `INSERT INTO posts ("authorId", slug, title, body, views, score, "createdAt", "updatedAt")
  VALUES ($1, $2, $3, $4, $5, $6, now(), now())`;
const UPSERT = `${INSERT} ON CONFLICT (slug)
  DO UPDATE SET "authorId" = $1, title = $3, body = $4, views = $5, score = $6, "updatedAt" = now()`;
export const UPDATE = 'UPDATE posts SET title = $2, views = $3, "updatedAt" = now() WHERE id = $1 RETURNING *';

/** The limit is in the text, since PostgreSQL plans each run afresh when it is a parameter. There are at most 101. */
export const newest = (limit: number) => `ORDER BY "createdAt" DESC, id DESC LIMIT ${limit}`;

const names = new Map<string, string>();

/** Runs each text as a named statement. */
export function preparing(database: pg.Pool | pg.PoolClient) {
  return async <Row extends object = Position>(text: string, values: unknown[]): Promise<Row[]> => {
    if (!names.has(text)) names.set(text, `s${names.size}`);
    return (await database.query<Row>({ name: names.get(text), text, values })).rows;
  };
}

export function preparedPg(url: string): Contender {
  const pool = openPool(url);
  const run = preparing(pool);
  const write = (text: string) => {
    const returning = `${text} RETURNING *`;
    return async ({ authorId, slug, title, body, views, score }: Record<string, unknown>) =>
      (await run(returning, [authorId, slug, title, body, views, score]))[0];
  };
  const [create, upsert] = [write(INSERT), write(UPSERT)];

  const posts = t.router({
    get: procedures.get.query(async ({ input }) =>
      found((await run('SELECT * FROM posts WHERE id = $1', [input.id]))[0]),
    ),
    cursorPaginate: procedures.cursorPaginate.query(async ({ input: { cursor, itemsPerPage, include } }) => {
      const position = cursor ? decodeCursor(cursor) : undefined;
      const list = include ? `*, ${AUTHOR_AND_TAGS}` : '*';
      const where = position ? 'WHERE ("createdAt", id) < ($1, $2)' : '';
      const text = `SELECT ${list} FROM posts ${where} ${newest(itemsPerPage + 1)}`;
      return cursorPage(await run(text, position ? [position.createdAt, position.id] : []), itemsPerPage);
    }),
    offsetPaginate: procedures.offsetPaginate.query(async ({ input: { where, page, itemsPerPage } }) => {
      const from = 'FROM posts WHERE "authorId" = $1';
      const [rows, [counted]] = await Promise.all([
        run(`SELECT * ${from} ${newest(itemsPerPage)} OFFSET $2`, [where.authorId, (page - 1) * itemsPerPage]),
        run<{ total: number }>(`SELECT count(*)::integer AS total ${from}`, [where.authorId]),
      ]);
      return offsetPage(rows, found(counted).total);
    }),
    list: procedures.list.query(({ input: { search, limit } }) =>
      run(`SELECT * FROM posts WHERE title ILIKE $1 ${newest(limit)}`, [containing(search)]),
    ),
    create: procedures.write.mutation(({ input }) => create(input.data)),
    upsert: procedures.write.mutation(async ({ input }) => ({ data: await upsert(input.data) })),
    update: procedures.update.mutation(async ({ input: { id, data } }) =>
      found((await run(UPDATE, [id, data.title, data.views]))[0]),
    ),
    delete: procedures.delete.mutation(async ({ input }) =>
      found((await run('DELETE FROM posts WHERE id = $1 RETURNING *', [input.id]))[0]),
    ),
  });
  return { router: t.router({ posts }), close: () => pool.end() };
}
