import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { createTypes, labelOf } from '../support/columns.js';
import { openDatabase } from '../support/database.js';
import { crudOf, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { tablesOn } from '../support/tables.js';

const { ARRAY, BIGINT, DECIMAL, DOUBLE, ENUM, FLOAT, INTEGER, STRING, TEXT } = DataTypes;
const { sequelize: admin, connect } = await openDatabase();
await admin.query(createTypes);
const sequelize = connect();

/** A column's type, what the model declares, and a value that the model allows and the column cannot hold. */
const misfits: [string, unknown, unknown][] = [
  ['varchar(5)', STRING, 'abcdef'],
  // PostgreSQL would drop the space, round the numbers and cut the name, all in silence.
  ['varchar(5)', TEXT, 'abcde '],
  ['numeric(4,2)', DECIMAL(12, 4), '1.234'],
  ['numeric(4,2)', FLOAT, 1.234],
  ['numeric(4,2)[]', ARRAY(DECIMAL), ['1.234']],
  ['integer', FLOAT, 1.5],
  ['name', STRING, 'n'.repeat(64)],
  ['"char"', STRING, 'ab'],
  ['char(2)', STRING, 'abc'],
  ['varchar(2)[]', ARRAY(TEXT), ['abc']],
  ['bit(4)', STRING, '01010'],
  ['varbit(4)', 'varbit', '01010'],
  ['numeric(4,2)', DECIMAL, '123'],
  ['smallint', INTEGER, 40_000],
  ['integer', BIGINT, '3000000000'],
  ['real', DOUBLE, 1e300],
  ['integer', STRING, 'seven'],
  ['uuid', STRING, 'seven'],
  ['date', STRING, '2030-02-30'],
  ['inet', STRING, 'seven'],
  ['interval', STRING, 'soon'],
  ['interval', 'interval', { fortnights: 1 }],
  ['point', 'point', { x: 1 }],
  ['integer[]', TEXT, ['seven']],
  ['ltree', STRING, 'a..b'],
  ['xml', TEXT, '<a>'],
  ['mood', STRING, 'angry'],
  ['mood', ENUM('sad', 'angry'), 'angry'],
  ['short', STRING, 'abcdef'],
  ['short', STRING, 'bad'],
  ['positive', INTEGER, 0],
];

describe.each(ways)('%s, a value that does not fit is refused by field', (_, hooks) => {
  test.each(misfits.map((row) => [labelOf(row), row[2], row] as const))('%s: %j', async (_, value, [sql, type]) => {
    const { model, rows } = await tablesOn(sequelize)(
      `CREATE TABLE @ (id serial PRIMARY KEY, other text, value ${sql}); INSERT INTO @ DEFAULT VALUES`,
      { other: TEXT, value: { type } },
      { hooks },
    );
    const crud = crudOf(model);
    const data = { other: 'fine', value };
    const refusals = [
      await refusal(crud.create({ data })),
      await refusal(crud.update({ id: 1, data })),
      await refusal(crud.upsert({ data: { id: 1, ...data } })),
      await refusal(crud.updateMany({ where: { id: 1 }, data })),
      await refusal(crud.createMany({ data: [{ other: 'fine' }, data] })),
      await refusal(crud.updateMany({ rows: [{ id: 1, data }] })),
    ];
    // A path may go on into the value.
    expect(refusals.map((parts) => parts.join(' ').replace(/value\.\w+/g, 'value'))).toEqual([
      ...Array(4).fill('VALIDATION data.value'),
      'VALIDATION data.1.value',
      'VALIDATION rows.0.data.value',
    ]);
    expect(await rows('SELECT * FROM @')).toEqual([{ id: 1, other: null, value: null }]);
  });
});
