import { DataTypes, literal, type Sequelize } from 'sequelize';
import { crudOf } from './loose.js';
import { sameOrg } from './options.js';
import { rowsOf } from './sql.js';

/** With one connection, a test's own queries see the session that the library's calls use. */
export const oneConnection = { pool: { max: 1, idle: 600_000 }, logging: false } as const;

export const MAX_PREPARED = 200;

export const preparedOn = (sequelize: Sequelize): Promise<{ statement: string; generic: number }[]> =>
  rowsOf(sequelize, 'SELECT statement, generic_plans::int AS generic FROM pg_prepared_statements');

const columns = Array.from({ length: 14 }, (_, index) => `c${index}`);

export const tenantScopes = {
  'a plain scope': sameOrg,
  'a literal() scope': ({ ctx }) => literal(`"orgId" = ${ctx.orgId}`),
};

/** A table with one row for each tenant, whose id is the tenant's. */
export async function defineWide(sequelize: Sequelize, tenants: number) {
  const attributes = Object.fromEntries(['orgId', ...columns].map((name) => [name, DataTypes.INTEGER]));
  const Wide = sequelize.define('Wide', attributes, { tableName: 'wide', timestamps: false });
  await Wide.sync({ force: true });
  await sequelize.query(`INSERT INTO wide ("orgId") SELECT generate_series(1, ${tenants})`);
  return Wide;
}

/** Another set of columns for each number below 16,384. */
export const columnsFor = (number: number) => columns.filter((_, bit) => number & (1 << bit));

/** The most statements that the session holds while `work` runs for each number from 1 to `count`. */
export async function mostPrepared(sequelize: Sequelize, count: number, work: (number: number) => Promise<unknown>) {
  let most = 0;
  for (let number = 1; number <= count; number++) {
    await work(number);
    if (number % 25 === 0 || number === count) most = Math.max(most, (await preparedOn(sequelize)).length);
  }
  return most;
}

/** Has each tenant read its row twice, since a statement might be prepared only once it is repeated. */
export async function serveTenants(sequelize: Sequelize, tenants: number, scope: unknown) {
  const rows = crudOf(await defineWide(sequelize, tenants), { scope });
  const wrong: number[] = [];
  const most = await mostPrepared(sequelize, tenants, async (orgId) => {
    for (let run = 0; run < 2; run++) {
      if ((await rows.get({ id: orgId }, { ctx: { orgId } })).orgId !== orgId) wrong.push(orgId);
    }
  });
  return { most, wrong };
}
