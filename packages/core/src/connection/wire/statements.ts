// The statements that are about a connection or a transaction, and about no table's rows.
import { createHash } from 'node:crypto';
import { join, label, param, raw, type Sql, sql } from '../../sql/sql.js';

export const BEGIN = sql`START TRANSACTION;`;
export const COMMIT = sql`COMMIT;`;
export const ROLLBACK = sql`ROLLBACK;`;
export const BACKEND = sql`SELECT pg_backend_pid()::text AS "pid"`;

export const savepointSql = (name: string): Sql => sql`SAVEPOINT ${label(name)};`;
export const releaseSql = (name: string): Sql => sql`RELEASE SAVEPOINT ${label(name)};`;
export const rollBackToSql = (name: string): Sql => sql`ROLLBACK TO SAVEPOINT ${label(name)}; ${releaseSql(name)}`;
export const deallocateSql = (name: string): Sql => sql`DEALLOCATE ${label(name)}`;

/** As Sequelize writes it. The path is the app's own SQL. */
export const searchPathSql = (path: string): Sql => sql`SET search_path to ${raw(path)};`;

/** PostgreSQL's advisory locks take a 64-bit number, which this derives from a name. */
export const advisoryKey = (name: string): bigint => createHash('sha256').update(name).digest().readBigInt64BE();

/** Takes an advisory lock until the transaction ends. */
export const advisoryLockSql = (key: bigint, { shared = false } = {}): Sql =>
  sql`SELECT ${shared ? sql`pg_advisory_xact_lock_shared` : sql`pg_advisory_xact_lock`}(${param(key)}::bigint)`;

export const lockTablesSql = (tables: Sql[], mode: string): Sql => sql`LOCK TABLE ${join(tables)} IN ${raw(mode)} MODE`;

// Unlike their functions, SHOW and SET take no snapshot, so a transaction's view can begin after the wait for a lock.
export const SHOW_LOCK_TIMEOUT = sql`SHOW lock_timeout`;
export const lockTimeoutSql = (value: string): Sql => sql`SET LOCAL lock_timeout = ${label(value)}`;

export type Settings = [name: string, value: string | null][];

/** Changes settings until the transaction ends, and selects what each was before, as `"~0"`, `"~1"` and so on. */
export function settingsSql(settings: Settings): Sql {
  const before = settings.map(([name], index) => sql`current_setting(${param(name)}, TRUE) AS ${label(`~${index}`)}`);
  const changes = settings.map(([name, value]) => sql`set_config(${param(name)}, ${param(value)}, TRUE)`);
  return sql`SELECT ${join([...before, ...changes])}`;
}

/** What decides, apart from row security, which tables a statement means and what it may read of them. */
export const IDENTITY = sql`SELECT current_user || ' ' || current_setting('search_path') AS "identity"`;
