import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTimestamp } from '../../src/column-types/timestamps.js';
import { openDatabase } from '../support/database.js';
import { rowsOf } from '../support/sql.js';

const { connect } = await openDatabase();

// Amsterdam's early offsets have seconds, and St John's is behind UTC by hours and minutes.
test.each(['+00:00', '-03:30', 'Europe/Amsterdam', 'America/St_Johns'])(
  "times read from text equal pg's own, in %s",
  async (timezone) => {
    const sequelize = connect({ timezone });
    const microseconds = fc.oneof(fc.bigInt(-(2n ** 57n), 2n ** 58n), fc.bigInt(-(2n ** 51n), 2n ** 52n));
    const sample = fc
      .sample(microseconds, { seed: 3, numRuns: 1000 })
      .map((count, index) => count - (count % 10n ** BigInt(index % 7)));
    const times = `SELECT timestamptz 'epoch' + (n || ' microseconds')::interval AS at FROM unnest('{${sample}}'::bigint[]) n`;
    const rows = await rowsOf(
      sequelize,
      `SELECT at, at::text AS text FROM (${times} UNION ALL VALUES ('infinity'::timestamptz), ('-infinity')) t`,
    );
    // `pg` goes through a float, and can lose a millisecond.
    const far = rows.filter(
      ({ at, text }) =>
        Math.abs(Number(parseTimestamp(text, sequelize)) - Number(at)) > 1 ||
        Number.isNaN(Number(parseTimestamp(text, sequelize))),
    );
    expect([rows.length, far]).toEqual([1002, []]);
  },
);

test('a time with no zone is read in the zone that Sequelize writes in, summer and winter', () => {
  const sequelize = connect({ timezone: 'Europe/Berlin' });
  const read = (text: string) => (parseTimestamp(text, sequelize) as Date).toISOString();
  expect(['2024-01-15 12:00:00.1239', '2024-03-31 01:59:00', '2024-03-31 03:00:00', '2024-07-15'].map(read)).toEqual([
    '2024-01-15T11:00:00.123Z',
    '2024-03-31T00:59:00.000Z',
    '2024-03-31T01:00:00.000Z',
    '2024-07-14T22:00:00.000Z',
  ]);
});
