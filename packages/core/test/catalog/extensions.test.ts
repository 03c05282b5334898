import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { type Column, labelOf } from '../support/columns.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { expectRoundTrip, serveColumn } from '../support/round-trip.js';
import { rowsOf } from '../support/sql.js';
import { tablesOn } from '../support/tables.js';

// The embedded server has neither PostGIS nor pgvector. `npm run test:postgis` runs PostGIS's tests on Debian's
// server. For pgvector's, set DATABASE_URL to a server that has it.

const { GEOGRAPHY, GEOMETRY, STRING, TEXT } = DataTypes;
const { sequelize: admin, connect } = await openDatabase();
const offered = "SELECT name FROM pg_available_extensions WHERE name IN ('postgis', 'vector')";
const available = pluck(await rowsOf(admin, offered), 'name');
for (const name of available) await admin.query(`CREATE EXTENSION ${name}`);
// Sequelize learns the extensions' types when it first connects.
const sequelize = connect();

const declaredAs = (sql: string, types: unknown[], values: string[]) =>
  [...types, TEXT, sql].map((type): Column => [sql, type, values]);
const point = { type: 'Point', coordinates: [1.5, 2] };
const line = { type: 'LineString', coordinates: [point.coordinates, [3, 4]] };

const extensions: [string, Column[], Column, unknown, [string, unknown, unknown][]][] = [
  [
    'postgis',
    [
      ...declaredAs(
        'geometry(Point,4326)',
        [GEOMETRY('POINT', 4326), GEOMETRY],
        ['SRID=4326;POINT(13.404954 52.520008)'],
      ),
      ...declaredAs('geometry(PointZ,3857)', [GEOMETRY('POINTZ', 3857)], ['SRID=3857;POINT(1 2 3)']),
      ...declaredAs(
        'geometry',
        [GEOMETRY],
        ['SRID=3857;POINT(0.1 0.30000000000000004)', 'SRID=4326;POLYGON((0 0,1 1,1 0,0 0))'],
      ),
      ...declaredAs('geography(Point,4326)', [GEOGRAPHY('POINT', 4326)], ['POINT(13.404954 52.520008)']),
      ...declaredAs('box2d', [], ['BOX(0 0,1 1)']),
    ],
    ['geometry', GEOMETRY, ['POINT(1.5 2)']],
    point,
    [
      ['geometry(Point,4326)', GEOMETRY, line],
      ['geometry', GEOMETRY, { type: 'Nothing' }],
      ['geometry', TEXT, 'nowhere'],
    ],
  ],
  [
    'vector',
    [
      ...declaredAs('vector(3)', [STRING], ['[1,0.1,-3e-7]']),
      ...declaredAs('vector', [STRING], [`[${Array(300).fill(0.25)}]`]),
    ],
    ['vector(3)', 'vector(3)', ['[1,2,3]']],
    '[1,2,3]',
    [
      ['vector(3)', 'vector(3)', '[1,2]'],
      ['vector(3)', STRING, 'nothing'],
    ],
  ],
];

for (const [name, columns, sample, value, misfits] of extensions) {
  describe.runIf(available.includes(name)).each(ways)(`${name}, %s`, (_, hooks) => {
    test('a read gives what Sequelize gives', async () => {
      const { read, model } = await serveColumn(sequelize, sample, hooks);
      expect([...read, (await model.findOne()).value]).toEqual([value, value]);
    });

    test.each(columns.map((column) => [labelOf(column), column] as const))('%s is written back', async (_, column) => {
      await expectRoundTrip(await serveColumn(sequelize, column, hooks));
    });

    test.each(misfits.map((row) => [labelOf(row), row[2], row] as const))(
      '%s refuses %j',
      async (_, value, [sql, type]) => {
        const create = tablesOn(sequelize, { hooks });
        const { model } = await create(`CREATE TABLE @ (id serial PRIMARY KEY, value ${sql})`, { value: { type } });
        expect(await refusal(crudOf(model).create({ data: { value } }))).toEqual(['VALIDATION', 'data.value']);
      },
    );
  });
}
