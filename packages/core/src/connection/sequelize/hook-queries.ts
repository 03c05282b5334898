// Validators and hooks run while our write holds a connection and its locks. A validator is not told the transaction,
// and a hook need not use it; on a second connection their queries could wait for the write, or exhaust the pool.
// So their queries join the write, and otherwise behave as they would with no transaction around them.
import { QueryTypes, type Sequelize } from 'sequelize';
import { AROUND, type Around, clsNamespace, clsTransaction, type Options } from '../internals.js';
import { ambientLevel, isAtBoundary } from '../transactions/ambient.js';
import { guarded, outlived } from '../transactions/boundaries.js';
import { innermost } from '../transactions/context.js';
import { type Attempt, sendInLevel } from '../transactions/send-in-level.js';
import { TransactionLevel } from '../transactions/transaction-level.js';
import { run } from '../wire/runner.js';
import { BEGIN } from '../wire/statements.js';

const READS = /^\s*(SELECT|SHOW)\b/i;
/** These would undo, or be undone by, a savepoint around them. */
const BOUNDARIES = /^\s*(SAVEPOINT|RELEASE|ROLLBACK|COMMIT|END|SET\s+TRANSACTION)\b/i;

/** Finds the place of a query of the app's. `query` runs it with other options. */
export function routeHookQuery(
  sequelize: Sequelize,
  { text: source, options }: { text: unknown; options?: Options },
  query: (options?: Options) => Promise<unknown>,
): Promise<unknown> {
  if (options?.transaction === null || options?.[AROUND]) return query(options);
  if (isAtBoundary())
    return source === BEGIN.text && options?.transaction ? sendBegin(sequelize, options) : query(options);
  const implied = clsTransaction(sequelize);
  const given = options?.transaction ?? implied;
  const named = TransactionLevel.find(given);
  const level = given && !named ? undefined : innermost(ambientLevel(sequelize), named);
  if (!level) return query(options);
  if (named && !options?.model && !options?.instance) named.root.hasRawQueries = true;
  if (given === implied && level.isLongOver) return query({ ...options, transaction: null });

  const text = String(typeof source === 'string' ? source : (source as { query?: string } | null)?.query);
  const writes = Boolean(options?.lock) || !(options?.type === QueryTypes.SELECT || READS.test(text));
  // CLS still names a transaction to work that has outlived it.
  if (level.adopts || (given && given === implied && level.isClosed)) {
    const isBoundary = BOUNDARIES.test(text);
    const guards = given === implied && !isBoundary;
    const attempt: Attempt<unknown> = async (transaction, turn) => {
      // `findOrCreate` begins a savepoint in the transaction that it is given. After the commit it needs none.
      if (!transaction && isBoundary) return /^SAVEPOINT/.test(text) ? [] : Promise.reject(outlived());
      if (!transaction || !turn) return query({ ...options, transaction: null });
      const around: Around = (_, send) => turn(guards ? () => guarded(transaction, send) : send);
      const result = await query({ ...options, transaction, [AROUND]: around });
      if (writes && !given && !options?.lock) level.noteUnnamedWrite();
      return result;
    };
    // A read can do no harm in a savepoint, which may be waiting for it.
    return sendInLevel(level, writes, attempt, level.adopts && (writes || !guards));
  }
  if (level.isClosed || options?.completesTransaction) return query(options);
  if (!level.transaction && clsNamespace() && (options?.type !== QueryTypes.SELECT || options.lock)) {
    // With CLS an app's own write counts on joining the middleware's transaction, which is not open yet.
    if (!options?.transaction)
      return level.open().then((transaction) => sequelize.query(source as string, { ...options, transaction }));
  }
  if (!named || named.isClosed) return query(options);
  const open = level.transaction ? level : named;
  return query({ ...options, [AROUND]: (_, send) => open.send(send, { alone: false, writes }) });
}

/** Sequelize begins our transactions, so that the app's wrappers see them. The runner sends the statement in less time. */
const sendBegin = (sequelize: Sequelize, options: Options) =>
  run(sequelize, BEGIN, options).then((result) => [[], result]);
