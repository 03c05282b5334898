import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { translate } from '../../errors/translate.js';
import { processWide } from '../../util/process-state.js';
import { acquireMs, insideTransaction } from '../internals.js';
import { enqueue } from '../wire/queue.js';
import { atBoundary } from './ambient.js';
import { beginSavepoint, endSavepoint, endTransaction, type Outcome, outlived } from './boundaries.js';

type AfterCommit = (transaction: Transaction) => void | Promise<void>;

export interface LevelOptions {
  /** Whether it belongs to one call of ours, so that the queries of the app's code in that call join it. */
  adopts?: boolean;
  /** Whether it changes settings, under which no statement from outside it may run. */
  hasSettings?: boolean;
  /** Whether the app has begun it through Sequelize, where a query that does not name a transaction is no part of it. */
  isByName?: boolean;
  /** Sequelize's options. */
  begin?: TransactionOptions;
}

const LATEST_MS = 2000;

const levels = processWide('levels', () => new WeakMap<Transaction, TransactionLevel>());

function deferred() {
  let resolve!: () => void;
  const promise = new Promise<void>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/**
 * One level of a transaction: the transaction itself, or a savepoint in its parent. It touches the
 * database only when opened. Savepoints nest strictly, so a level's children take turns.
 */
export class TransactionLevel {
  /** Set once the level is open. */
  transaction?: Transaction;
  /** Told of the transaction when the level opens. */
  onOpen?: (transaction: Transaction) => void;
  /** Whether the app ends it by hand. No context tells what belongs to it, so all its parent's work runs in it. */
  isUnmanaged = false;
  /** Whether some of that work has written, and would be lost with this level. */
  holdsParentWork = false;
  /** Why it must not commit. */
  failure?: Error;
  /** How many savepoints in it are open or waiting. */
  children = 0;
  /** Of an outermost level: how many statements have been sent in it. */
  sent = 0;
  /** Of an outermost level: whether the app may have run SQL of its own in it, such as `SET LOCAL`. */
  hasRawQueries = false;
  private endedAt = Number.POSITIVE_INFINITY;
  private decided?: Outcome;
  private opening?: Promise<Transaction>;
  private ending?: Promise<void>;
  /** Set once it takes no new work, and resolved once its outcome is known. */
  private closed?: ReturnType<typeof deferred>;
  private turns: Promise<void> = Promise.resolve();
  private activeChild?: TransactionLevel;
  private endTurn?: () => void;
  private change?: ReturnType<typeof deferred>;
  private readonly afterCommit: AfterCommit[] = [];

  constructor(
    readonly sequelize: Sequelize,
    public parent?: TransactionLevel,
    private readonly options: LevelOptions = {},
  ) {}

  /** The level of any transaction, also of one that the app began and will end itself. */
  static of(transaction: Transaction): TransactionLevel {
    const known = levels.get(transaction);
    if (known) return known;
    const { sequelize, finished, _afterCommitHooks } = insideTransaction(transaction);
    const level = new TransactionLevel(sequelize);
    level.transaction = transaction;
    level.hasRawQueries = true;
    level.opening = Promise.resolve(transaction);
    if (!finished) {
      // Sequelize calls it finished as soon as it has sent the COMMIT.
      const closed = deferred();
      _afterCommitHooks.unshift(closed.resolve);
      const get = () => (insideTransaction(transaction).finished === 'commit' ? closed : undefined);
      Object.defineProperty(level, 'closed', { get });
    }
    levels.set(transaction, level);
    return level;
  }

  /** The level of a transaction that the library knows of, or of the one around a savepoint of Sequelize's. */
  static find(transaction: Transaction | undefined): TransactionLevel | undefined {
    return transaction && (levels.get(transaction) ?? TransactionLevel.find(insideTransaction(transaction).parent));
  }

  /** How the level has ended, if it or one around it has. */
  get outcome(): Outcome | undefined {
    if (this.decided) return this.decided;
    if (this.transaction) return insideTransaction(this.transaction).finished ?? this.parent?.outcome;
    // Until it opens, it can still move out of a parent that has committed.
    return this.parent?.outcome === 'rollback' ? 'rollback' : undefined;
  }

  /** Whether it has ended, or is about to. */
  get isClosed(): boolean {
    return this.closed !== undefined || this.outcome !== undefined;
  }

  /** Whether work that comes now is more likely another's: a queue that a hook has started keeps the hook's context. */
  get isLongOver(): boolean {
    return performance.now() - this.root.endedAt > LATEST_MS;
  }

  /** Whether a statement can be sent in it. */
  get takesWork(): boolean {
    return this.transaction !== undefined && !this.host.isClosed;
  }

  get root(): TransactionLevel {
    return this.parent?.root ?? this;
  }

  get adopts(): boolean {
    return this.options.adopts === true || this.parent?.adopts === true;
  }

  get isUnderSettings(): boolean {
    return this.options.hasSettings === true || this.parent?.isUnderSettings === true;
  }

  get isolationLevel(): string {
    const { transaction } = this.root;
    return (transaction && insideTransaction(transaction).options.isolationLevel) ?? 'READ COMMITTED';
  }

  isWithin(level: TransactionLevel): boolean {
    return this === level || (this.parent?.isWithin(level) ?? false);
  }

  open(): Promise<Transaction> {
    if (this.outcome) return Promise.reject(outlived());
    this.opening ??= this.begin().catch((error) => {
      this.endTurn?.();
      throw translate(error);
    });
    return this.opening;
  }

  /**
   * The innermost open level that work begun in this one belongs in now. Work that was not awaited first waits for the
   * outcome. It is then free of a level that has committed, and may not write after one that was rolled back.
   */
  async current(writes: boolean): Promise<TransactionLevel | undefined> {
    if (!this.transaction && !this.outcome) await this.opening;
    if (this.takesWork) return this;
    if (this.isClosed) await this.outcomeKnown();
    if (writes && this.outcome === 'rollback') throw outlived();
    return this.parent?.current(writes);
  }

  /**
   * Sends a statement of this open level. With `alone` it first waits for the level's savepoints, since the rollback
   * of one would undo it.
   */
  async send<T>(send: () => Promise<T>, { alone, writes }: { alone: boolean; writes: boolean }): Promise<T> {
    const mustWait = () => (alone && this.host.children > 0) || this.hasSettingsBelow;
    while (mustWait()) await this.waitWhile(mustWait);
    if (!this.takesWork) throw outlived();
    if (writes) this.noteWrite();
    this.root.sent++;
    return enqueue(insideTransaction(this.transaction as Transaction).connection, send);
  }

  /** Resolves when the savepoints that are open or waiting now have ended. */
  settled(): Promise<void> {
    return this.turns;
  }

  /** Resolves when it has no savepoints. */
  async idle(): Promise<void> {
    while (this.children > 0) await this.waitWhile(() => this.children > 0);
  }

  /** Notes that a write has run here which named no transaction, and which a rollback here must not undo in silence. */
  noteUnnamedWrite(): void {
    if (!this.options.isByName) return;
    this.holdsParentWork = true;
    this.parent?.noteUnnamedWrite();
  }

  /** Hands the open level to the app, which will end it by hand. */
  unmanage(): void {
    this.isUnmanaged = true;
    this.announce();
  }

  /** Takes no new work, and resolves when the savepoints that it has have ended. */
  async drain(): Promise<void> {
    this.closed ??= deferred();
    await this.idle();
  }

  /** Ends the level. A commit resolves only if the work is kept, and an outermost one yields its `afterCommit` work. */
  async end(outcome: Outcome): Promise<AfterCommit[]> {
    if (!this.ending) {
      this.closed ??= deferred();
      this.decided = this.failure ? 'rollback' : outcome;
      this.ending = this.finish(this.decided).finally(() => {
        this.endTurn?.();
        this.endedAt = performance.now();
        this.closed?.resolve();
      });
    } else if (outcome === 'commit') throw this.failure ?? outlived();
    await this.ending;
    if (outcome === 'commit' && this.failure) throw this.failure;
    return outcome === 'commit' && !this.parent ? this.afterCommit : [];
  }

  /** Where this level's work runs: in itself, unless an unmanaged savepoint is open in it. */
  private get host(): TransactionLevel {
    const child = this.activeChild;
    return child?.isUnmanaged && !child.host.isClosed ? child.host : this;
  }

  private get hasSettingsBelow(): boolean {
    return this.activeChild?.options.hasSettings === true || this.activeChild?.hasSettingsBelow === true;
  }

  private noteWrite(): void {
    for (let level = this.host; level !== this; level = level.parent as TransactionLevel) level.holdsParentWork = true;
  }

  private async outcomeKnown(): Promise<void> {
    await (this.closed ? this.closed.promise : this.parent?.outcomeKnown());
  }

  private async waitWhile(isBlocked: () => boolean): Promise<void> {
    const changes = async () => {
      while (isBlocked()) {
        this.root.change ??= deferred();
        await this.root.change.promise;
      }
    };
    await this.bounded(changes());
  }

  /** A savepoint may itself be waiting for whatever waits for it. That fails as late as a wait for a connection does. */
  private bounded(waiting: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(stuck()), acquireMs(this.sequelize));
      waiting.then(resolve).finally(() => clearTimeout(timer));
    });
  }

  private announce(): void {
    this.root.change?.resolve();
    this.root.change = undefined;
  }

  private async begin(): Promise<Transaction> {
    const { sequelize, options } = this;
    const outer = await this.enterParent();
    const isolation = options.begin?.isolationLevel;
    if (outer && isolation && isolation !== this.isolationLevel) {
      throw new CrudError(
        'INTERNAL',
        `A nested transaction cannot be ${isolation} inside one that is ${this.isolationLevel}`,
      );
    }
    const transaction = await (outer
      ? beginSavepoint(sequelize, outer, options.begin)
      : atBoundary(() => sequelize.transaction({ ...options.begin, transaction: null })));

    transaction.afterCommit = (work) => void this.afterCommit.push(work);
    levels.set(transaction, this);
    this.transaction = transaction;
    this.onOpen?.(transaction);
    if (outer && options.begin?.deferrable) await insideTransaction(transaction).setDeferrable();
    return transaction;
  }

  /** Waits for its turn in the parent, or in whichever level has taken the parent's place. */
  private async enterParent(): Promise<Transaction | undefined> {
    while (this.parent && !this.parent.takesWork) {
      if (this.parent.isClosed) this.parent = await this.parent.current(true);
      else await this.parent.open();
    }
    if (!this.parent) return undefined;
    this.parent.noteWrite();
    const parent = this.parent.host;
    const [before, turn] = [parent.turns, deferred()];
    this.parent = parent;
    parent.children++;
    parent.turns = turn.promise;
    this.endTurn = () => {
      this.endTurn = undefined;
      parent.children--;
      if (parent.activeChild === this) parent.activeChild = undefined;
      // If it has given up waiting, the next must still wait for those before it.
      void before.then(turn.resolve);
      this.announce();
    };
    await (parent.adopts && parent.children > 1 ? this.bounded(before) : before);
    if (parent.outcome) throw outlived();
    parent.activeChild = this;
    return parent.transaction;
  }

  private async finish(outcome: Outcome): Promise<void> {
    const transaction = (await this.opening?.catch(() => undefined)) ?? this.transaction;
    if (!transaction) return;
    // A child that is still at work was not awaited. Half of its writes must not be kept.
    await this.activeChild?.end('rollback').catch(() => undefined);
    const outer = this.parent?.transaction;
    try {
      await (outer ? endSavepoint(outer, transaction, outcome) : endTransaction(transaction, outcome));
    } catch (error) {
      this.decided = 'rollback';
      throw translate(error);
    } finally {
      if (this.parent && this.holdsParentWork && this.decided === 'rollback') this.parent.failure ??= lostWork();
    }
    if (outer && outcome === 'commit') for (const work of this.afterCommit) outer.afterCommit(work);
  }
}

const lostWork = () =>
  new CrudError(
    'INTERNAL',
    "A hook's transaction was rolled back with writes that did not name it: pass it to them, or transaction: null",
  );

const stuck = () =>
  new CrudError(
    'INTERNAL',
    'A transaction within a write has not ended in time: await it, or begin it with transaction: null',
  );
