import { afterAll, expect, test } from 'vitest';
import { openDatabases } from '../src/data/databases.js';
import { MIN_ROWS } from '../src/data/seed.js';
import { parseOptions } from '../src/options.js';
import { median, spread } from '../src/report/statistics.js';
import { cases as bulkCases } from '../src/suites/bulk/cases.js';
import { checkBulk } from '../src/suites/bulk/equality.js';
import { checkFacets, cases as facetCases } from '../src/suites/facets/cases.js';

const databases = await openDatabases();
afterAll(() => databases.close());

test.each(Object.entries(bulkCases))('%s does what single calls do', async (name, ways) => {
  const { answers } = (await checkBulk(await databases.scratch(), name, ways, 10)).many.outcome;
  expect(typeof answers === 'number' ? answers : answers.length).toBe(10);
});

test.each(facetCases)('the facets of $label match plain SQL', async (given) => {
  const { matches, statements } = await checkFacets(await databases.posts(MIN_ROWS), given);
  expect(matches).toBeGreaterThan(100);
  expect(statements).toBeGreaterThan(0);
});

test('one stalled round moves neither the median nor the spread', () => {
  const samples = [9, 10_000, 10, 8, 11];
  expect([median(samples), spread(samples)]).toEqual([10, 0.1]);
});

test('a group stands for its workloads', () => {
  const { workloads } = parseOptions(['--workloads', 'hooked,get']);
  expect(workloads).toEqual(['get', 'hooked-get', 'hooked-page', 'hooked-create', 'hooked-update', 'hooked-upsert']);
});

test('the relay run is part of a default run, and can be chosen alone', () => {
  expect(parseOptions([]).transports).toContain('relay');
  expect(parseOptions(['--transport', 'relay']).transports).toEqual(['relay']);
});
