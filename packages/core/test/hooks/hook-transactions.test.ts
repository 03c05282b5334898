import { describe, expect, onTestFinished, test } from 'vitest';
import { enableCls } from '../support/cls.js';
import { nothing, openOrders, testHookTransactions } from './hook-transactions.js';

const orders = await openOrders();
const { openApp, stored } = orders;

describe('without CLS, and with a pool of 1', () => testHookTransactions(orders, { cls: false, poolSize: 1 }));

test("a query that names the write's transaction and fails takes the write with it, caught or not", async () => {
  const { sequelize, createWith } = openApp(1);
  const outcome = await createWith((_, { transaction }) =>
    sequelize.query('SELECT 1 / 0', { transaction }).catch(() => {}),
  );
  expect(outcome).not.toBe('OK');
  expect(await stored()).toEqual(nothing);
});

test.each([false, true])('transaction: null stays outside the write; CLS %s', async (cls) => {
  if (cls) onTestFinished(enableCls());
  const { sequelize, Order, Log, createWith } = openApp(4);
  let visible: number | undefined;
  const outcome = await createWith(async () => {
    visible = await Order.count({ transaction: null });
    await Log.create({ text: 'a' }, { transaction: null });
    await sequelize.transaction({ transaction: null }, (transaction) => Log.create({ text: 'b' }, { transaction }));
  }, 'doomed');
  expect([outcome, visible, await stored()]).toEqual(['VALIDATION', 0, { orders: 0, logs: ['a', 'b'] }]);
});

test("outside a write, the app's transactions stay independent of each other", async () => {
  const { sequelize, Log, createWith } = openApp(4);
  await createWith(() => {});
  const outer = sequelize.transaction(async () => {
    await sequelize.transaction((transaction) => Log.create({ text: 'inner' }, { transaction }));
    throw new Error('undo');
  });
  await expect(outer).rejects.toThrow('undo');
  expect(await stored()).toEqual({ orders: 1, logs: ['inner'] });
});
