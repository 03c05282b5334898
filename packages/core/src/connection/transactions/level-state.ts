// The life of a transaction level:
//
//   unopened -open-> opening -begun-> open -drain-> draining
//       |               |               |              |
//       +---------------+------end------+--------------+---> ending -finished-> ended
//
// An `external` level stays as it is: the app has begun that transaction through Sequelize, and ends it there.
import type { Transaction } from 'sequelize';
import type { Outcome } from './boundaries.js';
import type { Deferred } from './waiting.js';

export type LevelState =
  /** Nothing has been sent, and no connection is held. */
  | { name: 'unopened'; transaction?: undefined }
  /** It waits for its parent, a connection, or its BEGIN or SAVEPOINT. After a failure it stays here, `opened` rejected. */
  | { name: 'opening'; transaction?: undefined; opened: Promise<Transaction> }
  | { name: 'open'; transaction: Transaction; opened: Promise<Transaction> }
  /** It takes no new statements, and waits for its savepoints before it commits. */
  | { name: 'draining'; transaction: Transaction; opened: Promise<Transaction>; outcomeKnown: Deferred }
  /** Its COMMIT, RELEASE or ROLLBACK is under way, so `outcome` is only the intent. One that never opened sends none. */
  | { name: 'ending'; transaction?: Transaction; outcome: Outcome; finished: Promise<void>; outcomeKnown: Deferred }
  | { name: 'ended'; transaction?: Transaction; outcome: Outcome; finished: Promise<void>; endedAt: number }
  /** `committed` resolves when PostgreSQL has answered the app's COMMIT. */
  | { name: 'external'; transaction: Transaction; opened: Promise<Transaction>; committed: Promise<void> };

export type LevelEvent =
  | { name: 'open'; opened: Promise<Transaction> }
  | { name: 'begun'; transaction: Transaction }
  | { name: 'drain'; outcomeKnown: Deferred }
  | { name: 'end'; outcome: Outcome; finished: Promise<void>; outcomeKnown: Deferred }
  | { name: 'finished'; outcome: Outcome; endedAt: number };

export const UNOPENED: LevelState = { name: 'unopened' };

/** Every transition. An event that does not apply changes nothing, as when a parent has rolled the level back first. */
export function nextState(state: LevelState, event: LevelEvent): LevelState {
  const { transaction } = state;
  switch (event.name) {
    case 'open':
      return state.name === 'unopened' ? { name: 'opening', opened: event.opened } : state;
    case 'begun':
      // It was told to end while its BEGIN was under way, and now has a transaction to end.
      if (state.name === 'ending') return { ...state, transaction: event.transaction };
      return state.name === 'opening' ? { name: 'open', transaction: event.transaction, opened: state.opened } : state;
    case 'drain':
      if (state.name !== 'open') return state;
      return {
        name: 'draining',
        transaction: state.transaction,
        opened: state.opened,
        outcomeKnown: event.outcomeKnown,
      };
    case 'end': {
      if (hasOutcome(state) || state.name === 'external') return state;
      const { outcome, finished, outcomeKnown } = event;
      return { name: 'ending', transaction, outcome, finished, outcomeKnown };
    }
    case 'finished':
      if (state.name !== 'ending') return state;
      return { name: 'ended', transaction, outcome: event.outcome, finished: state.finished, endedAt: event.endedAt };
  }
}

export const hasOutcome = (state: LevelState): state is Extract<LevelState, { outcome: Outcome }> =>
  state.name === 'ending' || state.name === 'ended';

/** The promise of a level's transaction, from when it was asked for until the level begins to end. */
export const openingOf = (state: LevelState): Promise<Transaction> | undefined =>
  'opened' in state ? state.opened : undefined;
