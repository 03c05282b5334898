// With no index to refuse a second row, calls take turns, by an advisory lock, to look for a row and insert it.
//
// That is enough under READ COMMITTED. Under REPEATABLE READ the lookup does not see what the lock's last holder has
// committed since the snapshot, and PostgreSQL notices no conflict. So a call that has had to wait for the lock, or whose
// snapshot lacks this process's last insert, must not insert.

import type { Sequelize } from 'sequelize';
import type { Sql } from '../../../sql/sql.js';
import { param, sql } from '../../../sql/sql.js';
import { processWide } from '../../../util/process-state.js';
import type { Call } from '../../call/call.js';
import { advisoryKeyOf, advisoryLock } from '../../call/transactions.js';
import type { UpsertRow } from './upsert-rows.js';
import { usesSerialKey } from './upsert-rows.js';

/** For each table, the id of the transaction that has last inserted in its turn. */
const lastInserters = processWide('lastInserters', () => new WeakMap<Sequelize, Map<string, string>>());

export interface InsertTurn {
  /** To be called if the lookup has missed a row. Throws if the lookup cannot be trusted. */
  beginInserts(): Promise<void>;
}

/** An auto-increment key is never inserted. */
export const needsInsertTurn = (upserts: UpsertRow[]): boolean =>
  upserts.some((upsert) => upsert.unique.enforced !== true && !usesSerialKey(upsert));

export async function takeInsertTurn(call: Call): Promise<InsertTurn> {
  const { table } = call.resource;
  const inserters = lastInserters.get(table.sequelize) ?? new Map<string, string>();
  lastInserters.set(table.sequelize, inserters);
  const [attempt] = await call.execute(tryTurnSql(advisoryKeyOf(call, 'inserts')));
  const { isFree, isolation, transactionId, snapshot } = attempt as Record<
    'isFree' | 'isolation' | 'transactionId' | 'snapshot',
    string
  >;
  if (isFree !== 'true') await advisoryLock(call, 'inserts');

  const last = inserters.get(table.sql.text);
  const seesLast = last === undefined || last === transactionId || hasEndedBefore(BigInt(last), snapshot);
  const isStale = ['repeatable read', 'serializable'].includes(isolation) && (isFree !== 'true' || !seesLast);
  return {
    async beginInserts() {
      if (isStale) await call.execute(RAISE_SERIALIZATION_FAILURE);
      inserters.set(table.sql.text, transactionId);
    },
  };
}

/** PostgreSQL's own error, so that whatever retries on its SQLSTATE retries this too. */
const RAISE_SERIALIZATION_FAILURE = sql`DO 'BEGIN RAISE serialization_failure; END'`;

const tryTurnSql = (key: bigint): Sql =>
  sql`SELECT pg_try_advisory_xact_lock(${param(key)}::bigint)::text AS "isFree",
    current_setting('transaction_isolation') AS "isolation",
    txid_current()::text AS "transactionId", txid_current_snapshot()::text AS "snapshot"`;

/** A snapshot's text is `xmin:xmax:xip,…`, where `xmax` is the first id that had not ended, and `xip` those running. */
function hasEndedBefore(transactionId: bigint, snapshot: string): boolean {
  const [, xmax = '0', running = ''] = snapshot.split(':');
  return transactionId < BigInt(xmax) && !running.split(',').includes(String(transactionId));
}
