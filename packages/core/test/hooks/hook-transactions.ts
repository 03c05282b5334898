import { setTimeout as sleep } from 'node:timers/promises';
import { DataTypes, QueryTypes, type Transaction } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { enableCls } from '../support/cls.js';
import { openDatabase } from '../support/database.js';
import { crudOf, latch, pluck } from '../support/loose.js';
import { modelsOn } from '../support/models.js';
import { outcomeOf } from '../support/outcome.js';
import { poolState } from '../support/pool.js';
import { rowsOf, untilBlocked } from '../support/sql.js';

const COMMIT_LOCK = 1;
export const nothing = { orders: 0, logs: [] };

/** A database of orders, emptied before each test. Call it at the file's top level. */
export async function openOrders() {
  const { sequelize: admin, connect } = await openDatabase();
  // An order's COMMIT waits while a test holds the advisory lock, and fails if the order is doomed.
  await admin.query(`
  CREATE TABLE orders (id serial PRIMARY KEY, note text);
  CREATE TABLE counters (id serial PRIMARY KEY, value integer);
  CREATE TABLE logs (id serial PRIMARY KEY, text text UNIQUE, order_id integer REFERENCES orders);
  CREATE FUNCTION at_commit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
    PERFORM pg_advisory_xact_lock_shared(${COMMIT_LOCK});
    IF NEW.note = ''doomed'' THEN RAISE ''doomed''; END IF;
    RETURN NULL;
  END';
  CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON orders INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION at_commit()`);

  beforeEach(async () => {
    await admin.query('TRUNCATE orders, counters, logs RESTART IDENTITY; INSERT INTO counters (value) VALUES (0)');
  });

  /** An app in which waiting for its own lock, or for its own connection, fails soon instead of hanging. */
  function openApp(poolSize: number) {
    const sequelize = connect({ pool: { max: poolSize, acquire: 2000 }, dialectOptions: { lock_timeout: 2000 } });
    onTestFinished(() => sequelize.close());
    const define = modelsOn(sequelize);
    const Order = define('Order', { note: DataTypes.TEXT });
    const Counter = define('Counter', { value: DataTypes.INTEGER });
    const Log = define('Log', { text: { type: DataTypes.TEXT, unique: true }, orderId: DataTypes.INTEGER });
    const orders = crudOf(Order);
    return {
      sequelize,
      Order,
      Counter,
      Log,
      /** Creates an order with this as its `afterCreate` hook, and resolves to `OK` or the error's code. */
      createWith(hook: (order: any, options: { transaction: Transaction }) => unknown, note = 'fine') {
        Order.afterCreate(hook);
        return outcomeOf(orders.create({ data: { note } }));
      },
    };
  }

  const stored = async () => ({
    orders: (await rowsOf(admin, 'SELECT id FROM orders')).length,
    logs: pluck(await rowsOf(admin, 'SELECT text FROM logs ORDER BY text'), 'text'),
  });

  return { admin, openApp, stored };
}

type Orders = Awaited<ReturnType<typeof openOrders>>;

/** The tests of a hook's queries and transactions, for one way to set Sequelize up. */
export function testHookTransactions(
  { admin, openApp, stored }: Orders,
  { cls, poolSize }: { cls: boolean; poolSize: number },
) {
  beforeEach(() => (cls ? enableCls() : undefined));

  describe.each(['managed', 'unmanaged'])("a hook's %s transaction", (style) => {
    async function inTransaction({ sequelize }: any, work: (transaction: Transaction) => Promise<unknown>) {
      if (style === 'managed') return sequelize.transaction(work);
      const transaction = await sequelize.transaction();
      try {
        await work(transaction);
      } catch (error) {
        await transaction.rollback();
        throw error;
      }
      await transaction.commit();
    }

    test('sees the write, and may change a row that the hook has locked', async () => {
      const app = openApp(poolSize);
      const outcome = await app.createWith(async (order, options) => {
        await app.Counter.findByPk(1, { transaction: options.transaction, lock: true });
        await inTransaction(app, async (transaction) => {
          await app.Counter.increment('value', { where: { id: 1 }, transaction });
          await app.Log.create({ text: 'a', orderId: order.id }, { transaction });
        });
      });
      expect([outcome, await stored()]).toEqual(['OK', { orders: 1, logs: ['a'] }]);
      expect(await rowsOf(admin, 'SELECT value FROM counters')).toEqual([{ value: 1 }]);
      expect(poolState(app.sequelize)).toMatchObject({ using: 0, waiting: 0 });
    });

    test.each([
      ['fine', 'OK', { orders: 1, logs: ['a'] }, [1]],
      ['doomed', 'VALIDATION', nothing, []],
    ])('shares the fate of a write that is %s, and so does its afterCommit', async (note, code, rows, committed) => {
      const app = openApp(poolSize);
      const seen: number[] = [];
      const work = async (transaction: Transaction) => {
        await app.Log.create({ text: 'a' }, { transaction });
        transaction.afterCommit(async () => void seen.push((await stored()).orders));
      };
      const outcome = await app.createWith(() => inTransaction(app, work), note);
      expect([outcome, await stored(), seen]).toEqual([code, rows, committed]);
    });

    test('rolls back alone, also beside others under Promise.all', async () => {
      const app = openApp(poolSize);
      const write = (text: string) =>
        inTransaction(app, async (transaction) => {
          await app.Log.create({ text }, { transaction });
          await app.Log.create({ text: text === 'b' ? text : `${text}2` }, { transaction });
        });
      let statuses: string[] = [];
      const outcome = await app.createWith(async () => {
        statuses = pluck(await Promise.allSettled([write('a'), write('b'), app.Log.create({ text: 'c' })]), 'status');
      });
      expect([outcome, statuses]).toEqual(['OK', ['fulfilled', 'rejected', 'fulfilled']]);
      expect(await stored()).toEqual({ orders: 1, logs: ['a', 'a2', 'c'] });
    });

    test('may hold another', async () => {
      const app = openApp(poolSize);
      const inner = async (transaction: Transaction) => {
        await app.Log.create({ text: 'inner' }, { transaction });
        throw new Error('undo');
      };
      const outcome = await app.createWith(() =>
        inTransaction(app, async (transaction) => {
          await app.Log.create({ text: 'outer' }, { transaction });
          await expect(inTransaction(app, inner)).rejects.toThrow('undo');
        }),
      );
      expect([outcome, await stored()]).toEqual(['OK', { orders: 1, logs: ['outer'] }]);
    });
  });

  test.each([
    ['fine', 'OK', { orders: 1, logs: ['a', 'b'] }],
    ['doomed', 'VALIDATION', nothing],
  ])('findOrCreate joins a write that is %s, also under Promise.all', async (note, code, rows) => {
    const { Log, createWith } = openApp(poolSize);
    let created: boolean[] = [];
    const outcome = await createWith(async (order) => {
      const findOrCreate = (text: string) => Log.findOrCreate({ where: { text }, defaults: { orderId: order.id } });
      await Log.create({ text: 'a' });
      created = pluck(await Promise.all([...'abb'].map(findOrCreate)), '1');
    }, note);
    expect([outcome, await stored(), created.sort()]).toEqual([code, rows, [false, false, true]]);
  });

  test('a hook goes on after its own query has failed, and keeps what it did before', async () => {
    const { sequelize, Log, createWith } = openApp(poolSize);
    const outcome = await createWith(async () => {
      await Log.create({ text: 'a' });
      await expect(Log.create({ text: 'a' })).rejects.toMatchObject({ name: 'SequelizeUniqueConstraintError' });
      await expect(sequelize.query('SELECT 1 / 0', { type: QueryTypes.SELECT })).rejects.toThrow('division by zero');
      await Promise.allSettled([...'bac'].map((text) => Log.create({ text })));
    });
    expect([outcome, await stored()]).toEqual(['OK', { orders: 1, logs: ['a', 'b', 'c'] }]);
  });

  test("a failure that the hook does not catch undoes the write and the hook's other queries", async () => {
    const { Log, createWith } = openApp(poolSize);
    const outcome = await createWith(async () => {
      await Log.create({ text: 'a' });
      await Log.create({ text: 'a' });
    });
    expect([outcome, await stored()]).toEqual(['UNIQUE_VIOLATION', nothing]);
  });

  describe.each(['no transaction', "the write's transaction"])('work that was not awaited, and names %s,', (naming) => {
    /** Creates an order whose hook leaves a write behind, which is sent during the order's COMMIT or after it. */
    async function leaveBehind(moment: string, note: string) {
      const { Log, createWith } = openApp(poolSize);
      const [go, sent] = [latch(), latch()];
      let work: Promise<string> | undefined;
      const holder = await admin.transaction();
      await admin.query(`SELECT pg_advisory_xact_lock(${COMMIT_LOCK})`, { transaction: holder });
      const writing = createWith((order, { transaction }) => {
        // Only a refusal can keep a row with no order from being stored.
        const values = { text: 'late', orderId: note === 'doomed' ? null : order.id };
        work = go.opened
          .then(() => {
            sent.open();
            return Log.create(values, naming === 'no transaction' ? {} : { transaction });
          })
          .then(
            () => 'done',
            (error) => `rejected: ${error.message}`,
          );
      }, note);
      try {
        await untilBlocked(admin);
        if (moment === 'during') {
          go.open();
          await sent.opened;
          // Room for the write to go wrong in.
          await sleep(30);
        }
      } finally {
        await holder.rollback();
      }
      const outcome = await writing;
      go.open();
      return [outcome, await work, await stored()];
    }

    test.each(['during', 'after'])('runs by itself if it comes %s a commit', async (moment) => {
      expect(await leaveBehind(moment, 'fine')).toEqual(['OK', 'done', { orders: 1, logs: ['late'] }]);
    });

    test.each(['during', 'after'])('is refused if it comes %s a commit that fails', async (moment) => {
      expect(await leaveBehind(moment, 'doomed')).toEqual(['VALIDATION', expect.stringMatching(/^rejected/), nothing]);
    });
  });
}
