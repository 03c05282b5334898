import { DataTypes, type Sequelize } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { oneConnection, preparedOn } from '../support/prepared.js';
import { rowsOf } from '../support/sql.js';

// After five runs PostgreSQL may give a prepared statement one plan for all values. On skewed data, that is a bad one.

const ROWS = 10_000;
const FEW = 200;
const { sequelize: admin, connect } = await openDatabase();
await admin.query(`
  CREATE EXTENSION pg_trgm;
  CREATE TABLE jobs (id serial PRIMARY KEY, org int NOT NULL, status text NOT NULL, title text NOT NULL, tries int)
    WITH (autovacuum_enabled = off);
  INSERT INTO jobs (org, status, title) SELECT 1, 'done', 'routine ' || n FROM generate_series(1, ${ROWS}) n;
  INSERT INTO jobs (org, status, title) SELECT 2, 'stuck', 'zebra ' || n FROM generate_series(1, 3) n;
  CREATE INDEX ON jobs (org);
  CREATE INDEX ON jobs (status);
  CREATE INDEX ON jobs USING gin (title gin_trgm_ops);
  ANALYZE jobs;
  SELECT pg_stat_force_next_flush()`);

/** How many rows `work` reads from the table. The other sessions must have reported their counts. */
async function rowsReadBy(sequelize: Sequelize, work: () => Promise<unknown>) {
  async function total() {
    await sequelize.query('SELECT pg_stat_force_next_flush()');
    const sql = "SELECT (seq_tup_read + idx_tup_fetch)::int AS read FROM pg_stat_user_tables WHERE relname = 'jobs'";
    return (await rowsOf(sequelize, sql))[0].read as number;
  }
  const before = await total();
  await work();
  return (await total()) - before;
}

async function repeat(work: () => Promise<unknown>) {
  for (let run = 0; run < 12; run++) await work();
}

function open(options = {}) {
  const sequelize = connect(oneConnection);
  const { INTEGER, TEXT } = DataTypes;
  const attributes = { org: INTEGER, status: TEXT, title: TEXT, tries: INTEGER };
  const Job = sequelize.define('Job', attributes, { tableName: 'jobs', timestamps: false });
  return { sequelize, jobs: crudOf(Job, { searchable: ['title'], ...options }) };
}

test.each([
  ['status', "'done'", "'stuck'"],
  ['org', '1', '2'],
])('a plain prepared statement on %s does come to read the whole table', async (column, common, rare) => {
  const { sequelize } = open();
  await sequelize.query(`PREPARE page AS SELECT * FROM jobs WHERE ${column} = $1 ORDER BY id LIMIT 21`);
  const run = (value: string) => () => sequelize.query(`EXECUTE page(${value})`);
  expect(await rowsReadBy(sequelize, run(rare))).toBeLessThan(FEW);
  await repeat(run(common));
  expect(await rowsReadBy(sequelize, run(rare))).toBeGreaterThan(ROWS);
});

const reads: [string, object][] = [
  ['first', {}],
  ['list', { limit: 20 }],
  ['count', {}],
  ['exists', {}],
  ['cursorPaginate', {}],
  ['offsetPaginate', {}],
];

describe.each<[string, object, (isRare: boolean) => [object, object?]]>([
  ['a filter', {}, (isRare) => [{ where: { status: isRare ? 'stuck' : 'done' } }]],
  ['a list in a filter', {}, (isRare) => [{ where: { status: { in: [isRare ? 'stuck' : 'done'] } } }]],
  ['a range of keys', {}, (isRare) => [{ where: { id: { gt: isRare ? ROWS : 0 } } }]],
  ["a tenant's scope", { scope: ({ ctx }) => ({ org: ctx.org }) }, (isRare) => [{}, { ctx: { org: isRare ? 2 : 1 } }]],
  ['a search', {}, (isRare) => [{ search: isRare ? 'zebra' : 'routine' }]],
])('after many runs of %s with a common value', (_, options, argumentsFor) => {
  test.each(reads)('%s still reads few rows for a rare one', async (name, input) => {
    const { sequelize, jobs } = open(options);
    const run = (isRare: boolean) => () => {
      const [narrowing, call] = argumentsFor(isRare);
      return jobs[name]({ ...input, ...narrowing }, call);
    };
    const first = await rowsReadBy(sequelize, run(true));
    await repeat(run(false));
    const later = await rowsReadBy(sequelize, run(true));
    expect(first).toBeLessThan(FEW);
    expect(later).toBeLessThan(FEW);
  });
});

test('a search is always planned for its text', async () => {
  const { sequelize, jobs } = open();
  for (const search of ['routine', 'zebra', 'ze']) {
    await repeat(() => jobs.offsetPaginate({ search }));
    await repeat(() => jobs.cursorPaginate({ where: { title: { contains: search } } }));
  }
  expect((await preparedOn(sequelize)).filter(({ statement, generic }) => generic && /LIKE/.test(statement))).toEqual(
    [],
  );
});

test('a read by key comes to need no planning', async () => {
  const { sequelize, jobs } = open();
  await repeat(() => jobs.get({ id: 1 }));
  expect(
    (await preparedOn(sequelize)).filter(({ statement, generic }) => generic && /"jobs"/.test(statement)),
  ).toHaveLength(1);
});
