import pg from 'pg';
import { POOL_SIZE } from '../data/models.js';

/** A pool like Sequelize's: as large, and never closing an idle connection. */
export function openPool(url: string): pg.Pool {
  const pool = new pg.Pool({ connectionString: url, max: POOL_SIZE, idleTimeoutMillis: 0 });
  // `end` resolves before the sockets close, so the server's shutdown may still reach one.
  return pool.on('error', (error) => {
    if (!pool.ending) throw error;
  });
}
