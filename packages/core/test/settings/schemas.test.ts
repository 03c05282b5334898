import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { rowsOf } from '../support/sql.js';

// Each tenant has a schema with its own books, authors, tags and links. Genres exist only in `public`, and the model
// of publishers names its schema. Every name says which schema its row is in.

const { sequelize, connect } = await openDatabase();
const tenants = ['public', 'acme', 'beta'];

beforeEach(async () => {
  const named = (schema: string, table: string) => `
    CREATE TABLE ${schema}.${table} (id serial PRIMARY KEY, name text, author_id integer);
    INSERT INTO ${schema}.${table} (name, author_id) VALUES ('${schema} 1', 1), ('${schema} 2', 2);`;
  const tenant = (schema: string) => `
    ${['authors', 'tags', 'publishers', 'prizes', 'books'].map((table) => named(schema, table)).join('')}
    ALTER TABLE ${schema}.books ADD genre_id integer DEFAULT 1, ADD publisher_id integer DEFAULT 1;
    CREATE TABLE ${schema}.links (book_id integer, tag_id integer, PRIMARY KEY (book_id, tag_id));`;
  await sequelize.query(`
    DROP SCHEMA IF EXISTS ${tenants}, common CASCADE;
    ${[...tenants, 'common'].map((schema) => `CREATE SCHEMA ${schema};`).join('')}
    ${tenants.map(tenant).join('')} ${named('public', 'genres')} ${named('common', 'publishers')}
    INSERT INTO public.authors (name) VALUES ('public 3');
    INSERT INTO public.tags (name) VALUES ('public 3');
    INSERT INTO public.links VALUES (1, 2);
    INSERT INTO acme.links VALUES (1, 1)`);
});

function booksIn(schemas: string[], linkHooks = {}) {
  const app = connect({ define: { timestamps: false, underscored: true } });
  const define = (name: string, options = {}): any => app.define(name, { name: DataTypes.TEXT }, options);
  const [Book, Author] = [define('Book'), define('Author')];
  const Link = app.define('Link', {}, { hooks: linkHooks });
  Book.belongsTo(Author, { as: 'author', foreignKey: 'authorId' });
  Book.belongsTo(define('Genre'), { as: 'genre', foreignKey: 'genreId' });
  Book.belongsTo(define('Publisher', { schema: 'common' }), { as: 'publisher', foreignKey: 'publisherId' });
  Book.belongsToMany(define('Tag'), { as: 'tags', through: Link, foreignKey: 'bookId', otherKey: 'tagId' });
  Author.hasMany(define('Prize'), { as: 'prizes', foreignKey: 'authorId' });
  const fields = ['name'];
  const options = {
    relations: {
      author: { fields, relations: { prizes: { fields } } },
      genre: { fields },
      publisher: { fields },
      tags: { fields, idsField: 'tagIds' },
    },
    searchable: ['author.name', 'tags.name'],
    facets: ['author.name', 'tags.name'],
  };
  return schemas.map((schema) => crudOf(schema === 'public' ? Book : Book.schema(schema), options));
}

const links = async (schema: string) =>
  pluck(await rowsOf(sequelize, `SELECT book_id || '-' || tag_id AS link FROM ${schema}.links ORDER BY 1`), 'link');

test("related models follow the router's schema, unless they have their own or the table is not there", async () => {
  const [books] = booksIn(['acme']);
  const include = { author: { include: { prizes: true } }, genre: true, publisher: true, tags: true };
  expect(await books.get({ id: 1, include })).toMatchObject({
    name: 'acme 1',
    author: { name: 'acme 1', prizes: [{ name: 'acme 1' }] },
    tags: [{ name: 'acme 1' }],
    genre: { name: 'public 1' },
    publisher: { name: 'common 1' },
  });
});

test('so do filters, order, search and facets', async () => {
  const [books] = booksIn(['acme']);
  await sequelize.query(`UPDATE acme.authors SET name = 'acme 3' WHERE id = 1`);
  expect(pluck(await books.list({ where: { author: { name: 'acme 2' } } }))).toEqual([2]);
  expect(pluck(await books.list({ where: { tags: { some: { name: 'acme 1' } } } }))).toEqual([1]);
  expect(pluck(await books.list({ orderBy: [{ field: 'author.name' }] }))).toEqual([2, 1]);
  expect([await books.count({ search: 'acme' }), await books.count({ search: 'public' })]).toEqual([2, 0]);
  expect((await books.paginate({ where: { id: 1 }, facets: true })).filterAttributes).toEqual({
    'author.name': [{ value: 'acme 3', count: 1 }],
    'tags.name': [{ value: 'acme 1', count: 1 }],
  });
});

test('routers on one model in several schemas keep apart', async () => {
  const rows = await Promise.all(booksIn(tenants).map((books) => books.get({ id: 1, include: { author: true } })));
  expect(rows.map(({ author }) => author.name)).toEqual(['public 1', 'acme 1', 'beta 1']);
});

describe.each([
  ['a plain join model', {}],
  ['a join model with hooks', { beforeCreate() {}, beforeDestroy() {} }],
])('with %s', (_, hooks) => {
  test("links are written in the router's schema", async () => {
    const [books] = booksIn(['acme'], hooks);
    await books.create({ data: { name: 'new', tagIds: [1, 2] } });
    await books.update({ id: 1, data: { tagIds: [2] } });
    await books.addRelated({ id: 2, relation: 'tags', ids: [1] });
    await books.removeRelated({ id: 3, relation: 'tags', ids: [1] });
    expect(await Promise.all(tenants.map(links))).toEqual([['1-2'], ['1-2', '2-1', '3-2'], []]);
  });

  test('a row that exists only in public cannot be referred to', async () => {
    const [books] = booksIn(['acme'], hooks);
    expect((await refusal(books.update({ id: 1, data: { authorId: 3 } })))[0]).toBe('NOT_FOUND');
    expect((await refusal(books.setRelated({ id: 1, relation: 'tags', ids: [3] })))[0]).toBe('NOT_FOUND');
    expect(await books.update({ id: 1, data: { genreId: 2 } })).toMatchObject({ authorId: 1, genreId: 2 });
  });
});
