import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { CrudError } from '../../errors/crud-error.js';
import { translate } from '../../errors/translate.js';
import { processWide } from '../../util/process-state.js';
import { insideTransaction } from '../internals.js';
import { enqueue } from '../wire/queue.js';
import { atBoundary } from './ambient.js';
import type { BeginOptions } from './boundaries.js';
import { beginSavepoint, endSavepoint, endTransaction, type Outcome, outlivedError } from './boundaries.js';
import { hasOutcome, type LevelEvent, nextState, openingOf, UNOPENED } from './level-state.js';
import { type QueueTicket, SavepointQueue } from './savepoint-queue.js';
import { ChangeSignal, deferred, withAcquireTimeout } from './waiting.js';

type AfterCommit = (transaction: Transaction) => void | Promise<void>;

export interface LevelOptions {
  /** Whether it belongs to one call of ours, so that the queries of that call's hooks join it. */
  belongsToCall?: boolean;
  /** Whether it changes settings, under which no statement from outside it may run. */
  hasSettings?: boolean;
  /** Whether it is a hook's `sequelize.transaction()`, where a query that does not name it is meant as no part of it. */
  isHookTransaction?: boolean;
  /**
   * Whether its BEGIN, SAVEPOINT and RELEASE may wait for the next statement. Their failures are then late, so this is
   * only for a transaction that stands or falls with one call.
   */
  defersStatements?: boolean;
  /** Sequelize's options. */
  begin?: TransactionOptions;
}

export interface SendOptions {
  /** Whether the statement may write or take a row lock. */
  writes: boolean;
  /** Whether it waits until the level has no savepoint, whose rollback would undo it. */
  waitsForSavepoints: boolean;
}

/** How long after a transaction's end a query in its context still counts as work that was not awaited. */
const LATE_WORK_MS = 2000;

const levels = processWide('levels', () => new WeakMap<Transaction, TransactionLevel>());

/**
 * One level of a transaction: the transaction itself, or a savepoint in its parent. It touches the database only when
 * opened. Its states are in `level-state.ts`.
 *
 * Members are `private`, not `#private`, since another copy of the library in the process works on the same levels.
 */
export class TransactionLevel {
  private state = UNOPENED;
  private readonly savepoints = new SavepointQueue<TransactionLevel>();
  /** Its place among its parent's savepoints. */
  private ticket?: QueueTicket;
  private readonly afterCommit: AfterCommit[] = [];
  private openListener?: (transaction: Transaction) => void;
  /** Whether the app ends it by hand. No context tells what belongs to it, so all its parent's work runs in it. */
  private isUnmanaged = false;
  /** Whether some of that work has written, and would be lost with this level. */
  private holdsParentWrites = false;
  /** Why it must not commit. */
  private failure?: Error;
  /** About the whole transaction, so only that of the outermost level is used. */
  private readonly activity = { statementCount: 0, hasRawQueries: false, savepointChanges: new ChangeSignal() };

  constructor(
    readonly sequelize: Sequelize,
    private parentLevel?: TransactionLevel,
    private readonly options: LevelOptions = {},
  ) {}

  /** The level of any transaction, also of one that the app began and will end itself. */
  static of(transaction: Transaction): TransactionLevel {
    const known = levels.get(transaction);
    if (known) return known;
    const { sequelize, finished, _afterCommitHooks } = insideTransaction(transaction);
    // Sequelize calls it finished as soon as it has sent the COMMIT, so only an `afterCommit` tells of the answer.
    const committed = deferred();
    if (finished) committed.resolve();
    else _afterCommitHooks.unshift(committed.resolve);
    const level = new TransactionLevel(sequelize);
    level.state = { name: 'external', transaction, opened: Promise.resolve(transaction), committed: committed.promise };
    level.noteRawQuery();
    levels.set(transaction, level);
    return level;
  }

  /** The level of a transaction that the library knows of, or of the one around a savepoint of Sequelize's. */
  static find(transaction: Transaction | undefined): TransactionLevel | undefined {
    if (!transaction) return undefined;
    return levels.get(transaction) ?? TransactionLevel.find(insideTransaction(transaction).parent);
  }

  /** It can change until the level opens: see `enterParent`. */
  get parent(): TransactionLevel | undefined {
    return this.parentLevel;
  }

  get root(): TransactionLevel {
    return this.parentLevel?.root ?? this;
  }

  /** There is one once the level has opened. */
  get transaction(): Transaction | undefined {
    return this.state.transaction;
  }

  /** How the level has ended, if it or one around it has. */
  get outcome(): Outcome | undefined {
    const { state, parent } = this;
    if (hasOutcome(state)) return state.outcome;
    if (state.transaction) return insideTransaction(state.transaction).finished ?? parent?.outcome;
    // Until it opens, it can still move out of a parent that has committed.
    return parent?.outcome === 'rollback' ? 'rollback' : undefined;
  }

  /** Whether it has ended, or is about to. */
  get isClosed(): boolean {
    return this.state.name === 'draining' || this.outcome !== undefined;
  }

  /** Whether work that comes now is more likely another's: a queue that a hook has started keeps the hook's context. */
  get isLongOver(): boolean {
    const { state } = this.root;
    return state.name === 'ended' && performance.now() - state.endedAt > LATE_WORK_MS;
  }

  get acceptsStatements(): boolean {
    return this.transaction !== undefined && !this.receivingLevel.isClosed;
  }

  /** Whether a savepoint is open in it, or waits to be. */
  get hasSavepoints(): boolean {
    return this.savepoints.size > 0;
  }

  /** Whether it, or a level around it, belongs to one call of ours. */
  get belongsToCall(): boolean {
    return this.options.belongsToCall === true || this.parent?.belongsToCall === true;
  }

  get defersStatements(): boolean {
    return this.options.defersStatements === true;
  }

  get isUnderSettings(): boolean {
    return this.options.hasSettings === true || this.parent?.isUnderSettings === true;
  }

  get isolationLevel(): string {
    const { transaction } = this.root;
    const chosen = transaction ? insideTransaction(transaction).options.isolationLevel : undefined;
    return chosen ?? 'READ COMMITTED';
  }

  /** How many statements have been sent in the whole transaction. */
  get statementCount(): number {
    return this.root.activity.statementCount;
  }

  /** Whether the app may have run raw SQL, such as `SET LOCAL`, anywhere in the transaction. */
  get hasRawQueries(): boolean {
    return this.root.activity.hasRawQueries;
  }

  isWithin(level: TransactionLevel): boolean {
    return this === level || (this.parent?.isWithin(level) ?? false);
  }

  /** Sends BEGIN or SAVEPOINT, once, after opening the levels around it. */
  open(): Promise<Transaction> {
    if (this.outcome) return Promise.reject(outlivedError());
    const opening = openingOf(this.state);
    if (opening) return opening;
    const opened = this.begin().catch((error) => {
      this.leaveParent();
      throw translate(error);
    });
    this.transition({ name: 'open', opened });
    return opened;
  }

  /** Sets the one listener that is told of the transaction when the level opens. */
  onOpen(listener: (transaction: Transaction) => void): void {
    this.openListener = listener;
  }

  /**
   * The innermost open level that work begun in this one belongs in now. Work that was not awaited first waits for the
   * outcome. It is then free of a level that has committed, and may not write after one that was rolled back.
   */
  async current({ writes }: { writes: boolean }): Promise<TransactionLevel | undefined> {
    if (!this.transaction && !this.outcome) await openingOf(this.state);
    if (this.acceptsStatements) return this;
    if (this.isClosed) await this.outcomeKnown();
    if (writes && this.outcome === 'rollback') throw outlivedError();
    return this.parent?.current({ writes });
  }

  /** Queues a statement of this open level on its connection. None may run under the settings of a savepoint. */
  async send<T>(send: () => Promise<T>, { waitsForSavepoints, writes }: SendOptions): Promise<T> {
    const mustWait = () => (waitsForSavepoints && this.receivingLevel.hasSavepoints) || this.hasSettingsBelow;
    while (mustWait()) await this.waitWhile(mustWait);
    if (!this.acceptsStatements) throw outlivedError();
    if (writes) this.noteWrite();
    this.root.activity.statementCount++;
    return enqueue(insideTransaction(this.transaction as Transaction).connection, send);
  }

  /** Resolves when the savepoints that are open or waiting now have ended. */
  queuedSavepointsEnded(): Promise<void> {
    return this.savepoints.tail;
  }

  /** Resolves when it has no savepoints, counting those that come meanwhile. */
  async allSavepointsEnded(): Promise<void> {
    while (this.hasSavepoints) await this.waitWhile(() => this.hasSavepoints);
  }

  noteRawQuery(): void {
    this.root.activity.hasRawQueries = true;
  }

  /** Notes that a write has run here which named no transaction, and which a rollback here must not undo in silence. */
  noteUnnamedWrite(): void {
    if (!this.options.isHookTransaction) return;
    this.holdsParentWrites = true;
    this.parent?.noteUnnamedWrite();
  }

  /** Turns a later commit into a rollback, which throws `error`. */
  forbidCommit(error: Error): void {
    this.failure = error;
  }

  /** Hands the open level to the app, which will end it by hand. */
  unmanage(): void {
    this.isUnmanaged = true;
    this.root.activity.savepointChanges.notify();
  }

  /** Takes no new work, and resolves when the savepoints that it has have ended. */
  async drain(): Promise<void> {
    this.transition({ name: 'drain', outcomeKnown: deferred() });
    await this.allSavepointsEnded();
  }

  /** Ends the level. A commit resolves only if the work is kept, and an outermost one yields its `afterCommit` work. */
  async end(outcome: Outcome): Promise<AfterCommit[]> {
    const { state } = this;
    if (hasOutcome(state) && outcome === 'commit') throw this.failure ?? outlivedError();
    await (hasOutcome(state) ? state.finished : this.startEnding(this.failure ? 'rollback' : outcome));
    if (outcome === 'rollback') return [];
    if (this.failure) throw this.failure;
    return this.parent ? [] : this.afterCommit;
  }

  private transition(event: LevelEvent): void {
    this.state = nextState(this.state, event);
  }

  /** Where this level's statements really run: in itself, unless an unmanaged savepoint is open in it. */
  private get receivingLevel(): TransactionLevel {
    const child = this.savepoints.active;
    if (!child?.isUnmanaged) return this;
    const receiving = child.receivingLevel;
    return receiving.isClosed ? this : receiving;
  }

  private get hasSettingsBelow(): boolean {
    const child = this.savepoints.active;
    return child !== undefined && (child.options.hasSettings === true || child.hasSettingsBelow);
  }

  /** Tells each unmanaged savepoint that a write of this level is about to run in it. */
  private noteWrite(): void {
    for (let level = this.receivingLevel; level !== this; level = level.parent as TransactionLevel) {
      level.holdsParentWrites = true;
    }
  }

  /** Of a closed level: resolves when PostgreSQL has answered the statement that has closed it. */
  private async outcomeKnown(): Promise<void> {
    const { state } = this;
    switch (state.name) {
      case 'ended':
        return;
      case 'draining':
      case 'ending':
        await state.outcomeKnown.promise;
        return;
      case 'external':
        if (this.outcome === 'commit') await state.committed;
        return;
      default:
        await this.parent?.outcomeKnown();
    }
  }

  private waitWhile(isBlocked: () => boolean): Promise<void> {
    return withAcquireTimeout(this.sequelize, this.root.activity.savepointChanges.waitWhile(isBlocked));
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
    const begin: BeginOptions = { ...options.begin, defersStatements: options.defersStatements };
    const transaction = await (outer
      ? beginSavepoint(sequelize, outer, begin)
      : atBoundary(() => sequelize.transaction({ ...begin, transaction: null })));

    transaction.afterCommit = (callback) => void this.afterCommit.push(callback);
    levels.set(transaction, this);
    this.transition({ name: 'begun', transaction });
    this.openListener?.(transaction);
    if (outer && options.begin?.deferrable) await insideTransaction(transaction).setDeferrable();
    return transaction;
  }

  /**
   * Waits in the parent's queue of savepoints, and gives the transaction to make a savepoint in. If the parent has
   * committed, whichever level is still open around it takes its place; with none, this level becomes a transaction.
   */
  private async enterParent(): Promise<Transaction | undefined> {
    while (this.parentLevel && !this.parentLevel.acceptsStatements) {
      if (this.parentLevel.isClosed) this.parentLevel = await this.parentLevel.current({ writes: true });
      else await this.parentLevel.open();
    }
    if (!this.parentLevel) return undefined;
    this.parentLevel.noteWrite();
    const parent = this.parentLevel.receivingLevel;
    const ticket = parent.savepoints.join(this);
    this.parentLevel = parent;
    this.ticket = ticket;
    // Within a call, the savepoint before this one may be a hook's that waits for it.
    const mayDeadlock = parent.belongsToCall && parent.savepoints.size > 1;
    await (mayDeadlock ? withAcquireTimeout(this.sequelize, ticket.ready) : ticket.ready);
    if (parent.outcome) throw outlivedError();
    ticket.activate();
    return parent.transaction;
  }

  private leaveParent(): void {
    if (!this.ticket) return;
    this.ticket.leave();
    this.root.activity.savepointChanges.notify();
  }

  private startEnding(outcome: Outcome): Promise<void> {
    const { state } = this;
    const outcomeKnown = state.name === 'draining' ? state.outcomeKnown : deferred();
    const finished = this.finish(outcome, openingOf(state)).finally(outcomeKnown.resolve);
    this.transition({ name: 'end', outcome, finished, outcomeKnown });
    return finished;
  }

  private async finish(intended: Outcome, opening: Promise<Transaction> | undefined): Promise<void> {
    // Whoever has asked to open it gets that error.
    await opening?.catch(() => undefined);
    const { transaction } = this;
    let outcome = intended;
    try {
      if (transaction) await this.sendEnd(transaction, intended);
    } catch (error) {
      outcome = 'rollback';
      throw translate(error);
    } finally {
      if (transaction) this.reportToParent(outcome);
      this.transition({ name: 'finished', outcome, endedAt: performance.now() });
      this.leaveParent();
    }
  }

  private async sendEnd(transaction: Transaction, outcome: Outcome): Promise<void> {
    // A savepoint that is still at work was not awaited. Half of its writes must not be kept.
    await this.savepoints.active?.end('rollback').catch(() => undefined);
    const outer = this.parent?.transaction;
    await (outer ? endSavepoint(outer, transaction, outcome) : endTransaction(transaction, outcome));
  }

  /** A released savepoint hands on its `afterCommit` callbacks. One rolled back with its parent's writes dooms it. */
  private reportToParent(outcome: Outcome): void {
    const { parent } = this;
    if (!parent) return;
    if (outcome === 'commit') {
      for (const callback of this.afterCommit) parent.transaction?.afterCommit(callback);
    } else if (this.holdsParentWrites) {
      parent.failure ??= lostWritesError();
    }
  }
}

const lostWritesError = () =>
  new CrudError(
    'INTERNAL',
    "A hook's transaction was rolled back with writes that did not name it: pass it to them, or transaction: null",
  );
