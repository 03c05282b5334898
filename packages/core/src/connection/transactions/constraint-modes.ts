// PostgreSQL does not tell whether a constraint is deferred just now, so the app's own `SET CONSTRAINTS` is noted.

import type { Transaction } from 'sequelize';
import { processWide } from '../../util/process-state.js';

const SET_CONSTRAINTS = /(^|;)\s*SET\s+CONSTRAINTS\b/im;

const settingConstraints = processWide('settingConstraints', () => new WeakSet<Transaction>());

function outermost(transaction: Transaction): Transaction {
  const { parent } = transaction as Transaction & { parent?: Transaction };
  return parent ? outermost(parent) : transaction;
}

export function noteConstraintMode(transaction: Transaction | null | undefined, text: string): void {
  if (transaction && SET_CONSTRAINTS.test(text)) settingConstraints.add(outermost(transaction));
}

export const appSetsConstraints = (transaction: Transaction | undefined): boolean =>
  transaction !== undefined && settingConstraints.has(outermost(transaction));
