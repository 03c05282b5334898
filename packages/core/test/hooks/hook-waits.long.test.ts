import { setTimeout as sleep } from 'node:timers/promises';
import { DataTypes, type Transaction } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { enableCls } from '../support/cls.js';
import { openDatabase } from '../support/database.js';
import { crudOf, latch, pluck } from '../support/loose.js';
import { modelsOn } from '../support/models.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: admin, connect } = await openDatabase();
await admin.query(`
  CREATE TABLE orders (id serial PRIMARY KEY, note text);
  CREATE TABLE counters (id serial PRIMARY KEY, value integer);
  CREATE TABLE logs (id serial PRIMARY KEY, text text UNIQUE, order_id integer REFERENCES orders)`);

beforeEach(async () => {
  await admin.query(`
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND state = 'idle in transaction';
    TRUNCATE orders, counters, logs RESTART IDENTITY; INSERT INTO counters (value) VALUES (0)`);
});

/** `OK`, the error's code, or `HANGS`. */
const settled = (call: Promise<unknown>) =>
  Promise.race([
    call.then(
      () => 'OK',
      (error) => error.errorCode ?? error.message,
    ),
    sleep(10_000, 'HANGS', { ref: false }),
  ]);

function openApp(poolSize = 4) {
  const sequelize = connect({ pool: { max: poolSize, acquire: 1000 } });
  const define = modelsOn(sequelize);
  const Order = define('Order', { note: DataTypes.TEXT });
  const Counter = define('Counter', { value: DataTypes.INTEGER });
  const Log = define('Log', { text: { type: DataTypes.TEXT, unique: true }, orderId: DataTypes.INTEGER });
  const orders = crudOf(Order);
  function createWith(hook: (order: any, options: { transaction: Transaction }) => unknown) {
    Order.afterCreate(hook);
    return settled(orders.create({ data: { note: 'a' } }));
  }
  return { sequelize, Order, Counter, Log, orders, createWith };
}
const logs = async () => pluck(await rowsOf(admin, 'SELECT text FROM logs ORDER BY text'), 'text');

test("a hook's transaction may wait for a read that the hook began before it", async () => {
  const { sequelize, Counter, Log, createWith } = openApp();
  const outcome = await createWith(async () => {
    const counter = Counter.findByPk(1);
    await sequelize.transaction(async (transaction) => {
      await Log.create({ text: `at ${(await counter).value}` }, { transaction });
    });
  });
  expect([outcome, await logs()]).toEqual(['OK', ['at 0']]);
});

describe.each([false, true])('with CLS %s', (cls) => {
  beforeEach(() => (cls ? enableCls() : undefined));

  test('a failed findOrCreate throws its own error, and the hook may go on', async () => {
    const { Log, createWith } = openApp();
    let caught: string | undefined;
    const outcome = await createWith(() =>
      Log.findOrCreate({ where: { text: 'a' }, defaults: { orderId: 99 } }).catch((error: Error) => {
        caught = error.name;
      }),
    );
    expect([outcome, caught]).toEqual(['OK', 'SequelizeForeignKeyConstraintError']);
  });

  test('a failed findOrCreate that the hook does not catch keeps its meaning', async () => {
    const { Log, createWith } = openApp();
    const outcome = await createWith(() => Log.findOrCreate({ where: { text: 'a' }, defaults: { orderId: 99 } }));
    expect(outcome).toBe('FOREIGN_KEY_VIOLATION');
  });

  test('findOrCreate that loses a race finds the row, on a pool of one', async () => {
    const { Log, createWith } = openApp(1);
    Log.beforeCreate(() => admin.query("INSERT INTO logs (text) VALUES ('a')", { transaction: null }));
    expect(await createWith(() => Log.findOrCreate({ where: { text: 'a' } }))).toBe('OK');
  });

  test('two findOrCreate for one row agree, if the second starts a little later', async () => {
    const { Log, createWith } = openApp();
    const creating = latch();
    Log.beforeCreate(async () => {
      creating.open();
      await sleep(50);
    });
    const findOrCreate = () => Log.findOrCreate({ where: { text: 'a' } });
    const outcome = await createWith(() => Promise.all([findOrCreate(), creating.opened.then(findOrCreate)]));
    expect([outcome, await logs()]).toEqual(['OK', ['a']]);
  });
});

describe('what one connection cannot do is an error, and stores nothing:', () => {
  test.each<[string, (app: ReturnType<typeof openApp>) => unknown]>([
    ['a transaction that waits for the end of the write', ({ sequelize }) => void forEver(sequelize).catch(() => {})],
    ['two transactions at once', ({ sequelize }) => Promise.all([sequelize.transaction(), sequelize.transaction()])],
    [
      'a transaction that waits for a write from outside it',
      ({ sequelize, Log }) => {
        const writing = Log.create({ text: 'a' });
        return sequelize.transaction(() => writing);
      },
    ],
    [
      'keeping a write that names no transaction, past a managed rollback',
      ({ sequelize, Log }) =>
        sequelize.transaction(() => Log.create({ text: 'a' }).then(() => Promise.reject())).catch(() => {}),
    ],
    [
      'or past an unmanaged one',
      async ({ sequelize, Log }) => {
        const transaction = await sequelize.transaction();
        await Log.create({ text: 'a' });
        await transaction.rollback();
      },
    ],
  ])('%s', async (_, hook) => {
    const app = openApp();
    expect([await app.createWith(() => hook(app)), await logs()]).toEqual(['INTERNAL', []]);
    expect(await rowsOf(admin, 'SELECT * FROM orders')).toEqual([]);
  });

  test('a write under settings that waits for a read from outside them', async () => {
    onTestFinished(enableCls());
    const { sequelize, Order, Counter } = openApp();
    const orders = crudOf(Order, { pgSettings: () => ({ 'app.org': 1 }) });
    const writing = latch();
    let user: Promise<unknown>;
    Order.beforeCreate(() => {
      writing.open();
      return user;
    });
    const work = withTransaction(sequelize, () => {
      user = writing.opened.then(() => Counter.findByPk(1));
      return orders.create({ data: { note: 'a' } }, { ctx: {} });
    });
    expect(await settled(work)).toBe('INTERNAL');
  });
});

const forEver = (sequelize) => sequelize.transaction(() => new Promise(() => {}));

test.each([
  [false, 'OK'],
  [true, 'LOCK_TIMEOUT'],
])("a hook's SERIALIZABLE transaction stays outside; if the write has locked its row: %s", async (lock, outcome) => {
  const { sequelize, Counter, createWith } = openApp();
  const hook = async () => {
    await Counter.findByPk(1, { lock });
    await sequelize.transaction({ isolationLevel: 'SERIALIZABLE' as any }, (transaction) =>
      Counter.increment('value', { where: { id: 1 }, transaction }),
    );
  };
  expect(await createWith(hook)).toBe(outcome);
});

test('a findOrCreate that was not awaited, and fails, does not take a list of writes with it', async () => {
  const { Order, Log, orders } = openApp();
  const work: Promise<unknown>[] = [];
  Order.afterCreate(({ note }: any) => {
    work.push(Log.findOrCreate({ where: { text: note }, defaults: { orderId: 99 } }).catch(() => {}));
  });
  const outcome = await settled(orders.createMany({ data: [...'abcd'].map((note) => ({ note })) }));
  await Promise.all(work);
  expect(outcome).toBe('OK');
});

test('a failed findOrCreate does not spoil one that starts a little later', async () => {
  const { Log, createWith } = openApp();
  const creating = latch();
  Log.beforeCreate(async () => {
    creating.open();
    await sleep(50);
  });
  const outcome = await createWith(() =>
    Promise.allSettled([
      Log.findOrCreate({ where: { text: 'a' }, defaults: { orderId: 99 } }),
      creating.opened.then(() => Log.findOrCreate({ where: { text: 'b' } })),
    ]),
  );
  expect([outcome, await logs()]).toEqual(['OK', ['b']]);
});

test('a queue that a hook has started is not spoilt for good by the failure of that write', async () => {
  const { Order, Log, orders } = openApp();
  // A worker that starts with its first job.
  const jobs: (() => Promise<unknown>)[] = [];
  let timer: NodeJS.Timeout | undefined;
  onTestFinished(() => clearInterval(timer));
  const enqueue = (text: string) =>
    new Promise((resolve) => {
      jobs.push(async () => resolve(Log.create({ text })));
      timer ??= setInterval(() => jobs.shift()?.(), 20);
    });
  Order.beforeCreate(({ id }: any) => void enqueue(`order ${id}`).catch(() => {}));
  await admin.query('INSERT INTO orders (id) VALUES (1)');
  expect(await settled(orders.create({ data: { note: 'a' } }))).toBe('UNIQUE_VIOLATION');
  await sleep(2100);
  expect(await settled(enqueue('unrelated'))).toBe('OK');
});
