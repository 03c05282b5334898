import type { Sequelize } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { acquireMs } from '../internals.js';

export interface Deferred {
  readonly promise: Promise<void>;
  resolve(): void;
}

export function deferred(): Deferred {
  let resolve!: () => void;
  const promise = new Promise<void>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/** A condition variable: whoever waits looks at its condition again after each `notify`. */
export class ChangeSignal {
  private next?: Deferred;

  notify(): void {
    this.next?.resolve();
    this.next = undefined;
  }

  async waitWhile(isBlocked: () => boolean): Promise<void> {
    while (isBlocked()) {
      this.next ??= deferred();
      await this.next.promise;
    }
  }
}

/**
 * A savepoint may itself be waiting for whatever waits for it, a deadlock that PostgreSQL cannot see. So a wait for
 * one fails after `pool.acquire`, as a wait for a connection does.
 */
export function withAcquireTimeout(sequelize: Sequelize, waiting: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(timeoutError()), acquireMs(sequelize));
    waiting.then(resolve).finally(() => clearTimeout(timer));
  });
}

const timeoutError = () =>
  new CrudError(
    'INTERNAL',
    'A transaction within a write has not ended in time: await it, or begin it with transaction: null',
  );
