import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Child, startChild } from '../support/child.js';
import { query, startCluster } from '../support/cluster.js';
import type { Verdict } from './support/largest-inputs-process.js';

// Each dimension of an input at its limit, and their products, in a process whose heap is 256 MB.

const { url, stop } = await startCluster();
afterAll(stop);
let child: Child<Record<string, Verdict>> | undefined;
let verdicts: Record<string, Verdict>;

beforeAll(async () => {
  await query(
    url,
    `
    CREATE TABLE docs (id serial PRIMARY KEY, name text, meta jsonb, total numeric, rank int);
    CREATE TABLE owners (id serial PRIMARY KEY, name text);
    CREATE TABLE parts (id serial PRIMARY KEY, name text, meta jsonb, "docId" int, "ownerId" int);
    CREATE TABLE notes (id serial PRIMARY KEY, name text, "ownerId" int);
    CREATE TABLE readings ("docId" int, "ownerId" int, meta jsonb, PRIMARY KEY ("docId", "ownerId"));
    CREATE INDEX ON parts ("docId");
    CREATE INDEX ON notes ("ownerId");
    INSERT INTO docs (name) SELECT 'doc' FROM generate_series(1, 1000);
    INSERT INTO owners (name) SELECT 'owner' FROM generate_series(1, 100);
    INSERT INTO parts (name, "docId", "ownerId") SELECT 'part', 1 + n % 1000, 1 + n / 50 FROM generate_series(0, 4999) n;
    INSERT INTO notes (name, "ownerId") SELECT 'note', 1 + n % 100 FROM generate_series(1, 5000) n;
    ANALYZE`,
  );
  child = startChild(new URL('support/largest-inputs-process.ts', import.meta.url), { url });
  verdicts = await child.reply;
}, 600_000);
afterAll(() => child?.stop());

function startingWith(prefix: string) {
  const found = Object.entries(verdicts).filter(([name]) => name.startsWith(prefix));
  expect(found).not.toEqual([]);
  return found;
}

test('the largest filters are answered', () => {
  expect(startingWith('filters').map(([, { outcome }]) => outcome)).toEqual([1000, 0, 1000, 1000, 'OK']);
});

test('a value that all rows share is sent once', () => {
  for (const [name, { outcome, largestStatement }] of startingWith('shared')) {
    expect(outcome, name).toBe(1000);
    expect(largestStatement, name).toBeLessThan(150_000);
  }
});

test('rows that each need a large value of their own are written a few at a time', () => {
  for (const [name, { outcome, largestStatement }] of [...startingWith('batched'), ...startingWith('nested')]) {
    expect(outcome, name).toBe(name.startsWith('nested') ? 500 : 1000);
    expect(largestStatement, name).toBeLessThan(3_000_000);
  }
});

test('what cannot be made cheap is refused', () => {
  expect(startingWith('refused').map(([, { outcome }]) => outcome)).toEqual(['VALIDATION', 'LIMIT_EXCEEDED']);
});

test('no input stays in memory', () => {
  expect(startingWith('caches').map(([, { outcome }]) => outcome)).toEqual(['OK']);
  for (const [name, { retained }] of Object.entries(verdicts)) expect(retained, name).toBeLessThan(15);
});
