import { setTimeout as sleep } from 'node:timers/promises';
import { DataTypes, type Sequelize } from 'sequelize';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { transactionMiddleware, withTransaction } from '../../src/db/index.js';
import { cleanupTables } from '../../src/testing/index.js';
import { enableCls } from '../support/cls.js';
import { openDatabase } from '../support/database.js';
import { serve, t } from '../support/http.js';
import { crudOf, failure, latch, pluck, refusal, routerOf } from '../support/loose.js';
import { sentBy } from '../support/sql.js';

const { sequelize, statements, connect } = await openDatabase();
const defineOn = (instance: Sequelize, options = {}): any =>
  instance.define(
    'Note',
    { text: { type: DataTypes.STRING, unique: true }, twin: DataTypes.STRING },
    { timestamps: false, ...options },
  );
const Note = defineOn(sequelize);
await Note.sync();
await sequelize.query('ALTER TABLE "Notes" ADD UNIQUE (twin) DEFERRABLE INITIALLY DEFERRED');
const notes = crudOf(Note);
const add = (text: string, call?: object) => notes.create({ data: { text } }, call);
const stored = async () => pluck(await Note.findAll({ order: ['text'], transaction: null }), 'text');
const inUse = () => (sequelize.connectionManager as any).pool.using;
const nested = <T>(work: (transaction: any) => Promise<T>) => withTransaction(sequelize, work);
const failing = (work: (transaction: any) => Promise<unknown>) =>
  expect(
    nested(async (transaction) => {
      await work(transaction);
      throw new Error('undo');
    }),
  ).rejects.toThrow('undo');

beforeEach(() => cleanupTables(sequelize));
afterEach(() => expect(inUse()).toBe(0));

describe('withTransaction', () => {
  test('commits what joins it, and returns the result', async () => {
    const result = await nested(async (transaction) => {
      await add('a');
      await Note.create({ text: 'b' }, { transaction });
      return [await notes.count(), await notes.count({}, { transaction: null })];
    });
    expect([result, await stored()]).toEqual([
      [2, 0],
      ['a', 'b'],
    ]);
  });

  test('when a middle level throws after the innermost succeeded, only the outer write stays', async () => {
    await nested(async () => {
      await add('outer');
      await failing(async () => {
        await add('middle');
        await nested(() => add('inner'));
      });
    });
    expect(await stored()).toEqual(['outer']);
  });

  test('is right at any depth', async () => {
    const descend = async (depth: number): Promise<void> => {
      await add(`keep ${depth}`);
      await failing(() => nested(() => add(`drop ${depth}`)));
      if (depth < 9) await nested(() => descend(depth + 1));
    };
    await nested(() => descend(0));
    expect(await stored()).toEqual(Array.from({ length: 10 }, (_, depth) => `keep ${depth}`));
  });

  test('siblings do not undo each other', async () => {
    const slowly = async (text: string) => {
      await add(`${text} 1`);
      await new Promise(setImmediate);
      await add(`${text} 2`);
    };
    await nested(() =>
      Promise.all([nested(() => slowly('a')), failing(() => slowly('b')), add('c'), nested(() => slowly('d'))]),
    );
    expect(await stored()).toEqual(['a 1', 'a 2', 'c', 'd 1', 'd 2']);
  });

  test('a failed write that is caught leaves the transaction usable, for concurrent reads too', async () => {
    await nested(async () => {
      await add('a');
      const reading = async () => {
        for (let round = 0; round < 20; round++) expect(await notes.exists({ where: { text: 'a' } })).toBe(true);
      };
      await Promise.all([reading(), ...[1, 2, 3].map(() => failure(add('a'))), add('b')]);
    });
    expect(await stored()).toEqual(['a', 'b']);
  });

  test('rejects when a failed query was swallowed', async () => {
    const swallow = async (transaction) => {
      await add('lost');
      await sequelize.query('SELECT 1 / 0', { transaction }).catch(() => undefined);
    };
    expect((await failure(nested(swallow))).message).toContain('rolled back');
    await nested(async () => {
      await failure(nested(swallow));
      await add('kept');
    });
    expect(await stored()).toEqual(['kept']);
  });

  test('afterCommit fires once the outermost has committed, and only for work that was kept', async () => {
    const fired: unknown[] = [];
    const note = (name: string) => async (transaction) =>
      transaction.afterCommit(async () => void fired.push(name, await notes.count()));
    await failing(() => nested(note('outer rolled back')));
    await failure(
      nested((transaction) =>
        Promise.all([note('commit failed')(transaction), notes.createMany({ data: [{ twin: 'x' }, { twin: 'x' }] })]),
      ),
    );
    await nested(async () => {
      await failing(() => nested(note('middle rolled back')));
      await nested(note('kept'));
      await add('a');
      expect(fired).toEqual([]);
    });
    expect(fired).toEqual(['kept', 1]);
  });

  test('retries reruns the outermost after a serialization failure', async () => {
    const race = async (retries: number) => {
      await cleanupTables(sequelize);
      const gates = [latch(), latch()];
      const run = (index: number) =>
        withTransaction(
          sequelize,
          async () => {
            const count = await notes.count();
            gates[index]!.open();
            await gates[1 - index]!.opened;
            await nested(() => add(`${index} saw ${count}`));
          },
          { isolationLevel: 'SERIALIZABLE', retries },
        ).then(
          () => 'done',
          (error) => error.errorCode,
        );
      return (await Promise.all([run(0), run(1)])).sort();
    };
    expect(await race(0)).toEqual(['SERIALIZATION_FAILURE', 'done']);
    expect(await race(20)).toEqual(['done', 'done']);
    expect((await stored()).map((text) => text.at(-1)).sort()).toEqual(['0', '1']);
  });

  test('a nested call cannot ask for another isolation level', async () => {
    const error = await failure(nested(() => withTransaction(sequelize, () => 1, { isolationLevel: 'SERIALIZABLE' })));
    expect(error.message).toBe('A nested transaction cannot be SERIALIZABLE inside one that is READ COMMITTED');
  });

  test("joins a transaction of the app's own that a call names", async () => {
    const transaction = await sequelize.transaction();
    await add('a', { transaction });
    await failure(add('a', { transaction }));
    expect(await notes.count({}, { transaction })).toBe(1);
    await transaction.rollback();
    expect((await failure(add('b', { transaction }))).message).toContain('outlived its transaction');
    expect(await stored()).toEqual([]);
  });

  test('keeps two Sequelize instances apart', async () => {
    const others = crudOf(defineOn(connect()));
    await failing(async (transaction) => {
      await add('ours');
      await others.create({ data: { text: 'other' } });
      expect((await failure(others.count({}, { transaction }))).message).toContain('another Sequelize instance');
    });
    expect(await stored()).toEqual(['other']);
  });
});

describe('work that outlives its transaction', () => {
  test('gets its own connection after a commit, and an error after a rollback', async () => {
    const gate = latch();
    const late: Promise<unknown>[] = [];
    await nested(async () => void late.push(gate.opened.then(() => add('after commit'))));
    await failing(
      async () =>
        void late.push(
          gate.opened.then(() => refusal(add('after rollback'))),
          gate.opened.then(() => notes.exists({ where: { text: 'x' } })),
        ),
    );
    gate.open();
    expect(await Promise.all(late)).toEqual([expect.objectContaining({ text: 'after commit' }), ['INTERNAL'], false]);
    expect(await stored()).toEqual(['after commit']);
  });

  test('is not half kept', async () => {
    const [begun, gate] = [latch(), latch()];
    let late!: Promise<unknown>;
    await nested(async () => {
      await add('outer');
      late = nested(async (transaction) => {
        await add('half');
        begun.open();
        await gate.opened;
        await expect(Note.create({ text: 'rest' }, { transaction })).rejects.toThrow('no longer use it');
      });
      await begun.opened;
    });
    gate.open();
    expect((await failure(late)).message).toContain('outlived its transaction');
    expect(await stored()).toEqual(['outer']);
  });
});

describe('a write that a hook begins and does not await', () => {
  const instance = connect();
  async function writeThree(audit: (text: string) => Promise<unknown>) {
    const started: Promise<unknown>[] = [];
    const beforeCreate = ({ text }: any) => {
      if (text.length === 1) started.push(audit(text).catch(() => 'failed'));
    };
    const data = [{ text: 'a' }, { text: 'b' }, { text: 'c' }];
    expect(await crudOf(defineOn(instance, { hooks: { beforeCreate } })).createMany({ data })).toHaveLength(3);
    return Promise.all(started);
  }

  test('is kept, however slow, with the write around it', async () => {
    const slow = crudOf(defineOn(instance, { hooks: { afterCreate: () => sleep(20) } }));
    await writeThree((text) => slow.create({ data: { text: `${text} audit` } }));
    expect(await stored()).toEqual(['a', 'a audit', 'b', 'b audit', 'c', 'c audit']);
  });

  test('takes nothing of the write around it along when it fails', async () => {
    const refuse = () => sleep(20).then(() => Promise.reject(new Error('refused')));
    const outcomes = await writeThree(() => withTransaction(instance, refuse));
    expect(outcomes).toEqual(['failed', 'failed', 'failed']);
    expect(await stored()).toEqual(['a', 'b', 'c']);
  });
});

describe("with Sequelize's CLS", () => {
  beforeEach(enableCls);

  test("the app's transaction is joined, and plain queries join ours", async () => {
    const undone = sequelize.transaction(async () => {
      await add('a');
      await nested(() => Note.create({ text: 'b' }));
      await failing(() => Note.create({ text: 'c' }));
      expect(pluck(await notes.list(), 'text')).toEqual(['a', 'b']);
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    await failing(() => Note.create({ text: 'd' }));
    expect(await stored()).toEqual([]);
  });

  test("the app's own first write opens the middleware's transaction", async () => {
    const fail = t.procedure.use(transactionMiddleware(sequelize)).mutation(async () => {
      expect([await Note.count(), inUse()]).toEqual([0, 0]);
      await Note.create({ text: 'a' });
      throw new Error(`undo ${await Note.count()}`);
    });
    await expect(t.router({ fail }).createCaller({}).fail()).rejects.toThrow('undo 1');
    expect(await stored()).toEqual([]);
  });

  test("another instance's transaction is not joined", async () => {
    const undone = connect().transaction(async () => {
      await add('a');
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await stored()).toEqual(['a']);
  });
});

describe('transactionMiddleware', async () => {
  const atomic = t.procedure.use(transactionMiddleware(sequelize));
  const client: any = await serve(
    t.router({
      notes: routerOf(Note, { procedure: atomic }),
      read: atomic.query(async () => [await notes.count(), inUse()]),
      write: atomic.mutation(async ({ ctx }) => {
        await add('a');
        await Note.create({ text: 'b' }, { transaction: await ctx.transaction() });
        return [await notes.count(), await stored()];
      }),
      fail: atomic.mutation(async () => {
        await add('a');
        throw new Error('late');
      }),
      badCommit: atomic.mutation(async () => {
        for (const twin of ['x', 'x']) await notes.create({ data: { twin } });
      }),
    }),
  );

  test('holds no connection for a call that only reads', async () => {
    const sent = await sentBy(statements, async () => expect(await client.read.query()).toEqual([0, 0]));
    expect(sent).toEqual([expect.stringMatching(/^SELECT count/)]);
  });

  test('commits before the response', async () => {
    expect(await client.write.mutate()).toEqual([2, []]);
    await client.notes.create.mutate({ data: { text: 'c' } });
    expect(await stored()).toEqual(['a', 'b', 'c']);
  });

  test('rolls back on an error, and reports a failed commit', async () => {
    await expect(client.fail.mutate()).rejects.toThrow('late');
    await expect(client.badCommit.mutate()).rejects.toMatchObject({
      data: { crud: { errorCode: 'UNIQUE_VIOLATION' } },
    });
    expect(await Note.count()).toBe(0);
  });
});
