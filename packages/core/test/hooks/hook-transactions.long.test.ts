import { describe, expect, onTestFinished, test } from 'vitest';
import { openOrders, testHookTransactions } from './hook-transactions.js';

const orders = await openOrders();
const { openApp, stored } = orders;

// `pg` gives this warning once in a process, so this test comes first.
test("a hook's queries under Promise.all take turns on the connection", async () => {
  const warnings: string[] = [];
  const record = ({ message }: Error) => warnings.push(message);
  process.on('warning', record);
  onTestFinished(() => void process.off('warning', record));
  const { Log, createWith } = openApp(1);
  const outcome = await createWith((_, { transaction }) =>
    Promise.all([...'abcdef'].map((text, index) => Log.create({ text }, index % 2 ? { transaction } : {}))),
  );
  expect([outcome, await stored()]).toEqual(['OK', { orders: 1, logs: [...'abcdef'] }]);
  expect(warnings).toEqual([]);
});

describe.each([
  { cls: false, poolSize: 4 },
  { cls: true, poolSize: 1 },
  { cls: true, poolSize: 4 },
])('with CLS $cls and a pool of $poolSize', (setup) => testHookTransactions(orders, setup));
