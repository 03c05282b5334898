import type { Sequelize } from 'sequelize';

export interface PoolState {
  size: number;
  using: number;
  waiting: number;
}

/** The counts of an instance's pool, which Sequelize's typings leave out. */
export function poolState(sequelize: Sequelize): PoolState {
  const { size, using, waiting } = (sequelize.connectionManager as unknown as { pool: PoolState }).pool;
  return { size, using, waiting };
}
