// Our `sequelize.query`: it gathers the facts of a query, and sends it where `hook-destination.ts` says.

import { QueryTypes, type Sequelize, type Transaction } from 'sequelize';
import {
  AROUND,
  type AroundQuery,
  clsNamespace,
  clsTransaction,
  type InternalQueryOptions,
  insideTransaction,
} from '../internals.js';
import { ambientLevel, isAtBoundary } from '../transactions/ambient.js';
import { inQuerySavepoint, outlivedError } from '../transactions/boundaries.js';
import { noteConstraintMode } from '../transactions/constraint-modes.js';
import { innermost } from '../transactions/context.js';
import { type StatementSender, sendInLevel } from '../transactions/send-in-level.js';
import { TransactionLevel } from '../transactions/transaction-level.js';
import { run } from '../wire/runner.js';
import { BEGIN } from '../wire/statements.js';
import { destinationOfQuery, type JoinLevel, type LevelFacts, type QueryFacts } from './hook-destination.js';

/** The arguments of `sequelize.query`. The text may also be `{ query, values }`. */
interface QueryArguments {
  text: unknown;
  options?: InternalQueryOptions;
}

/** Runs the query through Sequelize's method, with these options. */
type SendQuery = (options?: InternalQueryOptions) => Promise<unknown>;

export function routeHookQuery(sequelize: Sequelize, args: QueryArguments, query: SendQuery): Promise<unknown> {
  const { text, options } = args;
  const { facts, level, namedLevel } = inspectQuery(sequelize, args);
  if (facts.sender === 'app' && !options?.model && !options?.instance) namedLevel?.noteRawQuery();
  if (facts.sender !== 'library') {
    noteConstraintMode(level?.root.transaction ?? options?.transaction ?? clsTransaction(sequelize), facts.text);
  }

  const destination = destinationOfQuery(facts);
  if (destination.to === 'runner') return sendBegin(sequelize, options as InternalQueryOptions);
  if (destination.to === 'unchanged' || !level) return query(options);
  switch (destination.to) {
    case 'separateConnection':
      return query({ ...options, transaction: null });
    case 'joinLevel':
      return joinLevel(level, destination, { text: facts.text, options }, query);
    case 'openLevel':
      return level.open().then((transaction) => sequelize.query(text as string, { ...options, transaction }));
    case 'connectionQueue': {
      const openLevel = level.transaction ? level : (namedLevel as TransactionLevel);
      const { writes } = destination;
      const around: AroundQuery = (_, send) => openLevel.send(send, { writes, waitsForSavepoints: false });
      return query({ ...options, [AROUND]: around });
    }
  }
}

async function sendBegin(sequelize: Sequelize, options: InternalQueryOptions): Promise<unknown> {
  const { defersStatements } = insideTransaction(options.transaction as Transaction).options;
  return [[], await run(sequelize, BEGIN, options, defersStatements ? { defers: { kind: 'begin' } } : {})];
}

function inspectQuery(sequelize: Sequelize, args: QueryArguments) {
  const { text, options } = args;
  const fromCls = clsTransaction(sequelize);
  const transaction = options?.transaction === null ? undefined : (options?.transaction ?? fromCls);
  const namedLevel = TransactionLevel.find(transaction);
  const isUnknown = transaction && !namedLevel;
  const level = isUnknown ? undefined : innermost(ambientLevel(sequelize), namedLevel);
  const facts: QueryFacts = {
    sender: senderOf(args),
    transaction: describeTransactionOption(options?.transaction, fromCls),
    transactionIsLive: namedLevel !== undefined && !namedLevel.isClosed,
    usesCls: Boolean(clsNamespace()),
    text: typeof text === 'string' ? text : String((text as { query?: string } | null)?.query),
    hasSelectType: options?.type === QueryTypes.SELECT,
    locksRows: Boolean(options?.lock),
    completesTransaction: Boolean(options?.completesTransaction),
    level: level ? describeLevel(level) : undefined,
  };
  return { facts, level, namedLevel };
}

function senderOf({ text, options }: QueryArguments): QueryFacts['sender'] {
  if (options?.[AROUND]) return 'library';
  if (!isAtBoundary()) return 'app';
  // Sequelize begins our transactions, so that the app's wrappers of `sequelize.transaction` see them.
  return text === BEGIN.text && options?.transaction ? 'begin' : 'boundary';
}

function describeTransactionOption(
  option: Transaction | null | undefined,
  fromCls: Transaction | undefined,
): QueryFacts['transaction'] {
  if (option === null) return 'null';
  if (!option) return fromCls ? 'fromCls' : 'none';
  return option === fromCls ? 'sameAsCls' : 'named';
}

function describeLevel({ belongsToCall, transaction, isClosed, isLongOver }: TransactionLevel): LevelFacts {
  return { belongsToCall, hasBegun: transaction !== undefined, isClosed, isLongOver };
}

function joinLevel(
  level: TransactionLevel,
  destination: JoinLevel,
  { text, options }: { text: string; options?: InternalQueryOptions },
  query: SendQuery,
): Promise<unknown> {
  const sendWithoutTransaction = () => {
    if (!destination.isTransactionControl) return query({ ...options, transaction: null });
    // `findOrCreate` begins a savepoint in the transaction that it is given. After the commit it needs none.
    if (text.startsWith('SAVEPOINT')) return [];
    throw outlivedError();
  };
  const sender: StatementSender<unknown> = async (transaction, schedule) => {
    if (!transaction || !schedule) return sendWithoutTransaction();
    const around: AroundQuery = (_, send) =>
      schedule(destination.inSavepoint ? () => inQuerySavepoint(transaction, send) : send);
    const result = await query({ ...options, transaction, [AROUND]: around });
    if (destination.isUnnamedWrite) level.noteUnnamedWrite();
    return result;
  };
  return sendInLevel(level, destination, sender);
}
