import { expect, test } from 'vitest';
import { openShops } from './nested-property/replay.js';

test.each(await openShops())('$way, random nested edits leave the tables as a model in memory', async ({ replay }) => {
  const outcomes = await replay(0, 30);
  // Both what is written and what is undone.
  expect(outcomes.filter((outcome) => outcome === 'OK').length).toBeGreaterThan(15);
  expect(new Set(outcomes).size).toBeGreaterThan(2);
});
