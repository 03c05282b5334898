import { once } from 'node:events';
import { type AddressInfo, createConnection, createServer } from 'node:net';
import { TRPCError } from '@trpc/server';
import { DataTypes, type Sequelize } from 'sequelize';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openDatabase } from '../support/database.js';
import { serve, t } from '../support/http.js';
import { crudOf, failure, routerOf } from '../support/loose.js';
import { ways } from '../support/models.js';
import { outcomeOf } from '../support/outcome.js';
import { rowsOf } from '../support/sql.js';

const { sequelize, connect } = await openDatabase();
await sequelize.query(`CREATE TABLE notes (id serial PRIMARY KEY, text text); INSERT INTO notes (text) VALUES ('old')`);

let models = 0;
const defineNote = (hooks: object, { on = sequelize, text = {} }: { on?: Sequelize; text?: object } = {}) =>
  on.define(
    `Note${++models}`,
    { text: { type: DataTypes.TEXT, ...text } },
    { tableName: 'notes', timestamps: false, hooks },
  );
const data = { text: 'new' };
const expectUnchanged = async () =>
  expect(await rowsOf(sequelize, 'SELECT text FROM notes')).toEqual([{ text: 'old' }]);
const throwing = (error: unknown) => () => {
  throw error;
};

describe('whose connection has failed', () => {
  test.each(['afterCreate', 'beforeFind'])("a reset of the %s hook's own socket is INTERNAL", async (hook) => {
    const server = createServer((socket) => socket.once('data', () => socket.resetAndDestroy())).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    async function callService() {
      const socket = createConnection((server.address() as AddressInfo).port, '127.0.0.1');
      socket.write('ping');
      await once(socket, 'data');
    }
    const error = await failure(crudOf(defineNote({ [hook]: callService })).create({ data }));
    expect(error).toMatchObject({ errorCode: 'INTERNAL', cause: { code: 'ECONNRESET' } });
    await expectUnchanged();
  });

  test("the loss of the database's connection during a hook's query is UNAVAILABLE", async () => {
    const on = connect();
    const afterCreate = () => on.query('SELECT pg_terminate_backend(pg_backend_pid())');
    expect(await outcomeOf(crudOf(defineNote({ afterCreate }, { on })).create({ data }))).toBe('UNAVAILABLE');
    await expectUnchanged();
  });
});

test.each(ways)('a read-only primary is UNAVAILABLE to writes %s, and still serves reads', async (_, hooks) => {
  const on = connect({ dialectOptions: { options: '-c default_transaction_read_only=on' } });
  const notes = crudOf(defineNote(hooks, { on }));
  const outcomes = [
    await outcomeOf(notes.create({ data })),
    await outcomeOf(notes.update({ id: 1, data })),
    await outcomeOf(notes.upsert({ data: { id: 1, ...data } })),
    await outcomeOf(notes.deleteMany({ where: { id: 1 } })),
  ];
  expect(outcomes).toEqual(Array(4).fill('UNAVAILABLE'));
  expect(await notes.count()).toBe(1);
});

describe('mapError', () => {
  const denied = new Error('Internal detail');
  const ctx = { user: 'ann' };
  const forbid = () => new TRPCError({ code: 'FORBIDDEN', message: 'You may not' });

  test.each<[string, string, object, { hooks?: object; text?: object; options?: object }]>([
    ['a hook before a write', 'create', { data }, { hooks: { beforeCreate: throwing(denied) } }],
    ['a hook after one', 'update', { id: 1, data }, { hooks: { afterUpdate: throwing(denied) } }],
    ['a hook of a bulk write', 'deleteMany', { where: { id: 1 } }, { hooks: { afterDestroy: throwing(denied) } }],
    ['a find hook', 'list', {}, { hooks: { beforeFind: throwing(denied) } }],
    ['a getter', 'get', { id: 1 }, { text: { get: throwing(denied) } }],
    ['the scope', 'count', {}, { options: { scope: throwing(denied) } }],
  ])('answers for the error of %s, with the context and the operation', async (_, operation, input, app) => {
    const mapError = vi.fn(forbid);
    const notes = crudOf(defineNote(app.hooks ?? {}, { text: app.text }), { mapError, ...app.options });
    await expect(notes[operation](input, { ctx })).rejects.toMatchObject({ code: 'FORBIDDEN', message: 'You may not' });
    expect(mapError.mock.calls).toEqual([[denied, { ctx, operation }]]);
    await expectUnchanged();
  });

  test('answers for a poll of watch', async () => {
    const router = routerOf(defineNote({ afterFind: throwing(denied) }), { procedures: ['watch'], mapError: forbid });
    const events = await router.createCaller(ctx).watch({ id: 1 });
    await expect(events[Symbol.asyncIterator]().next()).rejects.toMatchObject({ code: 'FORBIDDEN' });
  });

  test('is not asked about an error that has a meaning already', async () => {
    const mapError = vi.fn(forbid);
    const own = new TRPCError({ code: 'PAYMENT_REQUIRED' });
    const Note = defineNote({ beforeDestroy: throwing(own) }, { text: { validate: { len: [5, 9] } } });
    const notes = crudOf(Note, { mapError });
    expect(await outcomeOf(notes.create({ data }, { ctx }))).toBe('VALIDATION');
    expect(await outcomeOf(notes.get({ id: 99 }, { ctx }))).toBe('NOT_FOUND');
    await expect(notes.delete({ id: 1 }, { ctx })).rejects.toBe(own);
    expect(mapError).not.toHaveBeenCalled();
  });

  test.each([
    ['returns nothing', () => undefined],
    ['throws', throwing(new Error('A bug in mapError'))],
  ])('leaves the error INTERNAL if it %s', async (_, mapError) => {
    const notes = crudOf(defineNote({ afterCreate: throwing(denied) }), { mapError });
    expect(await failure(notes.create({ data }, { ctx }))).toMatchObject({
      errorCode: 'INTERNAL',
      message: 'Internal error',
    });
    await expectUnchanged();
  });

  test('must be a function', () => {
    expect(() => crudOf(defineNote({}), { mapError: {} })).toThrow(/mapError.*function/);
  });

  describe('an error with a status, over HTTP', () => {
    async function answerTo(properties: object, options?: object) {
      const beforeCreate = throwing(Object.assign(new Error('For the client'), properties));
      const client: any = await serve(t.router({ notes: routerOf(defineNote({ beforeCreate }), options) }));
      const error = await client.notes.create.mutate({ data }).catch((error) => error);
      return [error.data.httpStatus, error.message];
    }

    test.each([400, 401, 403, 404, 409, 422, 429])('keeps %i and its message if it is exposed', async (status) => {
      expect(await answerTo({ status, expose: true })).toEqual([status, 'For the client']);
    });

    test.each([{ status: 403 }, { status: 403, expose: false }, { status: 503, expose: true }, { expose: true }])(
      'is INTERNAL with %j',
      async (properties) => {
        expect(await answerTo(properties)).toEqual([500, 'Internal error']);
      },
    );

    test('goes to mapError first', async () => {
      const exposed = { status: 409, expose: true };
      expect(await answerTo(exposed, { mapError: forbid })).toEqual([403, 'You may not']);
      expect(await answerTo(exposed, { mapError: () => undefined })).toEqual([409, 'For the client']);
    });
  });
});
