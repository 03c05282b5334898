import { expect, test } from 'vitest';
import { openShops } from './nested-property/replay.js';

test.each(await openShops())(
  '$way, many random nested edits leave the tables as a model in memory',
  async ({ replay }) => {
    const outcomes: string[] = [];
    for (let seed = 1; seed <= 10; seed++) outcomes.push(...(await replay(seed, 30)));
    expect(outcomes.filter((outcome) => outcome === 'OK').length).toBeGreaterThan(outcomes.length / 2);
    expect(new Set(outcomes)).toEqual(new Set(['OK', 'VALIDATION', 'NOT_FOUND', 'UNIQUE_VIOLATION', 'STALE_VERSION']));
  },
  120_000,
);
