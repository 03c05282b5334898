import type { CrudErrorCode } from './codes.js';

/** SQLSTATEs, under PostgreSQL's condition names. */
export const SqlState = {
  featureNotSupported: '0A000',
  cardinalityViolation: '21000',
  stringDataRightTruncation: '22001',
  numericValueOutOfRange: '22003',
  divisionByZero: '22012',
  invalidTextRepresentation: '22P02',
  restrictViolation: '23001',
  notNullViolation: '23502',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  checkViolation: '23514',
  exclusionViolation: '23P01',
  readOnlySqlTransaction: '25006',
  inFailedSqlTransaction: '25P02',
  idleInTransactionSessionTimeout: '25P03',
  transactionTimeout: '25P04',
  invalidSqlStatementName: '26000',
  serializationFailure: '40001',
  deadlockDetected: '40P01',
  insufficientPrivilege: '42501',
  undefinedFunction: '42883',
  generatedAlways: '428C9',
  invalidColumnReference: '42P10',
  withCheckOptionViolation: '44000',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  objectNotInPrerequisiteState: '55000',
  lockNotAvailable: '55P03',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  crashShutdown: '57P02',
  cannotConnectNow: '57P03',
  idleSessionTimeout: '57P05',
  raiseException: 'P0001',
  internalError: 'XX000',
} as const;

/** The first two characters of a SQLSTATE. */
export const SqlStateClass = {
  connectionException: '08',
  featureNotSupported: '0A',
  dataException: '22',
  integrityConstraintViolation: '23',
  syntaxErrorOrAccessRuleViolation: '42',
  withCheckOptionViolation: '44',
  plpgsqlError: 'P0',
} as const;

type Meaning = readonly [code: CrudErrorCode, message: string];

export const taken = 'This value is already taken';

const unavailable: Meaning = ['UNAVAILABLE', 'The database is unavailable'];
const referenced: Meaning = ['FOREIGN_KEY_VIOLATION', 'The change would break a reference between rows'];
const refused: Meaning = ['VALIDATION', 'The database refuses this value'];
/** By a grant, a row policy or a view's check option. */
const forbidden: Meaning = ['OUT_OF_SCOPE', 'The database does not allow this write'];
const timedOut: Meaning = ['TIMEOUT', 'The query ran out of time'];

/**
 * What each SQLSTATE, or class of them, means to a client. The messages are ours because
 * PostgreSQL's quote SQL, stored values and hidden names.
 */
const meanings: Record<string, Meaning> = {
  [SqlStateClass.connectionException]: unavailable,
  [SqlStateClass.dataException]: refused,
  [SqlState.stringDataRightTruncation]: ['VALIDATION', 'The text is too long for its column'],
  [SqlState.numericValueOutOfRange]: ['VALIDATION', 'The number is out of range for its column'],
  [SqlState.restrictViolation]: referenced,
  [SqlState.notNullViolation]: ['VALIDATION', 'A value is required'],
  [SqlState.foreignKeyViolation]: referenced,
  [SqlState.uniqueViolation]: ['UNIQUE_VIOLATION', taken],
  [SqlState.checkViolation]: ['VALIDATION', 'The value fails a check of the database'],
  [SqlState.exclusionViolation]: ['UNIQUE_VIOLATION', 'This value overlaps with that of another row'],
  [SqlState.readOnlySqlTransaction]: ['UNAVAILABLE', 'The database takes no writes just now'],
  [SqlState.idleInTransactionSessionTimeout]: timedOut,
  [SqlState.transactionTimeout]: timedOut,
  [SqlState.serializationFailure]: ['SERIALIZATION_FAILURE', 'A concurrent transaction got in the way; try again'],
  [SqlState.deadlockDetected]: [
    'SERIALIZATION_FAILURE',
    'The transaction was rolled back to end a deadlock; try again',
  ],
  [SqlState.invalidColumnReference]: [
    'INTERNAL',
    "The table has no unique index that matches the model's; a partial one needs its where declared",
  ],
  [SqlState.generatedAlways]: ['VALIDATION', 'The database generates this value'],
  [SqlState.tooManyConnections]: unavailable,
  [SqlState.programLimitExceeded]: ['VALIDATION', 'The value is too large for its column or index'],
  [SqlState.lockNotAvailable]: ['LOCK_TIMEOUT', 'Another transaction holds the lock'],
  [SqlState.queryCanceled]: timedOut,
  [SqlState.adminShutdown]: unavailable,
  [SqlState.crashShutdown]: unavailable,
  [SqlState.cannotConnectNow]: unavailable,
  [SqlState.idleSessionTimeout]: unavailable,
  [SqlState.raiseException]: refused,
  ECONNREFUSED: unavailable,
  ECONNRESET: unavailable,
  EPIPE: unavailable,
  ETIMEDOUT: unavailable,
};

/** `pg` gives these failures a message and no code. */
const uncoded: [RegExp, Meaning][] = [
  [/^Query read timeout/, timedOut],
  [/^Connection terminated|is not queryable$|connection manager was closed/, unavailable],
];

/** The readers of some types report a bad value as a syntax or protocol error. Only their source file tells. */
const valueReaders = /^(tsvector|tsquery|ltree|hstore|jsonpath_scan|pqformat)/;

export const isFromPostGis = ({ file = '' }: { file?: string }): boolean =>
  /^(lwgeom_pg|gserialized_typmod)/.test(file);

export function meaningOf(
  error: { code?: string; message: string; file?: string },
  { inWrite }: { inWrite: boolean },
): Meaning | undefined {
  if (inWrite && (error.code === SqlState.insufficientPrivilege || error.code === SqlState.withCheckOptionViolation))
    return forbidden;
  if (valueReaders.test(error.file ?? '') || (inWrite && isFromPostGis(error))) return refused;
  if (!error.code) return uncoded.find(([pattern]) => pattern.test(error.message))?.[1];
  return meanings[error.code] ?? meanings[error.code.slice(0, 2)];
}
