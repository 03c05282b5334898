import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, walk } from '../support/loose.js';

const { sequelize } = await openDatabase();
await sequelize.query('CREATE EXTENSION unaccent');

async function searchable(name: string, language: string, bodies: string[]) {
  const Doc = sequelize.define(name, { title: DataTypes.TEXT, body: DataTypes.TEXT }, { timestamps: false });
  await Doc.sync();
  await Doc.bulkCreate(bodies.map((body) => ({ body })));
  const docs = crudOf(Doc, { fullText: { fields: ['title', 'body'], language } });
  const found = async (query: string, more = {}) =>
    pluck(await docs.list({ search: { query, matchMode: 'fullText', ...more }, select: ['id'] }));
  return { docs, found };
}

const texts = ['Invoice - March', 'Invoice - April', 'March e-mail', 'A 27" wide monitor with a 24" stand'];

// Spaces make a text long, and leave its words as they are.
describe.each([0, 100_001])('in texts with %i spaces', async (spaces) => {
  const { found } = await searchable(
    `text${spaces}`,
    'english',
    texts.map((text) => text + ' '.repeat(spaces)),
  );

  test.each<[string, number[]]>([
    ['Invoice - March', [1]],
    ['Invoice -- March', [1]],
    ['Invoice- March', [1]],
    ['Invoice – March', [1]],
    ['Invoice –March', [1]],
    ['"Invoice"-March', [1]],
    ['Invoice:-March', [1]],
    ['- March', [1, 3]],
    ['Invoice !March', [1]],
    ['Invoice (March)', [1]],
    ['Invoice -March', [2]],
    ['Invoice (-March)', [2]],
    ['March -"invoice march"', [3]],
    ['March - "invoice march"', [1]],
    ['-invoice -monitor', [3]],
    ['e-mail', [3]],
    ['27" monitor 24"', [4]],
    ['"march invoice', [1]],
    ['"march invoice"', []],
    ['invoice april OR mail', [2, 3]],
    ['or april or', [2]],
    ['the april -the', [2]],
    ['the or april', [2]],
    ['the', []],
    ['-', []],
    ['()', []],
  ])('%j finds %j', async (query, ids) => {
    expect([await found(query), await found(query, { ignoreAccents: true })]).toEqual([ids, ids]);
  });
});

test('a text that is too long for a vector fails no search, and is searched to its end', async () => {
  const huge = Array.from({ length: 50_000 }, (_, n) => `a${n}-b${n}`).join(' ');
  const { docs, found } = await searchable('huge', 'simple', ['first words', `first ${huge} last words`, 'other']);
  await expect(sequelize.query("SELECT to_tsvector('simple', body) FROM huges")).rejects.toThrow('too long');
  expect(await found('first "last words" or other')).toEqual([2, 3]);
  expect(await found('first -last', { fields: ['body'] })).toEqual([1]);
  const input = {
    search: { query: 'first', matchMode: 'fullText' },
    orderBy: [{ field: '_relevance' }],
    select: ['id'],
  };
  expect(pluck(await walk((page) => docs.cursorPaginate({ ...page, itemsPerPage: 1 }), input))).toEqual([1, 2]);
});

test('a word at the edge of a piece is found whole, and not in part', async () => {
  const at = (offset: number) => `${' '.repeat(offset)}leftright${' '.repeat(100_000)}`;
  const { found } = await searchable('edge', 'simple', [at(14_995), at(15_995)]);
  expect([await found('leftright'), await found('left or right')]).toEqual([[1, 2], []]);
});

test('ignoreAccents only adds matches', async () => {
  const { found } = await searchable('es', 'spanish', ['contaminación del café', 'contaminar el cafetín']);
  const both = async (query: string) => [await found(query), await found(query, { ignoreAccents: true })];
  expect(await both('contaminar')).toEqual([
    [1, 2],
    [1, 2],
  ]);
  expect(await both('contaminacion')).toEqual([[], [1]]);
  expect(await both('contaminar -contaminacion')).toEqual([
    [1, 2],
    [1, 2],
  ]);
});
