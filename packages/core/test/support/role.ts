import { randomBytes } from 'node:crypto';
import { afterAll, inject } from 'vitest';
import { query } from './cluster.js';
import { openDatabase } from './database.js';

/**
 * As `openDatabase`, with a role that has no rights yet and that row security applies to. `sequelize` stays the owner,
 * and `asRole` is the option for `connect` that makes an instance act as the role.
 */
export async function openDatabaseWithRole() {
  const role = `trpc_sequelize_role_${randomBytes(8).toString('hex')}`;
  await query(inject('serverUrl'), `CREATE ROLE ${role}`);
  // Registered first, so that it runs once the database and its grants are gone.
  afterAll(async () => void (await query(inject('serverUrl'), `DROP ROLE ${role}`)));
  return { ...(await openDatabase()), role, asRole: { dialectOptions: { options: `-c role=${role}` } } };
}
