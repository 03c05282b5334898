import type { Transaction } from 'sequelize';
import type { Route } from '../wire/runner.js';
import type { TransactionLevel } from './transaction-level.js';

/** Sends a statement: in a transaction when `schedule` lets it, or else on a connection of its own. */
export type StatementSender<T> = (transaction: Transaction | null, schedule?: Route['schedule']) => Promise<T>;

/**
 * Runs a statement where work begun in `origin` belongs, and starts over if that level ends before it is sent. The
 * queries of a call wait for that level's savepoints by default.
 */
export async function sendInLevel<T>(
  origin: TransactionLevel,
  { writes, waitsForSavepoints = origin.belongsToCall }: { writes: boolean; waitsForSavepoints?: boolean },
  sendStatement: StatementSender<T>,
) {
  for (;;) {
    const level = await origin.current({ writes });
    if (!level) return sendStatement(null);
    let isSent = false;
    const schedule: Route['schedule'] = (send) => {
      const noted = () => {
        isSent = true;
        return send();
      };
      return level.send(noted, { waitsForSavepoints, writes });
    };
    try {
      return await sendStatement(level.transaction as Transaction, schedule);
    } catch (error) {
      if (isSent || level.acceptsStatements) throw error;
    }
  }
}
