import { createTRPCClient, httpSubscriptionLink } from '@trpc/client';
import { TRPCError } from '@trpc/server';
import { EventSource } from 'eventsource';
import { DataTypes, type Sequelize } from 'sequelize';
import superjson from 'superjson';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { listen, t } from '../support/http.js';
import { routerOf } from '../support/loose.js';
import { until } from '../support/until.js';

const { sequelize: owner, connect } = await openDatabase();
await owner.query('CREATE TABLE open_jobs (id integer PRIMARY KEY, state text)');
beforeEach(async () => void (await owner.query(`TRUNCATE open_jobs; INSERT INTO open_jobs VALUES (1, 'new')`)));

const defineJob = (sequelize: Sequelize) =>
  sequelize.define('Job', { state: DataTypes.TEXT }, { tableName: 'open_jobs', timestamps: false });
const procedures = ['watch'];

describe('after a failed poll, over HTTP', () => {
  /** Shortens the three seconds that EventSource waits before it reconnects. */
  class Impatient extends EventSource {
    constructor(url: string | URL) {
      super(url, {
        async fetch(input, init) {
          const response = await fetch(input, init);
          const retry = new TransformStream({ start: (stream) => stream.enqueue(Buffer.from('retry: 20\n\n')) });
          return new Response(response.body!.pipeThrough(retry), response);
        },
      });
    }
  }

  async function subscribe(router: any) {
    const url = await listen(t.router({ jobs: router }));
    const link = httpSubscriptionLink({ url, transformer: superjson, EventSource: Impatient as typeof EventSource });
    const client: any = createTRPCClient({ links: [link] });
    const events: string[] = [];
    const subscription = client.jobs.watch.subscribe(
      { id: 1 },
      {
        onData: ({ state }) => events.push(state),
        onError: ({ data }) => events.push(`ended by ${data.code}`),
        onConnectionStateChange: ({ error }) =>
          error?.data && events.push(`reconnects after ${error.data.crud.errorCode}`),
      },
    );
    onTestFinished(() => subscription.unsubscribe());
    const heard = (event: string) => until(`the client hears "${event}"`, () => events.includes(event), 10_000);
    await heard('new');
    return { heard, distinct: () => [...new Set(events)] };
  }

  async function subscribeWithScope() {
    const fault: { error?: Error } = {};
    const scope = () => (fault.error ? Promise.reject(fault.error) : {});
    return { fault, ...(await subscribe(routerOf(defineJob(owner), { procedures, scope }))) };
  }

  test('INTERNAL makes the client reconnect, and it gets the current row', async () => {
    const { fault, heard, distinct } = await subscribeWithScope();
    fault.error = new Error('A passing fault');
    await heard('reconnects after INTERNAL');
    await owner.query(`UPDATE open_jobs SET state = 'done'`);
    fault.error = undefined;
    await heard('done');
    expect(distinct()).toEqual(['new', 'reconnects after INTERNAL', 'done']);
  });

  test('so does UNAVAILABLE', async () => {
    const sequelize = connect({ pool: { max: 1, acquire: 500 } });
    const { heard, distinct } = await subscribe(routerOf(defineJob(sequelize), { procedures }));
    await sequelize.transaction(async (transaction) => {
      await heard('reconnects after UNAVAILABLE');
      await sequelize.query(`UPDATE open_jobs SET state = 'done'`, { transaction });
    });
    await heard('done');
    expect(distinct()).toEqual(['new', 'reconnects after UNAVAILABLE', 'done']);
  });

  test('another error ends the subscription', async () => {
    const { fault, heard, distinct } = await subscribeWithScope();
    fault.error = new TRPCError({ code: 'UNAUTHORIZED' });
    await heard('ended by UNAUTHORIZED');
    expect(distinct()).toEqual(['new', 'ended by UNAUTHORIZED']);
  });
});
