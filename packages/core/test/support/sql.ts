import { QueryTypes, type Sequelize } from 'sequelize';
import { vi } from 'vitest';
import { lastValues } from './recorder.js';

export const rowsOf = (sequelize: Sequelize, sql: string): Promise<any[]> =>
  sequelize.query(sql, { type: QueryTypes.SELECT });

/** The statements that `work` sends, out of a log that `openDatabase` fills. */
export async function sentBy(statements: string[], work: () => Promise<unknown>): Promise<string[]> {
  const before = statements.length;
  await work();
  return statements.slice(before);
}

/** Resolves once this many connections to the database are waiting for a lock. */
export function untilBlocked(sequelize: Sequelize, count = 1): Promise<void> {
  const sql = `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  const check = async () => {
    const waiting = await sequelize.query(sql, { type: QueryTypes.SELECT, transaction: null, logging: false });
    if (waiting.length < count) throw new Error(`${waiting.length} of ${count} connections are waiting`);
  };
  return vi.waitFor(check, { timeout: 15_000, interval: 10 });
}

/** Every node of a recorded statement's executed plan. */
export async function planOf(sequelize: Sequelize, sql: string): Promise<any[]> {
  const options = { type: QueryTypes.SELECT, bind: lastValues.get(sql) } as const;
  const [row]: any[] = await sequelize.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${sql}`, options);
  const flatten = (node: any): any[] => [node, ...(node.Plans ?? []).flatMap(flatten)];
  return flatten(row['QUERY PLAN'][0].Plan);
}
