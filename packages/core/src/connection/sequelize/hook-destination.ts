// Where does a hook's query go? This file decides, from plain facts, as "Queries in hooks" in docs/models.md tells it.
// `hook-queries.ts` and `hook-transactions.ts` gather the facts and carry out the answer.
//
// Validators and hooks run while our write holds a connection and its row locks. A validator is not told the
// transaction, and a hook need not use it; on a second connection their queries could wait for the write, or exhaust
// the pool. So their queries join the write, and otherwise behave as they would with no transaction around them.

/** The transaction level in progress where a query is made, or else that of the transaction which it names. */
export interface LevelFacts {
  /** Whether it is that of a call of ours, as against one of `withTransaction`, the middleware or the app. */
  belongsToCall: boolean;
  /** Whether it has sent its BEGIN or SAVEPOINT. The middleware's does so only when needed. */
  hasBegun: boolean;
  /** Whether it has ended, or is about to. */
  isClosed: boolean;
  /** Whether its transaction ended more than two seconds ago. */
  isLongOver: boolean;
}

export interface QueryFacts {
  /**
   * - `library`: a statement of ours, which has been routed already.
   * - `begin`: the BEGIN that Sequelize sends for a level of ours.
   * - `boundary`: any other query while a level begins or ends, as of a pool hook. It must not wait for that level.
   */
  sender: 'app' | 'library' | 'begin' | 'boundary';
  /**
   * The `transaction` option. Left out, it is `none`, or `fromCls` if CLS holds one. Sequelize's models copy that one
   * into the options, so `sameAsCls` may not be the app's doing either. Any other is `named`.
   */
  transaction: 'null' | 'none' | 'fromCls' | 'sameAsCls' | 'named';
  /** Whether that transaction is one that the library knows, and is not closed. */
  transactionIsLive: boolean;
  /** Whether the app has called `Sequelize.useCLS`. */
  usesCls: boolean;
  text: string;
  /** Whether its `type` is `QueryTypes.SELECT`. */
  hasSelectType: boolean;
  locksRows: boolean;
  /** Whether it is Sequelize's COMMIT or ROLLBACK. */
  completesTransaction: boolean;
  /** There is none outside the library's transactions, or if the query names one that the library does not know. */
  level: LevelFacts | undefined;
}

/** On the level's connection; or, if the level has ended, wherever its outcome allows. */
export interface JoinLevel {
  to: 'joinLevel';
  writes: boolean;
  /** Whether it gets a savepoint, so that the write can go on if the hook catches its error. */
  inSavepoint: boolean;
  waitsForSavepoints: boolean;
  /** Whether a rollback of the hook's transaction would undo a write that was not meant to be in it. */
  isUnnamedWrite: boolean;
  isTransactionControl: boolean;
}

export type QueryDestination =
  /** Wherever Sequelize would send it without the library. */
  | { to: 'unchanged' }
  /** Through the runner, which sends a BEGIN in less time than Sequelize does. */
  | { to: 'runner' }
  /** On a connection from the pool, in no transaction. */
  | { to: 'separateConnection' }
  | JoinLevel
  /** In the level, which must be opened first. */
  | { to: 'openLevel' }
  /** In the transaction that it names, behind the statements that are queued on that connection. */
  | { to: 'connectionQueue'; writes: boolean };

const UNCHANGED: QueryDestination = { to: 'unchanged' };
const READS = /^\s*(SELECT|SHOW)\b/i;
/** These would undo, or be undone by, a savepoint around them. */
const TRANSACTION_CONTROL = /^\s*(SAVEPOINT|RELEASE|ROLLBACK|COMMIT|END|SET\s+TRANSACTION)\b/i;

export function destinationOfQuery(query: QueryFacts): QueryDestination {
  const { sender, transaction, level } = query;
  if (sender === 'begin') return { to: 'runner' };
  if (sender !== 'app' || !level) return UNCHANGED;
  // A hook passes `transaction: null`: it stays outside.
  if (transaction === 'null') return UNCHANGED;
  // A query comes long after the write, as from a queue that a hook has started: it runs by itself.
  if (transaction !== 'named' && level.isLongOver) return { to: 'separateConnection' };
  // A hook runs any other query: it joins the write.
  if (level.belongsToCall) return joinLevel(query, level);
  return destinationOutsideCall(query, level);
}

/** In `withTransaction`, the middleware or the app's transaction, a query joins only as Sequelize would have it. */
function destinationOutsideCall(query: QueryFacts, level: LevelFacts): QueryDestination {
  const { transaction } = query;
  if (level.isClosed) {
    // CLS still names a transaction to work that has outlived it, which Sequelize would refuse.
    const isFromCls = transaction === 'fromCls' || transaction === 'sameAsCls';
    return isFromCls ? joinLevel(query, level) : UNCHANGED;
  }
  if (query.completesTransaction) return UNCHANGED;
  // With CLS an app's write counts on joining the middleware's transaction, which may not be open yet.
  const countsOnCls = query.usesCls && (transaction === 'none' || transaction === 'fromCls');
  const needsTransaction = !query.hasSelectType || query.locksRows;
  if (countsOnCls && needsTransaction && !level.hasBegun) return { to: 'openLevel' };
  return query.transactionIsLive ? { to: 'connectionQueue', writes: mayWrite(query) } : UNCHANGED;
}

function joinLevel(query: QueryFacts, level: LevelFacts): JoinLevel {
  const writes = mayWrite(query);
  const isTransactionControl = TRANSACTION_CONTROL.test(query.text);
  // With `options.transaction`, its failure aborts the write, as in any transaction.
  const inSavepoint = query.transaction !== 'named' && !isTransactionControl;
  // Such a read can do no harm in another's savepoint, which may be waiting for it.
  const isHarmless = inSavepoint && !writes;
  return {
    to: 'joinLevel',
    writes,
    inSavepoint,
    waitsForSavepoints: level.belongsToCall && !isHarmless,
    isUnnamedWrite: writes && query.transaction === 'none' && !query.locksRows,
    isTransactionControl,
  };
}

function mayWrite({ locksRows, hasSelectType, text }: QueryFacts): boolean {
  if (locksRows) return true;
  return !hasSelectType && !READS.test(text);
}

/** Of a call of `sequelize.transaction()`, or of `findOrCreate`, which makes one. */
export interface TransactionFacts {
  /** The `transaction` option, which names a parent: one that the library knows, or another. */
  parent: 'null' | 'none' | 'known' | 'unknown';
  hasCallback: boolean;
  /** The one that it asks for. */
  isolationLevel: string | undefined;
  level: { belongsToCall: boolean; isLongOver: boolean; isUnderSettings: boolean; isolationLevel: string } | undefined;
}

/** `separateTransaction` has a connection from the pool, and a `lock_timeout`, since it may wait for the write. */
export type TransactionDestination = 'unchanged' | 'savepoint' | 'separateTransaction';

export function destinationOfTransaction(facts: TransactionFacts): TransactionDestination {
  const { parent, hasCallback, level } = facts;
  if (!level?.belongsToCall) return 'unchanged';
  // A hook passes `transaction: null`, or a transaction that has nothing to do with the write: it stays outside.
  if (parent === 'null' || parent === 'unknown') return 'unchanged';
  // One that names its parent and has no callback may never be ended, as Sequelize's `findOrCreate` shows.
  if (parent === 'known' && !hasCallback) return 'unchanged';
  // It comes long after the write: it runs by itself.
  if (parent === 'none' && level.isLongOver) return 'unchanged';
  // A savepoint cannot change the isolation level. Under `pgSettings`, which it must not escape, opening it fails.
  const changesIsolation = (facts.isolationLevel ?? level.isolationLevel) !== level.isolationLevel;
  if (changesIsolation && !level.isUnderSettings) return 'separateTransaction';
  return 'savepoint';
}
