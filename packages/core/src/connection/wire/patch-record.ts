// What `sequelize/patches.ts` has done to each instance. It is kept apart so that the runner can read it without
// importing the patches, which themselves send statements through the runner.
import type { Sequelize } from 'sequelize';
import { processWide } from '../../util/process-state.js';
import type { Connection, SequelizeQuery } from '../internals.js';

export type AsyncMethod = (this: unknown, ...args: unknown[]) => Promise<unknown>;

export interface PatchRecord {
  /** Our `sequelize.query`. */
  readonly query: unknown;
  /** Our `Query.prototype.run`. */
  readonly run: unknown;
  /** Where the methods under ours are. They are looked up at each call, so later instrumentation sees every query. */
  readonly under: { sequelize: Record<'query' | 'transaction', AsyncMethod>; query: SequelizeQuery };
  /** The latest that a statement has used. */
  connection?: Connection;
}

export const patchRecords = processWide('patches', () => new WeakMap<Sequelize, PatchRecord>());

/** Each way into the library patches its instance first: a model's declaration, the middleware and `withTransaction`. */
export function patchRecordOf(sequelize: Sequelize): PatchRecord {
  const record = patchRecords.get(sequelize);
  if (!record) throw new Error('patchSequelize must be called before the library uses a Sequelize instance');
  return record;
}
