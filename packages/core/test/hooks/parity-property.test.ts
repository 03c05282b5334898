import { test } from 'vitest';
import { openTwins } from './parity/agree.js';

const expectAgreement = await openTwins();

test.each([
  { models: 'with no code of their own', appCode: false, parsers: false, seed: 5, numRuns: 2 },
  { models: "with hooks and the like, under the app's parsers", appCode: true, parsers: true, seed: 6, numRuns: 2 },
])('the library and plain Sequelize agree on a few models $models', (run) => expectAgreement(run));
