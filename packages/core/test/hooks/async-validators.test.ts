import { DataTypes, Model, ValidationError, ValidationErrorItem } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';

const { sequelize, statements } = await openDatabase({
  define: { timestamps: false },
  pool: { max: 1, acquire: 3000 },
});

let models = 0;
type Check = (name: string | null) => Promise<void> | undefined;

/** A new model for each test, so that each call is its first. A row with no name is checked without waiting. */
async function define(style: (check: Check) => { validate?: object; ofModel?: object; base?: any }) {
  const refuseTaken = async (name: string) => {
    if (await Item.count({ where: { name } })) throw new ValidationError('', [taken]);
  };
  const { validate, ofModel, base } = style((name) => (name ? refuseTaken(name) : undefined));
  const Item: any = base ?? class extends Model {};
  const attributes = { code: { type: DataTypes.STRING, unique: true }, name: { type: DataTypes.STRING, validate } };
  Item.init(attributes, { sequelize, modelName: `Item${++models}`, validate: ofModel });
  const Box: any = sequelize.define(`Box${models}`, {});
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  await Box.sync();
  await Item.sync();
  const items = crudOf(Item);
  return { Item, items, boxes: crudOf(Box, { relations: { items: { crud: items, write: ['create'] } } }) };
}

const taken = new (ValidationErrorItem as any)('Taken', 'Validation error', 'name');
const data = [{ code: '0' }, { code: '1', name: 'same' }, { code: '2', name: 'same' }];

describe.each<[string, Parameters<typeof define>[0]]>([
  ['returns a promise', (check) => ({ validate: { free: (name) => check(name) } })],
  [
    'takes a callback',
    (check) => ({ validate: { free: (name, done) => void Promise.resolve(check(name)).then(() => done(), done) } }),
  ],
  [
    "is the model's",
    (check) => ({
      ofModel: {
        free(this: any) {
          return check(this.name);
        },
      },
    }),
  ],
  [
    'overrides validate',
    (check) => ({
      base: class extends (Model as any) {
        validate() {
          return check(this.name);
        }
      },
    }),
  ],
])('a validator that %s sees the earlier rows', (kind, style) => {
  const refused = (row: string) => ['VALIDATION', kind === "is the model's" ? row : `${row}.name`];

  test.each(['createMany', 'upsertMany'])('of %s', async (procedure) => {
    const { Item, items } = await define(style);
    for (const _ of ['first', 'second']) expect(await refusal(items[procedure]({ data }))).toEqual(refused('data.2'));
    expect(await Item.count()).toBe(0);
  });

  test('of updateMany', async () => {
    const { Item, items } = await define(style);
    await Item.bulkCreate([{}, {}]);
    const call = items.updateMany({ where: { id: { in: [1, 2] } }, data: { name: 'same' } });
    expect(await refusal(call)).toEqual(refused('data'));
  });

  test('of a nested create', async () => {
    const { boxes } = await define(style);
    const call = boxes.create({ data: { items: { create: data } } });
    expect(await refusal(call)).toEqual(refused('data.items.create.2'));
  });

  test("of the app's transaction, on its one connection", async () => {
    const { Item, items } = await define(style);
    await sequelize.transaction(async (transaction: any) => {
      await Item.bulkCreate([{ name: 'old' }], { transaction });
      expect(await items.createMany({ data: [{ name: 'a' }, { name: 'b' }] }, { transaction })).toHaveLength(2);
      expect(await refusal(items.create({ data: { name: 'old' } }, { transaction }))).toEqual(refused('data'));
    });
  });
});

test('synchronous validators run once and keep the bulk statement, whatever words they hold', async () => {
  const seen: unknown[] = [];
  const { items } = await define(() => ({ validate: { note: (name) => void seen.push(`async Promise ${name}`) } }));
  statements.length = 0;
  await items.createMany({ data });
  expect(statements.filter((text) => text.includes('INSERT INTO'))).toHaveLength(1);
  expect(seen).toHaveLength(2);
});
