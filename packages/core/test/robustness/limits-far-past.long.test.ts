import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Child, startChild } from '../support/child.js';
import { openDatabase } from '../support/database.js';
import type { Verdicts } from './limits/far-past-process.js';
import { sizedRequests } from './limits/shelves.js';

const { sequelize, url } = await openDatabase();
let child: Child<Verdicts> | undefined;
let verdicts: Verdicts;

beforeAll(async () => {
  // Each view's rows come to 400 MB, more than the child's heap, at little cost to store.
  await sequelize.query(`
    CREATE TABLE numbers AS SELECT generate_series(1, 100000) AS id;
    ALTER TABLE numbers ADD PRIMARY KEY (id);
    ANALYZE numbers;
    CREATE VIEW shelves AS SELECT id, repeat('x', 4000) AS name, NULL::jsonb AS meta, NULL::text[] AS words FROM numbers;
    CREATE TABLE boxes AS SELECT id, NULL::jsonb AS meta, 1 AS "shelfId" FROM numbers;
    ALTER TABLE boxes ADD PRIMARY KEY (id);
    CREATE VIEW books AS SELECT id, repeat('x', 4000) AS name, 1 AS "shelfId" FROM numbers`);
  child = startChild(new URL('limits/far-past-process.ts', import.meta.url), { url });
  verdicts = await child.reply;
}, 120_000);
afterAll(() => child?.stop());

function startingWith(prefix: string) {
  const found = Object.entries(verdicts).filter(([name]) => name.startsWith(prefix));
  expect(found).not.toEqual([]);
  return found;
}

test.for(sizedRequests)('far past %s, in %s, is refused with no query', ([limit, where]) => {
  const message = expect.stringContaining(limit);
  expect(verdicts[`${limit}, in ${where}`]).toEqual({ errorCode: 'LIMIT_EXCEEDED', message, queried: false });
});

test('a small request that expands by reference is refused with no query', () => {
  for (const [name, verdict] of startingWith('repeats')) {
    expect(verdict, name).toMatchObject({ errorCode: 'LIMIT_EXCEEDED', queried: false });
  }
});

test('a huge malformed input gets a short message', () => {
  for (const [name, { errorCode, message }] of startingWith('malformed')) {
    expect(errorCode, name).toBe(name.endsWith('cursor') ? 'INVALID_CURSOR' : 'VALIDATION');
    expect(message.length, name).toBeLessThan(1000);
  }
});

test('a call that matches far too many rows never loads them all', () => {
  for (const [name, verdict] of startingWith('finds')) {
    const message = expect.stringContaining(name.split(' ').at(-1) as string);
    expect(verdict, name).toEqual({ errorCode: 'LIMIT_EXCEEDED', message, queried: true });
  }
});
