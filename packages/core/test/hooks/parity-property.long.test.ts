import { test } from 'vitest';
import { openTwins } from './parity/agree.js';

const expectAgreement = await openTwins();

test.each([
  { models: 'with no code of their own', appCode: false, parsers: false, seed: 1, numRuns: 10 },
  { models: "with no code of their own, under the app's parsers", appCode: false, parsers: true, seed: 2, numRuns: 8 },
  { models: 'with hooks, setters, getters and validators', appCode: true, parsers: false, seed: 3, numRuns: 16 },
  { models: "with all of those, under the app's parsers", appCode: true, parsers: true, seed: 4, numRuns: 16 },
])('the library and plain Sequelize agree on models $models', (run) => expectAgreement(run), 120_000);
