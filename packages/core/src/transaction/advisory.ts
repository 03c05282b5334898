import { createHash } from 'node:crypto';

/** PostgreSQL's advisory locks take a 64-bit number, which this derives from a name. */
export function advisoryKey(name: string): bigint {
  return createHash('sha256').update(name).digest().readBigInt64BE();
}

/** The statement that takes an advisory lock until the transaction ends. */
export function advisoryLockSql(key: bigint, shared = false): string {
  return `SELECT pg_advisory_xact_lock${shared ? '_shared' : ''}('${key}'::bigint)`;
}
