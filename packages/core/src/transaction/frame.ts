import type { Sequelize, Transaction } from 'sequelize';
import { CrudError } from '../errors/crud-error.js';
import { translate } from '../errors/translate.js';
import { insideTransaction } from '../model/internals.js';
import { beginSavepoint, endSavepoint, endTransaction, type Outcome } from './boundaries.js';

type AfterCommit = (transaction: Transaction) => void | Promise<void>;

export const outlived = () =>
  new CrudError('INTERNAL', 'This work has outlived its transaction: await it inside, or pass transaction: null');

const frames = new WeakMap<Transaction, Frame>();

/**
 * One level of a transaction: the transaction itself, or a savepoint in its parent. It touches the
 * database only when opened. Savepoints nest strictly, so a frame's children take turns.
 */
export class Frame {
  /** Set once the frame is open. */
  transaction?: Transaction;
  /** Whether it is a write of ours, in which the queries of the model's own code belong too. */
  isWrite = false;
  /** Told of the transaction when the frame opens. */
  onOpen?: (transaction: Transaction) => void;
  private decided?: Outcome;
  private opening?: Promise<Transaction>;
  private ending?: Promise<void>;
  private turns: Promise<void> = Promise.resolve();
  private children = 0;
  private activeChild?: Frame;
  private endTurn?: () => void;
  private readonly afterCommit: AfterCommit[] = [];

  constructor(
    readonly sequelize: Sequelize,
    readonly parent?: Frame,
    private readonly isolationLevel?: Transaction.ISOLATION_LEVELS,
  ) {}

  /** The frame of any transaction, also of one that the app began and will end itself. */
  static of(transaction: Transaction): Frame {
    let frame = frames.get(transaction);
    if (!frame) {
      frame = new Frame(insideTransaction(transaction).sequelize);
      frame.transaction = transaction;
      frame.opening = Promise.resolve(transaction);
      frames.set(transaction, frame);
    }
    return frame;
  }

  /** How the frame has ended, if it or one around it has. */
  get outcome(): Outcome | undefined {
    const finished = this.transaction && insideTransaction(this.transaction).finished;
    return this.decided ?? finished ?? this.parent?.outcome;
  }

  get root(): Frame {
    return this.parent?.root ?? this;
  }

  isWithin(frame: Frame): boolean {
    return this === frame || (this.parent?.isWithin(frame) ?? false);
  }

  open(): Promise<Transaction> {
    if (this.outcome) return Promise.reject(outlived());
    this.opening ??= this.begin().catch((error) => {
      this.endTurn?.();
      throw translate(error);
    });
    return this.opening;
  }

  /** The transaction that a read belongs in: the innermost one that is open. Reading opens none. */
  async reader(): Promise<Transaction | undefined> {
    const own = this.outcome ? undefined : this.transaction;
    if (own) return own;
    const opened = !this.outcome && (await this.opening);
    return opened || this.parent?.reader();
  }

  /** Whether a savepoint in it is open or waiting. A statement sent now might be rolled back with that one. */
  get isBusy(): boolean {
    return this.children > 0;
  }

  /** Resolves when the savepoints that are open or waiting now have ended. */
  settled(): Promise<void> {
    return this.turns;
  }

  /** Ends the frame. A commit resolves only if the work is kept, and an outermost one yields its `afterCommit` work. */
  async end(outcome: Outcome): Promise<AfterCommit[]> {
    if (!this.ending) {
      this.decided = outcome;
      this.ending = this.finish(outcome).finally(() => this.endTurn?.());
    } else if (outcome === 'commit') throw outlived();
    await this.ending;
    return outcome === 'commit' && !this.parent ? this.afterCommit : [];
  }

  private async begin(): Promise<Transaction> {
    const { parent, sequelize, isolationLevel } = this;
    let transaction: Transaction;
    if (parent) {
      const outer = await parent.open();
      const level = insideTransaction(parent.root.transaction ?? outer).options.isolationLevel ?? 'READ COMMITTED';
      if (isolationLevel && isolationLevel !== level) {
        throw new CrudError('INTERNAL', `A nested transaction cannot be ${isolationLevel} inside one that is ${level}`);
      }
      await this.takeTurn(parent);
      transaction = await beginSavepoint(sequelize, outer);
    } else transaction = await sequelize.transaction(isolationLevel ? { isolationLevel } : {});

    transaction.afterCommit = (work) => void this.afterCommit.push(work);
    frames.set(transaction, this);
    this.transaction = transaction;
    this.onOpen?.(transaction);
    return transaction;
  }

  private async takeTurn(parent: Frame): Promise<void> {
    const before = parent.turns;
    parent.children++;
    parent.turns = new Promise((resolve) => {
      this.endTurn = () => {
        this.endTurn = undefined;
        parent.children--;
        if (parent.activeChild === this) parent.activeChild = undefined;
        resolve();
      };
    });
    await before;
    if (parent.outcome) throw outlived();
    parent.activeChild = this;
  }

  private async finish(outcome: Outcome): Promise<void> {
    const transaction = await this.opening?.catch(() => undefined);
    if (!transaction) return;
    // A child that is still at work was not awaited. Half of its writes must not be kept.
    await this.activeChild?.end('rollback').catch(() => undefined);
    const outer = this.parent?.transaction;
    try {
      await (outer ? endSavepoint(outer, transaction, outcome) : endTransaction(transaction, outcome));
    } catch (error) {
      this.decided = 'rollback';
      throw translate(error);
    }
    if (outer && outcome === 'commit') for (const work of this.afterCommit) outer.afterCommit(work);
  }
}
