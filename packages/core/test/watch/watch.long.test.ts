import { setTimeout as sleep } from 'node:timers/promises';
import { createTRPCClient, httpSubscriptionLink } from '@trpc/client';
import { EventSource } from 'eventsource';
import { DataTypes } from 'sequelize';
import superjson from 'superjson';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { waitForRowChange, withTransaction } from '../../src/db/index.js';
import { cleanupTables } from '../../src/testing/index.js';
import { openDatabase } from '../support/database.js';
import { listen, t } from '../support/http.js';
import { refusal, routerOf } from '../support/loose.js';
import { sameOrg } from '../support/options.js';
import { sentBy } from '../support/sql.js';

const { sequelize, statements } = await openDatabase({ pool: { max: 1 } });
const Job: any = sequelize.define(
  'Job',
  {
    state: DataTypes.STRING,
    note: DataTypes.STRING,
    secret: DataTypes.STRING,
    orgId: DataTypes.INTEGER,
    at: DataTypes.DATE,
  },
  { timestamps: false, tableName: 'jobs', underscored: true },
);
await sequelize.sync();
const router = routerOf(Job, { procedures: ['watch'], hidden: ['secret'], scope: sameOrg });
const change = (assignment: string) => sequelize.query(`UPDATE jobs SET ${assignment}`);
const polls = () => statements.filter((sql) => sql.startsWith('SELECT')).length;
const eventually = (check: () => void) => vi.waitFor(check, { timeout: 15_000, interval: 10 });
/** Resolves once a poll that began after this moment has been sent and answered. */
async function nextPoll() {
  const before = polls();
  await eventually(() => expect(polls()).toBeGreaterThan(before));
  await sequelize.query('SHOW lock_timeout');
}

beforeEach(async () => {
  await cleanupTables(sequelize);
  await Job.create({ state: 'new', secret: 's', orgId: 1, at: new Date(0) });
});

describe('watch, over HTTP', async () => {
  const ctx = { orgId: 1 };
  const url = await listen(t.router({ jobs: router }), { createContext: () => ctx });
  const client: any = createTRPCClient({ links: [httpSubscriptionLink({ url, transformer: superjson, EventSource })] });
  beforeEach(() => void Object.assign(ctx, { orgId: 1 }));

  async function subscribe(input: object) {
    const events: any[] = [];
    const subscription = client.jobs.watch.subscribe(input, {
      onData: (row) => events.push(row),
      onError: (error) => events.push(error.data.crud.errorCode),
    });
    const received = (count: number) => eventually(() => expect(events).toHaveLength(count));
    await received(1);
    return { events, received, stop: () => subscription.unsubscribe() };
  }

  test('sends the row, then each visible change that plain SQL makes, and ends when the row is deleted', async () => {
    const { events, received } = await subscribe({ id: 1 });
    await change(`secret = 'changed'`);
    await nextPoll();
    await change(`state = 'done'`);
    await received(2);
    await sequelize.query('DELETE FROM jobs');
    await received(3);
    const row = { id: 1, state: 'new', note: null, orgId: 1, at: new Date(0) };
    expect(events).toEqual([row, { ...row, state: 'done' }, 'NOT_FOUND']);
  });

  test('asks the scope again at each poll', async () => {
    const { events, received } = await subscribe({ id: 1 });
    ctx.orgId = 2;
    await received(2);
    expect(events[1]).toBe('NOT_FOUND');
  });

  test('with fields, waits for a change to those, and stops polling when the client leaves', async () => {
    const { events, received, stop } = await subscribe({ id: 1, fields: ['state'] });
    await change(`note = 'x'`);
    await nextPoll();
    await change(`state = 'done'`);
    await received(2);
    expect(events[1]).toMatchObject({ state: 'done', note: 'x' });
    stop();
    await vi.waitFor(async () => expect(await sentBy(statements, () => sleep(1200))).toEqual([]), { timeout: 10_000 });
  });
});

test('1,000 watchers share one query a tick for each scope', async () => {
  await sequelize.query(`INSERT INTO jobs (org_id) SELECT 1 + n % 2 FROM generate_series(1, 499) n`);
  const watchers = await Promise.all(
    Array.from({ length: 1000 }, (_, n) => router.createCaller({ orgId: 1 + (n % 2) }).watch({ id: 1 + (n % 500) })),
  );
  const advance = () => Promise.all(watchers.map((watcher) => watcher.next().then(({ value }) => value)));
  const first = await sentBy(statements, async () =>
    expect((await advance()).map(({ id }) => id)).toEqual(watchers.map((_, n) => 1 + (n % 500))),
  );
  await change(`state = 'done'`);
  const second = await sentBy(statements, async () =>
    expect(new Set((await advance()).map(({ state }) => state))).toEqual(new Set(['done'])),
  );
  expect([first.length, second.length]).toEqual([2, 2]);

  const idle = advance();
  await Promise.all(watchers.map((watcher) => watcher.return()));
  expect(new Set(await idle)).toEqual(new Set([undefined]));
});

describe('waitForRowChange', () => {
  const intervalMs = 10;

  test('resolves to the instance once a watched column changes, leaving the one connection free meanwhile', async () => {
    const waiting = waitForRowChange(Job, 1, { columns: ['at'], intervalMs });
    await nextPoll();
    await withTransaction(sequelize, (transaction) => Job.update({ note: 'x' }, { where: {}, transaction }));
    await nextPoll();
    await change(`state = 'done', at = at + interval '1 microsecond'`);
    const job = await waiting;
    expect(job).toBeInstanceOf(Job);
    expect(job.toJSON()).toMatchObject({ state: 'done', note: 'x' });
  });

  test('ends with NOT_FOUND, TIMEOUT or the reason of its signal', async () => {
    expect(await refusal(waitForRowChange(Job, 2))).toEqual(['NOT_FOUND']);
    expect(await refusal(waitForRowChange(Job, 1, { timeoutMs: 30 }))).toEqual(['TIMEOUT']);
    await expect(
      waitForRowChange(Job, 1, { signal: AbortSignal.timeout(30), intervalMs: 60_000 }),
    ).rejects.toMatchObject({ name: 'TimeoutError' });
    await expect(waitForRowChange(Job, 1, { columns: ['stat'] })).rejects.toThrow('the nearest is "state"');
    const waiting = refusal(waitForRowChange(Job, 1, { intervalMs }));
    await nextPoll();
    await sequelize.query('DELETE FROM jobs');
    expect(await waiting).toEqual(['NOT_FOUND']);
  });
});
