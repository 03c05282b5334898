import { SqlStateClass } from '../../errors/sqlstates.js';
import { sqlState } from '../../errors/translate.js';
import type { Call } from '../call/call.js';
import type { CallWork } from '../call/transactions.js';
import { tryInNewLevel } from '../call/transactions.js';

interface Ways<T> {
  /** All rows in as few statements as can be. */
  together: CallWork<T>;
  /** False if some row has been passed over, which `oneByOne` must then account for. */
  isComplete?(result: T): boolean;
  oneByOne: CallWork<T>;
}

/** The classes of error that one of a statement's rows may have caused, or only the order in which PostgreSQL took them. */
const ROW_ERRORS: string[] = [
  SqlStateClass.dataException,
  SqlStateClass.integrityConstraintViolation,
  SqlStateClass.plpgsqlError,
  SqlStateClass.syntaxErrorOrAccessRuleViolation,
  SqlStateClass.withCheckOptionViolation,
];

/**
 * Tries all rows at once in a savepoint, and if one is refused, writes them one by one. A row can then take a unique
 * value that an earlier one has freed, and an error names its row.
 */
export async function togetherOrOneByOne<T>(call: Call, ways: Ways<T>): Promise<T> {
  const { together, oneByOne, isComplete = () => true } = ways;
  try {
    const result = await tryInNewLevel(call, together, isComplete);
    if (isComplete(result)) return result;
  } catch (error) {
    if (!ROW_ERRORS.includes(sqlState(error).slice(0, 2))) throw error;
  }
  return oneByOne(call);
}
