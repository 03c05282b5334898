import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { checkRouter } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf, walk } from '../support/loose.js';
import { planOf, sentBy } from '../support/sql.js';

const { sequelize, statements } = await openDatabase();
await sequelize.query('CREATE EXTENSION unaccent');

const search = (query: string, more = {}) => ({ query, matchMode: 'fullText', prefix: true, ...more });
const orderBy = [{ field: '_relevance', direction: 'desc' }];
const byFields = { fields: ['title', 'body'] };

async function searchable(tableName: string, titles: string[], fullText: object = byFields, body = '') {
  const Doc = sequelize.define(
    tableName,
    { title: DataTypes.TEXT, body: DataTypes.TEXT },
    { tableName, timestamps: false },
  );
  await Doc.sync();
  await sequelize.query(
    `ALTER TABLE ${tableName} ADD vector tsvector GENERATED ALWAYS AS (to_tsvector('english', title)) STORED`,
  );
  await Doc.bulkCreate(titles.map((title) => ({ title, body })));
  const docs = crudOf(Doc, { fullText });
  const found = async (query: string, more = {}) =>
    pluck(await docs.list({ search: search(query, more), select: ['title'] }), 'title');
  /** The starts of the titles that do not find their own. */
  async function missed(more = {}, typed = (title: string) => title) {
    const misses: string[] = [];
    for (const title of titles)
      for (let length = 1; length <= title.length; length++) {
        const query = typed(title).slice(0, length);
        if (!(await found(query, more)).includes(title)) misses.push(query);
      }
    return misses;
  }
  return { Doc, docs, found, missed };
}

const titles = ['Gardening', 'Garden tools', 'Gardenia', 'Car', 'Carpet', 'Theory', 'Lord of the Rings'];

describe.each([
  ['fields', byFields, ''],
  ['vectors', { column: 'vector' }, ''],
  ['long_texts', byFields, ' '.repeat(100_001)],
])('in %s', async (name, fullText, body) => {
  const { found } = await searchable(name, titles, fullText, body);

  test.each<[string, string[]]>([
    ['gard', ['Gardening', 'Garden tools', 'Gardenia']],
    ['GARDENIN', ['Gardening', 'Garden tools']],
    ['gardenia', ['Gardenia']],
    ['gardenx', []],
    ['carpe', ['Carpet']],
    ['gard tools', []],
    ['garden too', ['Gardening', 'Garden tools']],
    ['garden tool', ['Garden tools']],
    ['the', ['Theory']],
    ['of the', ['Theory']],
    ['lord of th', ['Lord of the Rings']],
    ['lord of thx', []],
    ['"gard"', []],
    ['"garden tool', ['Garden tools']],
    ['"the rings" lor', ['Lord of the Rings']],
    ['garden -tool', ['Gardening']],
    ['garden -too', ['Gardening', 'Garden tools']],
    ['-tools gard', ['Gardening', 'Gardenia']],
    ['-tools th', ['Theory']],
    ['car -', ['Car']],
    ['car or', ['Car']],
    ['car or theo', ['Car', 'Theory']],
    ['theo or carp', ['Carpet']],
  ])('%j finds %j', async (query, expected) => {
    expect(await found(query)).toEqual(expected);
  });
});

test.each([
  [
    'english',
    [
      'Running between happily making possibilities',
      'Dying organizations',
      'Studying the e-mails',
      "Ada's v3.14 ada@example.com",
    ],
  ],
  ['german', ['Häuser und Wohnungen']],
  ['spanish', ['Rápidamente comiendo para contaminación']],
  ['simple', ['The gardening']],
])('in %s, a title is found at every keystroke', async (language, texts) => {
  const { missed } = await searchable(language, texts, { ...byFields, language });
  expect(await missed()).toEqual([]);
});

test('ignoreAccents holds for half a word', async () => {
  const { found, missed } = await searchable('accents', ['Éclairs baking', 'Crème brûlée']);
  expect(await found('ecl')).toEqual([]);
  expect(await found('bákin', { ignoreAccents: true })).toEqual(['Éclairs baking']);
  expect(await missed({ ignoreAccents: true }, (title) => title.normalize('NFD').replaceAll(/\p{M}/gu, ''))).toEqual(
    [],
  );
});

describe('ranking', async () => {
  const { Doc, docs, found } = await searchable('ranked', ['Rug', 'Carpet', 'Car', 'Carpet', 'Red rug', 'Red carpet']);
  await Doc.update({ body: 'carpet' }, { where: { id: 1 } });
  const fetch = (page: object) => docs.cursorPaginate({ ...page, itemsPerPage: 1 });

  test.each([
    ['car', [3, 6, 4, 2, 1]],
    ['carp', [6, 4, 2, 1]],
    ['red ca', [6, 5]],
  ])('%j puts whole words and weighty fields first, and pages exactly', async (query, ids) => {
    for (const direction of ['forward', 'backward'])
      expect(pluck(await walk(fetch, { search: search(query), orderBy }, direction))).toEqual(ids);
  });

  test('a cursor belongs to a search with prefix', async () => {
    const cursor = (await fetch({ search: search('carpet'), orderBy })).pagination.nextCursor;
    const input = { search: search('carpet', { prefix: false }), orderBy, cursor };
    expect(await refusal(fetch(input))).toEqual(['INVALID_CURSOR', 'cursor']);
  });

  test('it is off unless asked for, and is refused by name elsewhere', async () => {
    expect(await found('carp', { prefix: false })).toEqual([]);
    for (const more of [{ prefix: 'yes' }, { matchMode: 'words' }])
      expect(await refusal(found('a', more))).toEqual(['VALIDATION', 'search.prefix']);
  });

  test('no text is a syntax error', async () => {
    const piece = fc.constantFrom(...'-"&|(:*\\\'’ŉ½.@/1aé😀́ ', ' or ', 'the', 'qxq', '3.1');
    const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
    const run = async (query: string, ignoreAccents: boolean) =>
      void (await docs.list({ search: search(query, { ignoreAccents }), orderBy }));
    await fc.assert(fc.asyncProperty(text, fc.boolean(), run), { seed: 26, numRuns: 300 });
  });
});

test.each([byFields, { column: 'vector' }])('the index of a plain search serves it, for %j', async (fullText) => {
  const tableName = `indexed_${Object.keys(fullText)}`;
  const { Doc } = await searchable(tableName, ['Lord of the gardening'], fullText);
  await sequelize.query(`INSERT INTO ${tableName} (title) SELECT 'word' || n FROM generate_series(1, 5000) n`);
  const router = routerOf(Doc, { fullText });
  await sequelize.query(`${(await checkRouter(router))[0]!.fix} ANALYZE ${tableName}`);
  for (const query of ['gard', 'gardenin', 'lord of th']) {
    const [sent] = await sentBy(statements, () => router.createCaller({}).list({ search: search(query), orderBy }));
    const scan = (await planOf(sequelize, sent!)).find((node) => node['Node Type'] === 'Bitmap Index Scan');
    expect(scan, query).toMatchObject({
      'Actual Rows': 1,
      'Index Cond': expect.not.stringContaining('regexp_replace'),
    });
  }
});
