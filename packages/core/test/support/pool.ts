import type { Sequelize } from 'sequelize';

export interface PoolState {
  size: number;
  using: number;
  waiting: number;
}

/** The counts of an instance's pool, which Sequelize's typings leave out. With replicas, those of the primary's. */
export function poolState(sequelize: Sequelize): PoolState {
  const { pool } = sequelize.connectionManager as unknown as { pool: PoolState & { write?: PoolState } };
  const { size, using, waiting } = pool.write ?? pool;
  return { size, using, waiting };
}
