import { AsyncLocalStorage } from 'node:async_hooks';
import type { Sequelize, Transaction } from 'sequelize';
import { CrudError } from '../errors/crud-error.js';
import { clsNamespace, insideTransaction } from '../model/internals.js';
import { Frame, outlived } from './frame.js';

// One process may load both the ES and the CommonJS build, and a call through either must join the same transaction.
const STORAGE = Symbol.for('trpc-sequelize.frames');
const shared = globalThis as { [STORAGE]?: AsyncLocalStorage<ReadonlyMap<Sequelize, Frame>> };
shared[STORAGE] ??= new AsyncLocalStorage();

/** Each Sequelize instance's innermost frame in the current asynchronous context. */
const storage = shared[STORAGE];

export const ambientFrame = (sequelize: Sequelize): Frame | undefined => storage.getStore()?.get(sequelize);

/** The frame that a call belongs in: that of `given`, none for `null`, and otherwise the one in progress. */
export function currentFrame(sequelize: Sequelize, given?: Transaction | null): Frame | undefined {
  if (given === null) return undefined;
  if (given && insideTransaction(given).sequelize !== sequelize) {
    throw new CrudError('INTERNAL', "The transaction belongs to another Sequelize instance than the model's");
  }
  const fromCls = clsNamespace()?.get('transaction');
  const transaction = given ?? (fromCls && insideTransaction(fromCls).sequelize === sequelize ? fromCls : undefined);
  const named = transaction && Frame.of(transaction);
  if (given && named?.outcome) throw outlived();

  const ambient = ambientFrame(sequelize);
  // Inside a savepoint, naming the outer transaction still means the savepoint: there is one connection.
  let frame = !named || (ambient && !ambient.outcome && ambient.isWithin(named)) ? ambient : named;
  // Work left over from a commit is free of it. Work left over from a rollback stays, and may not write.
  while (frame?.outcome === 'commit') frame = frame.parent;
  return frame;
}

/** Runs `work` with `frame` in progress, then commits it, or rolls it back on a throw. */
export async function runFrame<T>(frame: Frame, work: () => Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await storage.run(new Map(storage.getStore()).set(frame.sequelize, frame), () => withCls(frame, work));
  } catch (error) {
    await frame.end('rollback').catch(() => undefined);
    throw error;
  }
  for (const afterCommit of await frame.end('commit')) await afterCommit(frame.transaction as Transaction);
  return result;
}

/** Where the app uses Sequelize's CLS, its own queries and those of its hooks join the frame too. */
function withCls<T>(frame: Frame, work: () => Promise<T>): Promise<T> {
  const namespace = clsNamespace();
  if (!namespace) return work();
  return new Promise((resolve) => {
    namespace.run(() => {
      frame.onOpen = namespace.bind((transaction: Transaction) => namespace.set('transaction', transaction));
      resolve(work());
    });
  });
}
