import { randomBytes } from 'node:crypto';
import { SqlState, SqlStateClass } from '../../errors/sqlstates.js';
import type { DriverError } from '../../errors/translate.js';
import type { CompiledSql } from '../../sql/sql.js';
import { processWide } from '../../util/process-state.js';
import type { Connection, DriverResult } from '../internals.js';
import { send, sendAside } from './driver.js';
import { canRerun, type DescribedStatement, RerunQuery } from './rerun.js';
import { BACKEND, deallocateSql } from './statements.js';
import { submit } from './submit.js';

/** The most statements that one connection keeps prepared. */
const MOST_PREPARED = 100;
/** A backend's memory for a statement grows with its text. These bound the characters of one, and of all together. */
const LONGEST_TEXT = 32_000;
const MOST_TEXT = 256_000;
/** Once it is full, only one new statement in so many takes another's place, since most are never seen again. */
const ADMIT_ONE_IN = 8;

const OUTDATED_CODES: string[] = [
  SqlState.invalidSqlStatementName,
  SqlState.featureNotSupported,
  SqlState.internalError,
];

interface PreparedStatement {
  name: string;
  lastUse: number;
  described?: DescribedStatement;
}

interface Session {
  /** Whether the client talks to PostgreSQL itself, and not to a pooler. */
  isDirect?: boolean;
  /** The prepared statements, by their text. */
  statements: Map<string, PreparedStatement>;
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
 * Sends a statement by name, so that PostgreSQL plans it once. By default it does so only on a direct connection.
 *
 * It must not be in a transaction. A prepared statement can fail for its age alone, and is then sent again.
 */
export async function sendPrepared(
  connection: Connection,
  statement: CompiledSql,
  { evenBehindPooler }: { evenBehindPooler: boolean },
): Promise<DriverResult> {
  const session = sessionOf(connection);
  const mayPrepare = evenBehindPooler || (session.isDirect ?? (await isDirect(connection)));
  if (!mayPrepare) return send(connection, statement);
  const { text, values } = statement;
  const known = session.statements.get(text);
  const prepared = known ?? (await admit(connection, session, text));
  if (!prepared) return send(connection, statement);
  prepared.lastUse = ++session.uses;
  try {
    const { name, described } = prepared;
    if (described && canRerun(connection, statement))
      return await submit(connection, new RerunQuery(connection, described, statement));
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
function mayBeOutdated({ code = '', where = '' }: DriverError): boolean {
  switch (code.slice(0, 2)) {
    case SqlStateClass.syntaxErrorOrAccessRuleViolation:
      return code !== SqlState.insufficientPrivilege;
    case SqlStateClass.dataException:
    case SqlStateClass.integrityConstraintViolation:
      // PostgreSQL names a parameter when it has failed to read that one's value.
      return /\$\d/.test(where);
    default:
      return OUTDATED_CODES.includes(code);
  }
}

function hasRoom({ statements }: Session, text: string): boolean {
  let length = text.length;
  for (const known of statements.keys()) length += known.length;
  return statements.size < MOST_PREPARED && length <= MOST_TEXT;
}

/** Makes room for a statement and names it, or leaves it unprepared. */
async function admit(connection: Connection, session: Session, text: string) {
  const { statements } = session;
  if (text.length > LONGEST_TEXT) return undefined;
  if (!hasRoom(session, text) && Math.random() * ADMIT_ONE_IN >= 1) return undefined;
  while (!hasRoom(session, text)) {
    const [oldest] = [...statements].reduce((a, b) => (a[1].lastUse < b[1].lastUse ? a : b));
    await forget(connection, session, oldest);
  }
  // Behind a pooler, a name that another client has used too would run that client's statement.
  const prepared: PreparedStatement = { name: `trpc_sequelize_${randomBytes(12).toString('hex')}`, lastUse: 0 };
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
