import { DataTypes, Op } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { z } from 'zod/v4';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';
import { modelsOn, required, ways } from '../support/models.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
let tables = 0;

async function counters(hooks: object, options = {}) {
  const attributes = {
    name: { type: DataTypes.TEXT, unique: true },
    slot: { type: DataTypes.INTEGER, unique: true },
    note: DataTypes.TEXT,
    hits: DataTypes.INTEGER,
    total: DataTypes.DECIMAL(30, 2),
  };
  const Counter = define(`counter${tables++}`, attributes, { hooks });
  await Counter.sync();
  const crud = crudOf(Counter, options);
  const upsert = (input: object) => crud.upsert(input, { ctx: {} });
  return { Counter, crud, upsert };
}

const hit = { data: { name: 'a', hits: 1 }, increment: { hits: 1 } };

describe.for(ways)('%s', ([, hooks]) => {
  test('a new row gets data, and one that exists the exact sum', async () => {
    const { upsert } = await counters(hooks);
    const input = { data: { name: 'a', total: '9007199254740993.10' }, increment: { total: '0.20', hits: 2 } };
    expect(await upsert(input)).toMatchObject({ created: true, data: { total: '9007199254740993.10', hits: null } });
    expect(await upsert(input)).toMatchObject({ created: false, data: { total: '9007199254740993.30', hits: 2 } });
    expect((await upsert({ data: { id: 1, hits: 50 }, increment: { hits: -5 } })).data.hits).toBe(-3);
  });

  test('concurrent calls lose no count', async () => {
    const { Counter, upsert } = await counters(hooks);
    const outcomes = await Promise.all(Array.from({ length: 12 }, () => upsert(hit)));
    expect(outcomes.filter(({ created }) => created)).toHaveLength(1);
    expect(await Counter.max('hits')).toBe(12);
  });

  test('it applies whatever updateFields lists', async () => {
    const { upsert } = await counters(hooks);
    await upsert(hit);
    const { data } = await upsert({ ...hit, data: { ...hit.data, note: 'b' }, updateFields: [] });
    expect(data).toMatchObject({ hits: 2, note: null });
  });

  test.for([{}, { note: 'unlike the first' }])('upsertMany adds to each row that exists', async (extra) => {
    const { crud, upsert } = await counters(hooks);
    await upsert({ data: { name: 'a', hits: 5 } });
    const data = [hit.data, { name: 'b', hits: 1, ...extra }];
    const rows = await crud.upsertMany({ data, increment: { hits: 2 } });
    expect(rows.map((row: any) => row.data.hits)).toEqual([7, 1]);
  });

  test.for(['create', 'update'])('schemas.%s judges the sum', async (name) => {
    const schema = z.object({ name: z.string(), hits: z.number().max(2) });
    const { upsert } = await counters(hooks, { schemas: { [name]: schema } });
    await upsert(hit);
    expect((await upsert(hit)).data.hits).toBe(2);
    expect(await refusal(upsert(hit))).toEqual(['VALIDATION', 'increment.hits']);
  });

  test('bad input is refused by field, and the sum stays in the scope', async () => {
    const { upsert } = await counters(hooks, {
      assign: () => ({ total: '1' }),
      scope: () => ({ hits: { [Op.gte]: 0 } }),
    });
    await upsert(hit);
    const adding = (increment: object, data: object = hit.data) => refusal(upsert({ data, increment }));
    expect(await adding({ hits: 2 ** 31 - 1 })).toEqual(['VALIDATION', 'increment.hits']);
    expect(await adding({ hits: 0.5 })).toEqual(['VALIDATION', 'increment.hits']);
    expect(await adding({ note: 1 })).toEqual(['VALIDATION', 'increment.note']);
    expect(await adding({ total: 1 })).toEqual(['VALIDATION', 'increment.total']);
    expect(await adding({ slot: 1 }, { slot: 1 })).toEqual(['VALIDATION', 'increment.slot']);
    expect(await adding({ hits: -2 })).toEqual(['OUT_OF_SCOPE', 'data']);
  });
});

test('it is one statement where no code must see the sum', async () => {
  const logged: string[] = [];
  const { sequelize: logging } = await openDatabase({ logging: (text: string) => logged.push(text) });
  const Tally = modelsOn(logging)('tally', {
    name: { type: DataTypes.TEXT, unique: true },
    hits: required(DataTypes.INTEGER),
  });
  await Tally.sync();
  const crud = crudOf(Tally);
  await crud.upsert(hit);
  logged.length = 0;
  expect((await crud.upsert(hit)).data.hits).toBe(2);
  expect(logged).toEqual([expect.stringContaining('ON CONFLICT')]);
});

test('what a create override makes of the other values is kept', async () => {
  const { Counter } = await counters({});
  const { create } = Counter;
  Counter.create = function (values: any, options: object) {
    return create.call(this, { ...values, note: values.note.toUpperCase() }, options);
  };
  const crud = crudOf(Counter);
  await crud.upsert({ ...hit, data: { ...hit.data, note: 'a' } });
  expect((await crud.upsert({ ...hit, data: { ...hit.data, note: 'b' } })).data).toMatchObject({ note: 'B', hits: 2 });
});
