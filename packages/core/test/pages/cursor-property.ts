import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, walk } from '../support/loose.js';
import { rowsOf } from '../support/sql.js';

/** Declares the tests, with a share of their rounds: 1 for all. Call it at a file's top level. */
export async function testCursorProperties(share: number) {
  const { sequelize } = await openDatabase({ logging: false, timezone: '+05:30' });
  await sequelize.query('CREATE EXTENSION citext');

  /** Every sortable type, with few values so that ties are common, and with those that are hard to carry in a cursor. */
  const columns: Record<string, [type: any, values: string[]]> = {
    string: [DataTypes.STRING, ['', 'a', 'A', 'a ', 'é', "'", '\\', '"', '$1', '😀', 'NULL', '{a,b}']],
    citext: [DataTypes.CITEXT, ['a', 'A', 'b', 'B']],
    char: [DataTypes.CHAR(3), ['a', 'a b', '']],
    uuid: [DataTypes.UUID, ['00000000-0000-0000-0000-000000000001', 'ffffffff-0000-0000-0000-000000000000']],
    choice: [DataTypes.ENUM('z', 'a', 'm'), ['z', 'a', 'm']],
    flag: [DataTypes.BOOLEAN, ['t', 'f']],
    integer: [DataTypes.INTEGER, ['-2147483648', '0', '1', '10', '9']],
    big: [DataTypes.BIGINT, ['9007199254740992', '9007199254740993', '-9223372036854775808']],
    decimal: [DataTypes.DECIMAL, ['1', '1.0', '1.00000000000000000001', '-5', 'NaN', 'Infinity']],
    real: [DataTypes.REAL, ['0.1', '0.10000001', '-0', '0', 'NaN', '-Infinity']],
    double: [DataTypes.DOUBLE, ['0.3', '0.30000000000000004', '5e-324', 'NaN', 'Infinity']],
    moment: [
      DataTypes.DATE,
      ['2024-01-01 00:00:00.000001Z', '2024-01-01 00:00:00.000002Z', 'infinity', '0044-03-15 BC', '294276-01-01Z'],
    ],
    local: [DataTypes.DATE, ['2024-03-31 02:30:00.000001', '2024-03-31 02:30:00.000002', '-infinity']],
    day: [DataTypes.DATEONLY, ['2024-02-29', '2024-03-01', '-infinity', '0044-03-15 BC']],
    time: [DataTypes.TIME, ['00:00:00', '12:00:00.000001', '24:00:00']],
    inet: [DataTypes.INET, ['192.0.2.1', '192.0.2.1/24', '192.0.2.10', '::1']],
    mac: [DataTypes.MACADDR, ['08:00:2b:01:02:03', 'ff:00:2b:01:02:03']],
    blob: [DataTypes.BLOB, ['\\x', '\\x00', '\\x5c27', '\\xff']],
  };
  const required = ['integer', 'string'];
  const Row = sequelize.define(
    'Row',
    {
      part: { type: DataTypes.STRING, primaryKey: true },
      serial: { type: DataTypes.INTEGER, primaryKey: true },
      ...Object.fromEntries(
        Object.entries(columns).map(([name, [type]]) => [name, { type, allowNull: !required.includes(name) }]),
      ),
    },
    { timestamps: false },
  );
  await sequelize.sync();
  await sequelize.query('ALTER TABLE "Rows" ALTER "local" TYPE timestamp');
  const rows = crudOf(Row);

  const row = fc.tuple(
    fc.constantFrom('a', 'b'),
    ...Object.entries(columns).map(([name, [, values]]) =>
      required.includes(name) ? fc.constantFrom(...values) : fc.option(fc.constantFrom(...values), { freq: 3 }),
    ),
  );
  const entry = fc.record({
    field: fc.constantFrom(...Object.keys(columns), 'part'),
    direction: fc.constantFrom('asc', 'desc'),
    nulls: fc.constantFrom(undefined, 'first', 'last'),
  });
  const order = fc.uniqueArray(entry, { maxLength: 4, selector: ({ field }) => field });
  const table = fc.array(row, { maxLength: 30, size: 'max' });

  async function insert(values: (string | null)[][], firstSerial: number) {
    const literal = (value: string | null | undefined) => (value === null ? 'NULL' : sequelize.escape(value!));
    const tuples = values.map(
      ([part, ...rest], index) => `(${[literal(part), firstSerial + index, ...rest.map(literal)]})`,
    );
    if (tuples.length > 0) await sequelize.query(`INSERT INTO "Rows" VALUES ${tuples}`);
  }

  async function unpaged(orderBy: any[]) {
    const last = orderBy.at(-1)?.direction ?? 'asc';
    const terms = orderBy.map(
      ({ field, direction, nulls }) => `"${field}" ${direction} ${nulls ? `NULLS ${nulls}` : ''}`,
    );
    return pluck(
      await rowsOf(sequelize, `SELECT serial FROM "Rows" ORDER BY ${[...terms, `part ${last}`, `serial ${last}`]}`),
      'serial',
    );
  }

  test("both walks equal PostgreSQL's own ORDER BY", async () => {
    const property = fc.asyncProperty(
      table,
      order,
      fc.integer({ min: 1, max: 8 }),
      async (values, orderBy, itemsPerPage) => {
        await sequelize.query('DELETE FROM "Rows"');
        await insert(values, 0);
        const expected = await unpaged(orderBy);
        for (const direction of ['forward', 'backward']) {
          expect(pluck(await walk(rows.cursorPaginate, { orderBy, itemsPerPage }, direction), 'serial')).toEqual(
            expected,
          );
        }
      },
    );
    await fc.assert(property, { seed: 20_240_229, numRuns: 300 * share });
  }, 120_000);

  test('rows that stay are seen once and in order, whatever is inserted and deleted meanwhile', async () => {
    const change = fc.record({
      added: fc.array(row, { maxLength: 2 }),
      dropsCursorRow: fc.boolean(),
      dropped: fc.nat(30),
    });
    const changes = fc.array(change, { minLength: 1, maxLength: 6 });
    const property = fc.asyncProperty(table, order, changes, fc.boolean(), async (values, orderBy, steps, backward) => {
      await sequelize.query('DELETE FROM "Rows"');
      await insert(values, 0);
      const before = await unpaged(orderBy);
      const gone = new Set<number>();
      const pending = [...steps];
      const fetch = async (input: object) => {
        const page = await rows.cursorPaginate(input);
        const step = pending.pop();
        if (step) {
          const victims = [step.dropped, (step.dropsCursorRow && page.data.at(backward ? 0 : -1)?.serial) || -1];
          for (const serial of victims) gone.add(serial);
          await sequelize.query(`DELETE FROM "Rows" WHERE serial IN (${victims})`);
          await insert(step.added, 100 + 10 * pending.length);
        }
        return page;
      };
      const seen = pluck(await walk(fetch, { orderBy, itemsPerPage: 3 }, backward ? 'backward' : 'forward'), 'serial');
      const stayed = (serial: number) => serial < 100 && !gone.has(serial);
      expect(new Set(seen).size).toBe(seen.length);
      expect(seen.filter(stayed)).toEqual(before.filter(stayed));
    });
    await fc.assert(property, { seed: 7, numRuns: 80 * share });
  }, 120_000);
}
