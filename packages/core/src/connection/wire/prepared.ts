import { randomBytes } from 'node:crypto';
import type { DriverError } from '../../errors/translate.js';
import type { Compiled } from '../../sql/sql.js';
import { processWide } from '../../util/process-state.js';
import type { Connection, Result } from '../internals.js';
import { send, sendAside, submit } from './driver.js';
import { canRerun, type Described, Rerun } from './rerun.js';
import { BACKEND, deallocateSql } from './statements.js';

/** The most statements that one connection keeps prepared. */
const MOST_PREPARED = 100;
/** Once it is full, only one new statement in so many takes another's place, since most are never seen again. */
const ADMIT_ONE_IN = 8;

interface Prepared {
  name: string;
  lastUse: number;
  described?: Described;
}

interface Session {
  /** Whether the client talks to PostgreSQL itself, and not to a pooler. */
  isDirect?: boolean;
  /** The prepared statements, by their text. */
  statements: Map<string, Prepared>;
  uses: number;
}

const sessions = processWide('sessions', () => new WeakMap<Connection, Session>());

function sessionOf(connection: Connection): Session {
  const session = sessions.get(connection) ?? { statements: new Map(), uses: 0 };
  if (session.uses === 0) sessions.set(connection, session);
  return session;
}

/** A pooler may send each transaction to another backend, so nothing can be left in a session. */
export async function isDirect(connection: Connection): Promise<boolean> {
  const session = sessionOf(connection);
  session.isDirect ??= (await sendAside(connection, BACKEND)).rows[0]?.pid === String(connection.processID);
  return session.isDirect;
}

/**
 * Sends a statement by name, so that PostgreSQL plans it once. Unless `forced`, it does so only on a direct connection.
 *
 * It must not be in a transaction. A prepared statement can fail for its age alone, and is then sent again.
 */
export async function sendPrepared(connection: Connection, statement: Compiled, forced: boolean): Promise<Result> {
  const session = sessionOf(connection);
  if (!forced && !(session.isDirect ?? (await isDirect(connection)))) return send(connection, statement);
  const { text, values } = statement;
  const known = session.statements.get(text);
  const prepared = known ?? (await admit(connection, session, text));
  if (!prepared) return send(connection, statement);
  prepared.lastUse = ++session.uses;
  try {
    const { name, described } = prepared;
    if (described && canRerun(connection, statement))
      return await submit(connection, new Rerun(connection, described, statement));
    const result = await send(connection, { name, text, values });
    const { fields = [] } = result;
    prepared.described = { name, fields, blank: Object.fromEntries(fields.map((field) => [field.name, null])) };
    return result;
  } catch (error) {
    if (!mayBeOutdated(error as DriverError)) throw error;
    await forget(connection, session, text);
    return send(connection, statement);
  }
}

/**
 * The statement is gone, as after `DISCARD ALL`; or a migration has changed the types of its results, or left those of
 * its parameters wrong. All of these fail before anything is written.
 */
const mayBeOutdated = ({ code = '', where = '' }: DriverError): boolean =>
  code === '26000' ||
  code === '0A000' ||
  code === 'XX000' ||
  (code.startsWith('42') && code !== '42501') ||
  (/^2[23]/.test(code) && /\$\d/.test(where));

async function admit(connection: Connection, session: Session, text: string) {
  const { statements } = session;
  if (statements.size >= MOST_PREPARED) {
    if (Math.random() * ADMIT_ONE_IN >= 1) return undefined;
    const [oldest] = [...statements].reduce((a, b) => (a[1].lastUse < b[1].lastUse ? a : b));
    await forget(connection, session, oldest);
  }
  // Behind a pooler, a name that another client has used too would run that client's statement.
  const prepared: Prepared = { name: `trpc_sequelize_${randomBytes(12).toString('hex')}`, lastUse: 0 };
  statements.set(text, prepared);
  return prepared;
}

async function forget(connection: Connection, { statements }: Session, text: string): Promise<void> {
  const name = statements.get(text)?.name as string;
  statements.delete(text);
  const { parsedStatements, submittedNamedStatements } = connection.connection ?? {};
  for (const names of [parsedStatements, submittedNamedStatements, connection.namedQueries]) delete names?.[name];
  // It may be gone already. Any other failure will show in the next statement.
  await sendAside(connection, deallocateSql(name)).catch(() => undefined);
}
