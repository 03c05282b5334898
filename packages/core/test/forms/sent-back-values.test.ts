import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { tablesOn } from '../support/tables.js';

const { ARRAY, DATE, ENUM, INTEGER, JSONB, RANGE, TEXT, UUID } = DataTypes;
const { sequelize } = await openDatabase();
await sequelize.query("CREATE TYPE mood AS ENUM ('sad', 'ok')");

describe.each(ways)('%s, a value that is sent back as it was read', (_, hooks) => {
  async function holding(sql: string, attribute: object, value: string) {
    const { model, rows } = await tablesOn(sequelize)(
      `CREATE TABLE @ (id serial PRIMARY KEY, note text, value ${sql}); INSERT INTO @ (value) VALUES (${value})`,
      { note: TEXT, value: attribute },
      { hooks },
    );
    const crud = crudOf(model);
    const stored = async () => pluck(await rows('SELECT value::text FROM @'), 'value');
    return { crud, model, stored, before: await stored(), read: (await crud.get({ id: 1 })).value };
  }

  test.each<[string, string, object, string]>([
    ['a retired label', 'text', { type: ENUM('sad') }, `'other'`],
    ['a label that only the table has', 'mood', { type: ENUM('sad') }, `'ok'`],
    ['no UUID', 'text', { type: UUID }, `'none'`],
    ['a list of lists', 'smallint[]', { type: ARRAY(INTEGER) }, `'{{1,2},{3,4}}'`],
    ['NULL', 'text', { type: TEXT, allowNull: false }, 'NULL'],
    ['a time after the year 9999', 'timestamptz', { type: DATE }, `'10000-01-01Z'`],
  ])('is kept, though the model refuses it anywhere else: %s', async (_, sql, attribute, value) => {
    const { crud, model, stored, before, read } = await holding(sql, attribute, value);
    expect(await crud.update({ id: 1, data: { note: 'a', value: read } })).toEqual({ id: 1, note: 'a', value: read });
    expect(await crud.updateMany({ rows: [{ id: 1, data: { note: 'b', value: read } }] })).toEqual({ count: 1 });
    expect(await stored()).toEqual(before);

    const refused = ['VALIDATION', expect.stringMatching(/^data\.value/)];
    expect(await refusal(crud.create({ data: { value: read } }))).toEqual(refused);
    expect(await refusal(crud.update({ id: 2, data: { value: read } }))).toEqual(refused);
    // Success would tell a client what a field holds that it may not read.
    const blind = crudOf(model, { writeOnly: ['value'] });
    expect(await refusal(blind.update({ id: 1, data: { value: read } }))).toEqual(refused);
  });

  test.each<[string, string, object, string]>([
    ['microseconds', 'timestamptz', { type: DATE }, `'2030-01-31 12:00:00.123456Z'`],
    ['microseconds in a list', 'timestamptz[]', { type: ARRAY(DATE) }, `'{2030-01-31 12:00:00.123456Z}'`],
    ['microseconds in a range', 'tstzrange', { type: RANGE(DATE) }, `'[2030-01-31 12:00:00.123456Z,)'`],
    ['a long number in JSON', 'jsonb', { type: JSONB }, `'{"n": 12345678901234567891}'`],
    ['a string that looks like JSON, in a text attribute', 'jsonb', { type: TEXT }, `'"12"'`],
  ])('keeps what the read could not give: %s', async (_, sql, attribute, value) => {
    const { crud, stored, before, read } = await holding(sql, attribute, value);
    expect(await crud.update({ id: 1, data: { note: 'a', value: read } })).toMatchObject({ note: 'a' });
    expect(await stored()).toEqual(before);
  });
});
