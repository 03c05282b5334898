import { desc, type Placeholder, relations, type SQL, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, serial, text, timestamp, varchar } from 'drizzle-orm/pg-core';
import { openPool } from './pool.js';

const now = () =>
  timestamp({ withTimezone: true })
    .notNull()
    .$defaultFn(() => new Date());

const authors = pgTable('authors', { id: serial().primaryKey(), name: varchar().notNull() });
const tags = pgTable('tags', { id: serial().primaryKey(), name: varchar().notNull() });
const postTags = pgTable('post_tags', { postId: integer().notNull(), tagId: integer().notNull() });
export const posts = pgTable('posts', {
  id: serial().primaryKey(),
  authorId: integer().notNull(),
  slug: varchar().notNull().unique(),
  title: varchar().notNull(),
  body: text().notNull(),
  views: integer().notNull(),
  score: integer(),
  createdAt: now(),
  updatedAt: now(),
});

const postRelations = relations(posts, ({ one, many }) => ({
  author: one(authors, { fields: [posts.authorId], references: [authors.id] }),
  links: many(postTags),
}));
const linkRelations = relations(postTags, ({ one }) => ({
  post: one(posts, { fields: [postTags.postId], references: [posts.id] }),
  tag: one(tags, { fields: [postTags.tagId], references: [tags.id] }),
}));

export const openDrizzle = (url: string) =>
  drizzle(openPool(url), { schema: { authors, tags, postTags, posts, postRelations, linkRelations } });

export const newestFirst = [desc(posts.createdAt), desc(posts.id)];

export const olderThan = (createdAt: Date | Placeholder, id: number | Placeholder): SQL =>
  sql`(${posts.createdAt}, ${posts.id}) < (${createdAt}, ${id})`;

export const authorAndTags = {
  author: true as const,
  links: { columns: {}, with: { tag: true as const }, orderBy: [postTags.tagId] },
};

/** Drizzle reaches a many-to-many relation through its join table, which the other contenders do not return. */
export const withTags = <Row extends { links: { tag: unknown }[] }>({ links, ...post }: Row) => ({
  ...post,
  tags: links.map(({ tag }) => tag),
});

export const onSlugConflict = {
  target: posts.slug,
  set: Object.fromEntries(
    ['authorId', 'title', 'body', 'views', 'score', 'updatedAt'].map((name) => [name, sql.raw(`excluded."${name}"`)]),
  ),
};
