// Screens of a shop, over HTTP and against plain SQL, on tables and models of the kind that `sequelize-auto` meets and writes.
import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { serve, t } from '../support/http.js';
import { crudOf, routerOf, walk } from '../support/loose.js';
import { required } from '../support/models.js';
import { rowsOf } from '../support/sql.js';

const { DATE, DECIMAL, INTEGER, STRING } = DataTypes;
const { sequelize } = await openDatabase({ pool: { max: 1 } });
const plainSql = (sql: string) => rowsOf(sequelize, sql);

// Few distinct values, so that every order has ties.
await sequelize.query(`
  CREATE TABLE artist (artist_id serial PRIMARY KEY, name varchar(120));
  CREATE TABLE album (album_id serial PRIMARY KEY, artist_id int NOT NULL REFERENCES artist);
  CREATE TABLE track (track_id serial PRIMARY KEY, name varchar(200) NOT NULL, composer varchar(220));
  CREATE TABLE customer (customer_id serial PRIMARY KEY, country varchar(40));
  CREATE TABLE invoice (invoice_id serial PRIMARY KEY, customer_id int NOT NULL REFERENCES customer,
    invoice_date timestamp NOT NULL, total numeric(10, 2) NOT NULL);
  CREATE TABLE invoice_line (invoice_line_id serial PRIMARY KEY, invoice_id int NOT NULL REFERENCES invoice,
    track_id int NOT NULL REFERENCES track, unit_price numeric(10, 2) NOT NULL, quantity int NOT NULL);
  CREATE FUNCTION up_to(most int) RETURNS int LANGUAGE sql AS 'SELECT 1 + floor(random() * most)';
  CREATE FUNCTION word() RETURNS text LANGUAGE sql AS
    'SELECT (''{love,loving,night,black,river,João,the,blues}''::text[])[up_to(8)]';
  SELECT setseed(0.25);
  INSERT INTO artist (name) SELECT word() FROM generate_series(1, 30);
  INSERT INTO album (artist_id) SELECT up_to(up_to(30)) FROM generate_series(1, 50);
  INSERT INTO track (name, composer)
    SELECT concat_ws(' ', word(), word(), word()), nullif(word(), 'the') FROM generate_series(1, 60);
  INSERT INTO customer (country) SELECT ('{Brazil,Norway,India}'::text[])[up_to(4)] FROM generate_series(1, 12);
  INSERT INTO invoice (customer_id, invoice_date, total)
    SELECT up_to(up_to(12)), date '2024-01-22' + 10 * up_to(12), 0.99 * up_to(9) FROM generate_series(1, 60);
  INSERT INTO invoice_line (invoice_id, track_id, unit_price, quantity)
    SELECT up_to(60), up_to(60), 0.99, up_to(3) FROM generate_series(1, 100)`);

function define(name: string, attributes: object): any {
  const key = { type: INTEGER, allowNull: false, autoIncrement: true, primaryKey: true };
  const options = { tableName: name, schema: 'public', timestamps: false };
  return sequelize.define(name, { [`${name}_id`]: key, ...attributes }, options);
}
const artist = define('artist', { name: STRING(120) });
const album = define('album', { artist_id: required(INTEGER) });
const track = define('track', { name: required(STRING(200)), composer: STRING(220) });
const customer = define('customer', { country: STRING(40) });
const invoice = define('invoice', {
  customer_id: required(INTEGER),
  invoice_date: required(DATE),
  total: required(DECIMAL),
});
const line = define('invoice_line', {
  invoice_id: required(INTEGER),
  track_id: required(INTEGER),
  unit_price: required(DECIMAL),
  quantity: required(INTEGER),
});
for (const [child, parent] of [
  [album, artist],
  [invoice, customer],
  [line, invoice],
  [line, track],
]) {
  child.belongsTo(parent, { as: parent.name, foreignKey: `${parent.name}_id` });
  parent.hasMany(child, { as: `${child.name}s`, foreignKey: `${parent.name}_id` });
}

const base = { procedure: t.procedure, procedures: ['get', 'list', 'cursorPaginate', 'aggregate', 'create', 'update'] };
const lines = crudOf(line, { relations: { track: { fields: ['name'] } } });
const store: any = await serve(
  t.router({
    artists: routerOf(artist, {
      ...base,
      relations: { albums: { fields: [] } },
      computed: { albumCount: { count: 'albums' } },
    }),
    customers: routerOf(customer, { ...base, relations: { invoices: { crud: crudOf(invoice) } } }),
    tracks: routerOf(track, { ...base, fullText: { fields: ['name', 'composer'] } }),
    invoices: routerOf(invoice, {
      ...base,
      relations: {
        customer: { fields: ['country'] },
        invoice_lines: { crud: lines, write: ['create', 'update', 'delete'] },
      },
    }),
  }),
);

async function expectWalks(router: string, input: object, sql: string) {
  const expected = await plainSql(sql);
  expect(expected.length).toBeGreaterThan(7);
  for (const way of ['forward', 'backward'])
    expect(await walk(store[router].cursorPaginate.query, { ...input, itemsPerPage: 7 }, way)).toEqual(expected);
}

test.each(['asc', 'desc'])('artists are walked both ways by their number of albums, %s', (direction) =>
  expectWalks(
    'artists',
    { orderBy: [{ field: 'albumCount', direction }] },
    `SELECT artist_id, name, count(album_id)::int AS "albumCount" FROM artist LEFT JOIN album USING (artist_id)
     GROUP BY 1 ORDER BY 3 ${direction}, 1 ${direction}`,
  ),
);

test('each customer has the three latest invoices', async () => {
  const invoices = { orderBy: [{ field: 'invoice_date', direction: 'desc' }], limit: 3, select: ['invoice_id'] };
  expect(await store.customers.list.query({ select: ['customer_id'], include: { invoices } })).toEqual(
    await plainSql(`
      SELECT customer_id, coalesce(json_agg(json_build_object('invoice_id', invoice_id) ORDER BY place)
        FILTER (WHERE place <= 3), '[]') AS invoices
      FROM customer LEFT JOIN (
        SELECT *, row_number() OVER (PARTITION BY customer_id ORDER BY invoice_date DESC, invoice_id DESC) AS place
        FROM invoice) AS ranked USING (customer_id)
      GROUP BY 1 ORDER BY 1`),
  );
});

test.each(['loves', '"black river" or joão -night'])('a search of tracks for %s is ranked', (query) =>
  expectWalks(
    'tracks',
    { search: { query, matchMode: 'fullText' }, orderBy: [{ field: '_relevance', direction: 'desc' }] },
    `SELECT track.* FROM track, websearch_to_tsquery('english', '${query}') AS query, LATERAL (
       SELECT setweight(to_tsvector('english', name), 'A') || setweight(to_tsvector('english', coalesce(composer, '')), 'B')
     ) AS own (words) WHERE words @@ query ORDER BY ts_rank(words, query) DESC, track_id DESC`,
  ),
);

test('revenue is grouped by month and country, the largest first', async () => {
  const groups = await store.invoices.aggregate.query({
    groupBy: [{ field: 'invoice_date', by: 'month' }, 'customer.country'],
    sum: ['total'],
    orderBy: [{ field: 'sum.total', direction: 'desc' }],
  });
  expect(groups.map(({ group, sum }) => ({ ...group, ...sum }))).toEqual(
    await plainSql(`
      SELECT date_trunc('month', invoice_date) AT TIME ZONE 'UTC' AS invoice_date, country AS "customer.country",
        sum(total) AS total
      FROM invoice JOIN customer USING (customer_id) GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2`),
  );
});

test('an invoice is created with its lines, fetched, edited as a form would, and saved', async () => {
  const tables = (schema: string) =>
    Promise.all(['invoice', 'invoice_line'].map((name) => plainSql(`SELECT * FROM ${schema}.${name} ORDER BY 1`)));
  await sequelize.query(`
    CREATE SCHEMA by_hand;
    CREATE TABLE by_hand.invoice AS TABLE invoice;
    CREATE TABLE by_hand.invoice_line AS TABLE invoice_line;
    INSERT INTO by_hand.invoice VALUES (61, 2, '2024-03-31 01:30', 5.95);
    INSERT INTO by_hand.invoice_line VALUES (101, 61, 1, 0.99, 3), (103, 61, 3, 0.99, 1), (104, 61, 9, 1.99, 1)`);

  const create = [1, 2, 3].map((track_id) => ({ track_id, unit_price: '0.99', quantity: 1 }));
  const data = {
    customer_id: 2,
    invoice_date: new Date('2024-03-31T01:30Z'),
    total: '2.97',
    invoice_lines: { create },
  };
  const { invoice_id: id } = await store.invoices.create.mutate({ data });
  const include = { customer: true, invoice_lines: { include: { track: true } } };
  const form = await store.invoices.get.query({ id, include });
  const [first, , third] = form.invoice_lines;
  const set = [{ ...first, quantity: '3' }, third, { track_id: '9', unit_price: '1.99', quantity: '1' }];
  await store.invoices.update.mutate({ id: String(id), data: { ...form, total: '5.95', invoice_lines: { set } } });
  expect(await tables('public')).toEqual(await tables('by_hand'));
});
