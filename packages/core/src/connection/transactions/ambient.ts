import { AsyncLocalStorage } from 'node:async_hooks';
import type { Sequelize } from 'sequelize';
import { processWide } from '../../util/process-state.js';
import type { TransactionLevel } from './transaction-level.js';

/** Each Sequelize instance's innermost level in the current asynchronous context; `null` at a boundary. */
const storage = processWide('context', () => new AsyncLocalStorage<ReadonlyMap<Sequelize, TransactionLevel> | null>());

export const ambientLevel = (sequelize: Sequelize): TransactionLevel | undefined => storage.getStore()?.get(sequelize);

export const withAmbient = <T>(level: TransactionLevel, work: () => T): T =>
  storage.run(new Map(storage.getStore()).set(level.sequelize, level), work);

/** Begins or ends a level. The queries of the app's pool and query hooks meanwhile must not wait for that level. */
export const atBoundary = <T>(work: () => T): T => storage.run(null, work);
export const isAtBoundary = (): boolean => storage.getStore() === null;
