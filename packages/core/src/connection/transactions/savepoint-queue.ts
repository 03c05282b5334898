import { deferred } from './waiting.js';

/** One savepoint's place in a queue. */
export interface QueueTicket {
  /** Resolves when those before it have left. */
  readonly ready: Promise<void>;
  /** Marks it as the savepoint that is open. */
  activate(): void;
  /** Lets the next one in. A second call does nothing. */
  leave(): void;
}

/** The savepoints directly in one level. On one connection they nest strictly, so siblings open one after another. */
export class SavepointQueue<Level> {
  private count = 0;
  private activeLevel?: Level;
  private lastLeft: Promise<void> = Promise.resolve();

  /** How many are open or waiting. */
  get size(): number {
    return this.count;
  }

  /** The one that is open. */
  get active(): Level | undefined {
    return this.activeLevel;
  }

  /** Resolves when those that are in the queue now have left. */
  get tail(): Promise<void> {
    return this.lastLeft;
  }

  join(level: Level): QueueTicket {
    const ready = this.lastLeft;
    const left = deferred();
    let hasLeft = false;
    this.count++;
    this.lastLeft = left.promise;
    return {
      ready,
      activate: () => {
        this.activeLevel = level;
      },
      leave: () => {
        if (hasLeft) return;
        hasLeft = true;
        this.count--;
        if (this.activeLevel === level) this.activeLevel = undefined;
        // If it has given up waiting, the next must still wait for those before it.
        void ready.then(left.resolve);
      },
    };
  }
}
