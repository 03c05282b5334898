import type { Transaction } from 'sequelize';
import type { Call } from '../call.js';

/**
 * The transaction of a write that may insert `count` rows. A row that does not exist yet cannot be locked in key
 * order, so two lists that share unique values could deadlock. They take turns instead, except within a
 * transaction that is already open: its locks and the turn could then be taken in either order.
 */
export function inTurn<T>(call: Call, count: number, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const { uniques } = call.resource.table;
  const mayCollide = uniques.some(({ columns }) => !columns.some(({ autoIncrement }) => autoIncrement));
  const waits = !call.frame?.root.transaction && mayCollide && count > 1;
  return call.atomically(async (transaction) => {
    if (waits) await call.takeTurn('inserts');
    return work(transaction);
  });
}
