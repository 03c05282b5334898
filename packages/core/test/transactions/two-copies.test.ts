import { setTimeout as sleep } from 'node:timers/promises';
import { initTRPC } from '@trpc/server';
import { DataTypes, Sequelize } from 'sequelize';
import superjson from 'superjson';
import { beforeEach, expect, test, vi } from 'vitest';
import { openDatabase } from '../support/database.js';
import { serve } from '../support/http.js';
import { pluck } from '../support/loose.js';
import { rowsOf } from '../support/sql.js';

// As when a process loads both the ES module and the CommonJS build, or reloads its modules.

async function loadCopy(): Promise<any> {
  vi.resetModules();
  return { ...(await import('../../src/index.js')), ...(await import('../../src/db/index.js')) };
}
const first = await loadCopy();
const second = await loadCopy();

const { sequelize: admin, connect } = await openDatabase();
await admin.query('CREATE TABLE notes (id serial PRIMARY KEY, text text)');
beforeEach(async () => {
  await admin.query('TRUNCATE notes');
});
const stored = async () => pluck(await rowsOf(admin, 'SELECT text FROM notes ORDER BY text'), 'text');

function openApp() {
  const sequelize = connect({ pool: { max: 1, acquire: 2000 } });
  const Note: any = sequelize.define('Note', { text: DataTypes.TEXT }, { tableName: 'notes', timestamps: false });
  Note.afterCreate(async ({ text }) => {
    if (text !== 'refused') return;
    // Room for the other write to begin and end in.
    await sleep(100);
    throw new Error('Refused');
  });
  return { sequelize, Note };
}

test.each<[string, (sequelize: Sequelize, work: (transaction: unknown) => Promise<unknown>) => Promise<unknown>]>([
  ["the app's", (sequelize, work) => sequelize.transaction(work)],
  ["one copy's", (sequelize, work) => first.withTransaction(sequelize, work)],
])("in %s transaction, one copy's rollback leaves the other's write", async (_, inTransaction) => {
  expect(second.createCrud).not.toBe(first.createCrud);
  const { sequelize, Note } = openApp();
  const outcomes: any = await inTransaction(sequelize, (transaction) =>
    Promise.allSettled([
      first.createCrud(Note).create({ data: { text: 'refused' } }, { transaction }),
      sleep(30).then(() => second.createCrud(Note).create({ data: { text: 'kept' } }, { transaction })),
    ]),
  );
  expect([pluck(outcomes, 'status'), await stored()]).toEqual([['rejected', 'fulfilled'], ['kept']]);
});

test("a call of one copy joins the other's transaction unasked", async () => {
  const { sequelize, Note } = openApp();
  const undone = first.withTransaction(sequelize, async () => {
    await second.createCrud(Note).create({ data: { text: 'a' } });
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow('undo');
  expect(await stored()).toEqual([]);
});

test("one copy's formatter knows the other's errors", async () => {
  const t = initTRPC.create({ transformer: superjson, errorFormatter: first.crudErrorFormatter });
  const client: any = await serve(t.router({ notes: second.createCrudRouter(openApp().Note) }));
  await expect(client.notes.create.mutate({ data: { text: 1 } })).rejects.toMatchObject({
    data: { crud: { errorCode: 'VALIDATION', fields: [{ path: 'data.text' }] } },
  });
});

test("one copy builds a router from the other's crud, with its options", async () => {
  const notes = first.createCrud(openApp().Note, { hidden: ['text'] });
  const created = await second.createCrudRouter(notes).createCaller({}).create({ data: {} });
  expect(Object.keys(created)).toEqual(['id']);
});

test('a further copy does not patch Sequelize again', async () => {
  const { sequelize, Note } = openApp();
  const methods = () =>
    [sequelize, Sequelize.prototype].flatMap(({ query, transaction }) => [query, transaction] as unknown[]);
  async function use(copy: any) {
    copy.transactionMiddleware(sequelize);
    await copy.createCrud(Note).create({ data: { text: 'a' } });
    return methods();
  }
  const patched = await use(first);
  expect(await use(second)).toEqual(patched);
});
