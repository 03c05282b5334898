import type { Transaction } from 'sequelize';
import type { Route } from '../wire/runner.js';
import type { TransactionLevel } from './transaction-level.js';

/** Sends a statement: in a transaction when its turn has come, or else on a connection of its own. */
export type StatementSender<T> = (transaction: Transaction | null, turn?: Route['turn']) => Promise<T>;

/**
 * Runs a statement where work begun in `origin` belongs, and starts over if that level ends before it is sent. The
 * queries of a call wait for that level's savepoints by default.
 */
export async function sendInLevel<T>(
  origin: TransactionLevel,
  writes: boolean,
  attempt: StatementSender<T>,
  waitsForSavepoints = origin.belongsToCall,
) {
  for (;;) {
    const level = await origin.current(writes);
    if (!level) return attempt(null);
    let isSent = false;
    const turn: Route['turn'] = (send) => {
      const noted = () => {
        isSent = true;
        return send();
      };
      return level.send(noted, { waitsForSavepoints, writes });
    };
    try {
      return await attempt(level.transaction as Transaction, turn);
    } catch (error) {
      if (isSent || level.acceptsStatements) throw error;
    }
  }
}
