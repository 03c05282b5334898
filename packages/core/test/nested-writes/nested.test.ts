import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { failure, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { call, defineShop } from './app.js';

const shops = await Promise.all(
  ways.map(async ([way, hooks]) => {
    const { sequelize } = await openDatabase({ pool: { max: 1, acquire: 10_000 } });
    return { way, ...(await defineShop(sequelize, hooks)) };
  }),
);

describe.each(shops)('$way, on a pool of one', ({ orders, seed, tables, linesOf, Note, Tag, Address }) => {
  beforeEach(seed);
  const include = { customer: true, address: true, tags: true, lines: { include: { notes: true } } };
  const update = (data: object, more = {}) => orders.update({ id: 1, data, ...more }, call);

  test('a create writes through every kind of relation, to any depth', async () => {
    const data = {
      customer: { create: { name: 'Ada' } },
      address: { create: { city: 'Oslo' } },
      lines: { create: [{ sku: 'x', qty: 1, notes: { create: [{ text: 'n' }] } }, { sku: 'y' }] },
      tags: { create: [{ name: 'made' }], findOrCreate: [{ name: 'old', through: { role: 'main' } }, { name: 'new' }] },
    };
    expect(await orders.create({ data, include }, call)).toMatchObject({
      ...{ id: 3, version: 0, customer: { name: 'Ada' }, address: { city: 'Oslo', orderId: 3 } },
      lines: [
        { sku: 'x', orderId: 3, notes: [{ text: 'n' }] },
        { sku: 'y', notes: [] },
      ],
      tags: [{ id: 1, through: { role: 'main' } }, { name: 'made' }, { name: 'new', through: { role: 'plain' } }],
    });
    expect(await Tag.count({ where: { orgId: 1 } })).toBe(3);
  });

  test('deletes come first, and the versions move', async () => {
    const lines = {
      create: [{ sku: 'a', qty: 7 }],
      update: [{ id: 2, increment: { qty: 3 }, version: 0 }],
      delete: [1],
    };
    expect(await update({ lines }, { include })).toMatchObject({
      version: 1,
      lines: [{ id: 2, version: 1 }, { version: 0 }],
    });
    expect(await linesOf(1)).toBe('a7 b5 theirs3');
    expect((await update({ lines: { create: [] } })).version).toBe(1);
  });

  test('a fetched order is edited as a form would, and saved with set', async () => {
    const order = await orders.get({ id: 1, include: { customer: true, address: true, lines: true } }, call);
    const set = [
      { ...order.lines[0], qty: '9' },
      { id: null, sku: 'b', qty: 8 },
    ];
    await update({ ...order, title: 'edited', lines: { set } });
    expect(await linesOf(1)).toBe('a9 b8 theirs3');
    expect(await refusal(update({ lines: { set } }))).toEqual(['STALE_VERSION', 'data.lines.set.0.version']);
    await update({ lines: { set: [] } });
    expect([await linesOf(1), await linesOf(2)]).toEqual(['theirs3', 'a4']);
  });

  test('a child is deleted as its own crud would, softly if it is paranoid', async () => {
    const notes = (own: object) => update({ lines: { update: [{ id: 1, data: { notes: own } }] } }, { include });
    await notes({ create: [{ text: 'n' }] });
    expect((await notes({ set: [] })).lines[0]).toMatchObject({ version: 2, notes: [] });
    expect(await Note.count({ paranoid: false })).toBe(1);
  });

  test('a hasOne is created once, updated, replaced and deleted', async () => {
    const address = async (own: object) => (await update({ address: own }, { include })).address;
    expect(await refusal(address({ update: {} }))).toEqual(['NOT_FOUND', 'data.address.update']);
    const made = await address({ create: { city: 'a' } });
    expect(await refusal(address({ create: {} }))).toEqual(['UNIQUE_VIOLATION', 'data.address.create']);
    expect(await address({ update: { ...made, city: 'b' } })).toEqual({ ...made, city: 'b' });
    expect(await address({ delete: true, create: { city: 'c' } })).toMatchObject({ id: 2, city: 'c' });
    expect([await address({ delete: true }), await Address.count()]).toEqual([null, 0]);
  });

  test('bulk calls take nested writes', async () => {
    const row = (sku: string) => ({
      lines: { create: [{ sku, qty: 1 }] },
      tags: { findOrCreate: [{ name: 'shared' }] },
    });
    await orders.createMany({ data: [row('p'), {}, row('q')] }, call);
    await orders.updateMany({ where: { id: { in: [3, 4] } }, data: row('r') }, call);
    await orders.updateMany({ rows: [{ id: 5, data: { lines: { set: [{ sku: 's', qty: 2 }] } } }] }, call);
    expect(await Promise.all([3, 4, 5].map(linesOf))).toEqual(['p1 r1', 'r1', 's2']);
    expect(pluck(await orders.list({ where: { tags: { some: { name: 'shared' } } } }, call))).toEqual([3, 4, 5]);
    expect(await Tag.count()).toBe(3);
  });

  test('repeating an upsert is harmless', async () => {
    const data = { code: 'up', lines: { set: [{ sku: 'z', qty: 1 }] }, tags: { findOrCreate: [{ name: 't' }] } };
    for (const created of [true, false]) {
      const result = await orders.upsert({ data, include }, call);
      expect(result).toMatchObject({ created, data: { lines: [{ sku: 'z' }], tags: [{ id: 3 }] } });
    }
    await orders.upsertMany({ data: [{ code: 'up', lines: { set: [] } }], updateFields: ['title'] }, call);
    expect(await linesOf(3)).toBe('z1');
    const refused = (lines: object) => refusal(orders.upsert({ data: { code: 'up', lines } }, call));
    expect(await refused({ create: [] })).toEqual(['VALIDATION', 'data.lines.create']);
    expect(await refused({ set: [{ sku: 'z', notes: { create: [{}] } }] })).toEqual([
      'VALIDATION',
      'data.lines.set.0.notes.create',
    ]);
  });

  test.each<[object, string, string]>([
    [{ lines: { create: [{ sku: 'x' }, { sku: 'y' }, { sku: 'z', qty: 0 }] } }, 'VALIDATION', 'lines.create.2.qty'],
    [{ lines: { create: [{ qty: 1 }] } }, 'VALIDATION', 'lines.create.0.sku'],
    [{ lines: { create: [{ sku: 'x', cost: 1 }] } }, 'VALIDATION', 'lines.create.0.cost'],
    [{ lines: { create: [{ sku: 'x', orderId: 2 }] } }, 'VALIDATION', 'lines.create.0.orderId'],
    [{ lines: { create: [{ sku: 'x', orgId: 2 }] } }, 'VALIDATION', 'lines.create.0.orgId'],
    [{ lines: { create: [{ sku: 'x' }, { sku: 'a' }] } }, 'UNIQUE_VIOLATION', 'lines.create.1.sku'],
    [
      { lines: { create: [{ sku: 'x', notes: { create: [{ text: 5 }] } }] } },
      'VALIDATION',
      'lines.create.0.notes.create.0.text',
    ],
    [{ lines: { update: [{ id: 1, data: { orderId: 2 } }] } }, 'VALIDATION', 'lines.update.0.data.orderId'],
    [{ lines: { update: [{ id: 1, increment: { qty: -1 } }] } }, 'VALIDATION', 'lines.update.0.increment.qty'],
    [{ lines: { update: [{ id: 1, data: {}, version: 5 }] } }, 'STALE_VERSION', 'lines.update.0.version'],
    ...[3, 4, 99].flatMap((id): [object, string, string][] => [
      [{ lines: { update: [{ id, data: { qty: 9 } }] } }, 'NOT_FOUND', 'lines.update.0.id'],
      [{ lines: { delete: [1, id] } }, 'NOT_FOUND', 'lines.delete.1'],
      [{ lines: { set: [{ id, qty: 9 }] } }, 'NOT_FOUND', 'lines.set.0.id'],
    ]),
    [{ lines: { set: [{ id: 1 }, { id: 1 }] } }, 'VALIDATION', 'lines.set.1.id'],
    [{ lines: { set: [], delete: [1] } }, 'VALIDATION', 'lines.set'],
    [{ lines: { upsert: [] } }, 'VALIDATION', 'lines.upsert'],
    [{ lines: null }, 'VALIDATION', 'lines'],
    [{ customer: { create: {} } }, 'VALIDATION', 'customer.create.name'],
    [{ customer: { create: { name: 'a' } }, customerId: 1 }, 'VALIDATION', 'customer'],
    [{ customer: { update: {} } }, 'VALIDATION', 'customer.update'],
    [{ address: { city: 'a' } }, 'VALIDATION', 'address'],
    [{ tags: { create: [{ name: 'old' }] } }, 'UNIQUE_VIOLATION', 'tags.create.0.name'],
    [{ tags: { findOrCreate: [{}] } }, 'VALIDATION', 'tags.findOrCreate.0'],
    [
      { tags: { findOrCreate: [{ name: 'x', through: { role: 'x' } }] } },
      'VALIDATION',
      'tags.findOrCreate.0.through.role',
    ],
  ])('%j gives %s at %s, and changes nothing', async (data, code, path) => {
    const before = await tables();
    expect(await refusal(update({ title: 'lost', ...data }))).toEqual([code, `data.${path}`]);
    expect(await tables()).toEqual(before);
  });

  test('a bare list is refused with a hint at set, also in a row sent back', async () => {
    const order = await orders.get({ id: 1, include: { lines: true } }, call);
    for (const data of [order, { lines: [] }])
      expect((await failure(update(data))).message).toMatch(/^data.lines: .*set/);
  });
});
