import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';
import { ways } from '../support/models.js';
import { rowsOf } from '../support/sql.js';

const { sequelize } = await openDatabase();
await sequelize.query('CREATE TABLE accounts (id int PRIMARY KEY, meta jsonb, body text, version int DEFAULT 0)');
beforeEach(async () => void (await sequelize.query('TRUNCATE accounts')));

const accountsWith = (hooks: object, meta = {}) =>
  crudOf(
    sequelize.define(
      'account',
      { meta: { type: DataTypes.JSONB, ...meta }, body: DataTypes.TEXT },
      { hooks, timestamps: false, version: true },
    ),
  );
const store = (json: string) => sequelize.query(`INSERT INTO accounts VALUES (1, '${json}')`);
const stored = async (expression = 'meta') =>
  pluck(await rowsOf(sequelize, `SELECT ${expression} AS value FROM accounts ORDER BY id`), 'value');
const onEach = (change: (meta: any) => unknown) => (rows: any[]) => {
  for (const row of rows) row.meta = change(row.meta);
};

describe.each(ways)('%s', (_, hooks) => {
  const mask = ({ pin: _pin, ...meta }: any) => ({
    ...meta,
    key: '***',
    smtp: { ...meta.smtp, pass: '***' },
    hasKey: true,
  });
  function get(this: any) {
    return mask(this.getDataValue('meta'));
  }

  describe.each([
    ['afterFind', () => accountsWith({ ...hooks, afterFind: onEach(mask) })],
    ['a getter', () => accountsWith(hooks, { get })],
  ])('a merge into JSON that %s masks', (_name, accounts) => {
    const secrets = { key: 'k', pin: 1, smtp: { host: 'a', pass: 'p' } };

    test.each<[object, object]>([
      [{ theme: 'dark' }, { ...secrets, theme: 'dark' }],
      [{ smtp: { host: 'b' } }, { ...secrets, smtp: { host: 'b', pass: 'p' } }],
      [{ key: 'new' }, { ...secrets, key: 'new' }],
      [{ key: '***' }, secrets],
      [{ pin: null }, { key: 'k', smtp: secrets.smtp }],
    ])('changes only what %j names', async (patch, result) => {
      await store(JSON.stringify(secrets));
      expect((await accounts().update({ id: 1, merge: { meta: patch } })).meta.key).toBe('***');
      expect(await stored()).toEqual([result]);
    });

    test('keeps long numbers', async () => {
      await store('{"key": 12345678901234567890123}');
      await accounts().updateMany({ where: { id: 1 }, merge: { meta: { a: 1 } } });
      expect(await stored('meta::text')).toEqual(['{"a": 1, "key": 12345678901234567890123}']);
    });
  });

  test('rows with large values and with small ones each keep what is theirs', async () => {
    await sequelize.query(`INSERT INTO accounts SELECT n, jsonb_build_object('n', n / 2, 'text', repeat('x', n % 3 * 200000)),
      repeat('y', n % 2 * 5000) FROM generate_series(1, 12) n`);
    const [accounts, where, body] = [accountsWith(hooks), { id: { gt: 0 } }, 'y'.repeat(5000)];
    expect(await accounts.updateMany({ where, merge: { meta: { a: 1 } } })).toEqual({ count: 12 });
    await accounts.updateMany({ where, data: { body } });
    const isRight = `meta = jsonb_build_object('n', id / 2, 'text', repeat('x', id % 3 * 200000), 'a', 1)
      AND body = repeat('y', 5000) AND version = 2 - id % 2`;
    expect(await stored(isRight)).toEqual(Array(12).fill(true));
  });
});

test.each<[string, (meta: any) => unknown, (meta: any) => unknown]>([
  ['a key', (meta) => ({ ...meta, key: btoa(meta.key) }), (meta) => ({ ...meta, key: atob(meta.key) })],
  ['the whole value', (meta) => ({ cipher: btoa(JSON.stringify(meta)) }), (meta) => JSON.parse(atob(meta.cipher))],
])('a merge works where hooks encrypt and decrypt %s', async (_, encrypt, decrypt) => {
  const accounts = accountsWith({ afterFind: onEach(decrypt), beforeUpdate: (row: any) => onEach(encrypt)([row]) });
  await store(JSON.stringify(encrypt({ key: 'secret' })));
  await accounts.update({ id: 1, merge: { meta: { a: 1 } } });
  expect(await stored()).toEqual([encrypt({ key: 'secret', a: 1 })]);
});
