import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { required } from '../support/models.js';
import { planOf, rowsOf, sentBy } from '../support/sql.js';

const SIZE = 60_000;
const PAGE = 20;
const { sequelize, statements } = await openDatabase();
const Row = sequelize.define(
  'Row',
  {
    org: required(DataTypes.INTEGER),
    at: required(DataTypes.DATE),
    phase: required(DataTypes.TEXT),
    score: DataTypes.INTEGER,
  },
  { timestamps: false, tableName: 'rows' },
);
await sequelize.sync();
// `phase` follows the key, so that walking the key's index for one of its values would read a third of the table.
await sequelize.query(`
  INSERT INTO rows (org, at, phase, score)
  SELECT n % 3, timestamptz '2024-01-01Z' + (n / 10) * interval '1 second', 'p' || n * 3 / ${SIZE + 1},
    CASE WHEN n % 5 > 0 THEN (n * 7919::bigint) % 40 END
  FROM generate_series(1, ${SIZE}) n;
  CREATE INDEX ON rows (at, id);
  CREATE INDEX ON rows (org, at, id);
  CREATE INDEX ON rows (score, id);
  CREATE INDEX ON rows (score DESC NULLS LAST, id DESC);
  CREATE INDEX ON rows (phase, id DESC);
  CREATE INDEX ON rows (phase, score DESC, at, id);
  ANALYZE rows;
`);
const rows = crudOf(Row);

const asc = (field: string) => ({ field });
const desc = (field: string) => ({ field, direction: 'desc' });

test.each<[string, object[], string, object?]>([
  ['the key', [], 'id'],
  ['ties', [desc('at')], 'at DESC, id DESC'],
  ['ties within a tenant', [asc('at')], 'at, id', { org: 1 }],
  ['a nullable column', [asc('score')], 'score, id'],
  ['a nullable column, descending', [desc('score')], 'score DESC, id DESC'],
  ['NULLs moved to the end', [{ ...desc('score'), nulls: 'last' }], 'score DESC NULLS LAST, id DESC'],
  ['mixed directions', [asc('phase'), desc('id')], 'phase, id DESC'],
  ['mixed directions and NULLs', [asc('phase'), desc('score'), asc('at')], 'phase, score DESC, at, id'],
])('a deep page reads about a page of rows: %s', async (_, orderBy, sql, where) => {
  const size = where ? SIZE / 3 : SIZE;
  for (const depth of [0.1, 1 / 3, 0.5, 0.8, 0.9].map((share) => Math.floor(share * size) - 3)) {
    const [{ id }] = await rowsOf(
      sequelize,
      `SELECT id FROM rows ${where ? 'WHERE org = 1' : ''} ORDER BY ${sql} OFFSET ${depth} LIMIT 1`,
    );
    const cursors = await cursorsAt(id, orderBy);
    for (const cursor of cursors) {
      const sent = await sentBy(statements, async () => {
        expect((await rows.cursorPaginate({ where, orderBy, cursor, itemsPerPage: PAGE })).data).toHaveLength(PAGE);
      });
      expect(sent.length).toBeLessThanOrEqual(2);
      const scans = (await Promise.all(sent.map((sql) => planOf(sequelize, sql))))
        .flat()
        .filter((node) => node['Relation Name']);
      const read = scans.reduce(
        (sum, node) => sum + (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'],
        0,
      );
      // Each of an order's later ranges may read up to a page before they are merged.
      expect(read, `at depth ${depth}: ${sent}`).toBeLessThanOrEqual(4 * (PAGE + 2));
    }
  }
});

/** The cursors on both sides of one row, from pages that a filter has narrowed to it and the table's two ends. */
async function cursorsAt(id: number, orderBy: object[]) {
  const ends = await Promise.all(
    ['forward', 'backward'].map((direction) => rows.cursorPaginate({ orderBy, direction, itemsPerPage: 1 })),
  );
  const input = { orderBy, itemsPerPage: 1, where: { id: { in: [id, ...ends.map(({ data }) => data[0].id)] } } };
  const { pagination } = await rows.cursorPaginate({ ...input, cursor: ends[0].pagination.nextCursor });
  return [pagination.nextCursor, pagination.prevCursor];
}
