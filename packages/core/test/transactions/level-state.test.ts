import type { Transaction } from 'sequelize';
import { expect, test } from 'vitest';
import {
  type LevelEvent,
  type LevelState,
  nextState,
  UNOPENED,
} from '../../src/connection/transactions/level-state.js';
import { deferred } from '../../src/connection/transactions/waiting.js';

// The states only carry it.
const transaction = { id: 'a' } as unknown as Transaction;
const opened = Promise.resolve(transaction);

const open: LevelEvent = { name: 'open', opened };
const begun: LevelEvent = { name: 'begun', transaction };
const drain: LevelEvent = { name: 'drain', outcomeKnown: deferred() };
const commit: LevelEvent = { name: 'end', outcome: 'commit', finished: Promise.resolve(), outcomeKnown: deferred() };
const rollBack: LevelEvent = { ...commit, outcome: 'rollback' };
const committed: LevelEvent = { name: 'finished', outcome: 'commit', endedAt: 1 };
const rolledBack: LevelEvent = { ...committed, outcome: 'rollback' };

test.each<[string, LevelEvent[], object]>([
  ['is asked to open', [open], { name: 'opening' }],
  ['has begun', [open, begun], { name: 'open', transaction }],
  ['waits for its savepoints', [open, begun, drain], { name: 'draining', transaction }],
  ['commits', [open, begun, drain, commit, committed], { name: 'ended', outcome: 'commit', transaction }],
  ['fails to commit', [open, begun, commit, rolledBack], { name: 'ended', outcome: 'rollback' }],
  ['ends unopened', [commit, committed], { name: 'ended', transaction: undefined }],
  ['ends during its BEGIN', [open, rollBack, begun], { name: 'ending', outcome: 'rollback', transaction }],
  ['is rolled back before it commits', [open, begun, rollBack, drain, commit], { name: 'ending', outcome: 'rollback' }],
  ['is asked to open after its end', [commit, committed, open], { name: 'ended' }],
])('a level that %s', (_, events, expected) => {
  expect(events.reduce(nextState, UNOPENED)).toMatchObject(expected);
});

test("no event changes the level of the app's transaction", () => {
  const external: LevelState = { name: 'external', transaction, opened, committed: Promise.resolve() };
  for (const event of [open, begun, drain, commit, committed]) expect(nextState(external, event)).toBe(external);
});
