import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, failure } from '../support/loose.js';

const { sequelize } = await openDatabase();

const cases: [validate: object, value: string, message: string][] = [
  [{ len: [3, 5] }, 'a', 'At least 3 characters'],
  [{ len: { args: [0, 1] } }, 'ab', 'At most 1 character'],
  [{ isLength: { min: 2, max: 2 } }, 'a', 'Exactly 2 characters'],
  [{ notEmpty: true }, ' ', 'Required'],
  [{ min: 0 }, '-1', 'At least 0'],
  [{ max: 5 }, '6', 'At most 5'],
  [{ isInt: { min: 2 } }, '1', 'At least 2'],
  [{ isInt: true }, '1.5', 'Expected a whole number'],
  [{ isEmail: true }, 'a', 'Expected an email address'],
  [{ isIn: [['a', 'b']] }, 'c', 'Expected one of a, b'],
  [{ equals: 'secret' }, 'c', 'This value is not allowed'],
  [{ is: /^a/ }, 'c', 'Not in the expected format'],
  [{ isAfter: '2020-01-01' }, '2019-01-01', 'Expected a date after 2020-01-01'],
  [{ isMongoId: true }, 'c', 'Not in the expected format'],
  [{ len: { args: [3], msg: 'Longer, please' } }, 'a', 'Longer, please'],
];

describe.each([undefined, 'beforeValidate', 'beforeSave'])('with the hook %s', async (hook) => {
  const attributes = cases.map(([validate], index) => [`f${index}`, { type: DataTypes.TEXT, validate }]);
  const Form: any = sequelize.define(`form_${hook}`, {
    ...Object.fromEntries(attributes),
    title: { type: DataTypes.TEXT, allowNull: false },
    code: DataTypes.TEXT,
  });
  if (hook) Form.addHook(hook, () => {});
  await Form.sync();
  await sequelize.query(`ALTER TABLE "${Form.tableName}" ALTER code SET NOT NULL`);
  const valid = { title: 'a', code: 'a' };
  await Form.create(valid);
  const forms = crudOf(Form);
  const messages = async (write: Promise<unknown>) =>
    Object.fromEntries((await failure(write)).fields.map(({ path, message }) => [path.split('.').at(-1), message]));

  test.each<[string, (data: object) => Promise<unknown>]>([
    ['create', (data) => forms.create({ data })],
    ['createMany', (data) => forms.createMany({ data: [valid, data] })],
    ['update', (data) => forms.update({ id: 1, data })],
    ['updateMany', (data) => forms.updateMany({ where: { id: 1 }, data })],
    ['upsert', (data) => forms.upsert({ data: { id: 1, ...data } })],
    ['upsertMany', (data) => forms.upsertMany({ data: [{ id: 1, ...data }] })],
  ])('%s has words for a form', async (_, write) => {
    const column = (at: 1 | 2) => Object.fromEntries(cases.map((each, index) => [`f${index}`, each[at]]));
    expect(await messages(write({ ...valid, ...column(1) }))).toEqual(column(2));
    expect(await messages(write({ ...valid, title: null }))).toEqual({ title: 'Required' });
    expect(await messages(write({ ...valid, code: null }))).toEqual({ code: 'A value is required' });
  });

  test('a missing field is required', async () => {
    expect(await messages(forms.create({ data: { code: 'a' } }))).toEqual({ title: 'Required' });
    expect(await messages(forms.create({ data: { title: 'a' } }))).toEqual({ code: 'A value is required' });
  });
});
