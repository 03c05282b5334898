// A call has one outcome, whichever way the library takes: with a hook or none, logged or not, prepared or not.
import { isDeepStrictEqual } from 'node:util';
import type { Sequelize } from 'sequelize';
import { expect } from 'vitest';
import type { Random } from '../../support/random.js';
import { openDatabaseWithRole } from '../../support/role.js';
import { differenceOf } from './compare.js';
import { CALLER, defineModels, type Models, TABLES, type TableName } from './models.js';
import { callerOf } from './options.js';
import { violationsOf } from './oracle.js';
import type { Property } from './property.js';
import { type Outcome, World } from './world.js';

/** What puts the calls under row security. Only the connection's own role leaves statements free to be prepared. */
type RowSecurity = 'none' | 'pgSettings' | 'connection';

interface Path {
  /** The empty hooks that every model has. */
  hooks: readonly string[];
  logging: boolean;
  preparedStatements: boolean;
}

const PRODUCTION: Path = { hooks: [], logging: false, preparedStatements: true };
const WRITE_HOOKS = [
  ['beforeCreate', 'beforeUpdate', 'beforeDestroy', 'beforeRestore'],
  ['afterCreate', 'afterUpdate', 'afterDestroy', 'afterRestore'],
];
const OTHER_HOOKS = [['beforeValidate'], ['beforeFind'], ['afterFind']];

/** A path that differs from production in at least one thing. Most often it writes by instance. */
function randomPath(random: Random): Path {
  if (random.chance(0.55)) return { ...PRODUCTION, hooks: random.pick(WRITE_HOOKS), logging: random.chance(0.3) };
  const differences = [{ logging: true }, { preparedStatements: false }, { hooks: random.pick(OTHER_HOOKS) }];
  return { ...PRODUCTION, ...random.pick<Partial<Path>>(differences) };
}

/** Runs `work` with a path's hooks and logging, which an app may turn on at any time. */
async function onPath<T>(sequelize: Sequelize, { hooks, logging }: Path, work: () => Promise<T>): Promise<T> {
  const { options } = sequelize as unknown as { options: { logging: unknown } };
  const models = Object.values(sequelize.models);
  let logged = 0;
  options.logging = logging && (() => logged++);
  for (const model of models) for (const hook of hooks) model.addHook(hook as never, 'empty', (() => {}) as never);
  try {
    const result = await work();
    expect(logged > 0).toBe(logging);
    return result;
  } finally {
    options.logging = false;
    for (const model of models) for (const hook of hooks) model.removeHook(hook as never, 'empty');
  }
}

/** Under row security PostgreSQL does not say which row or policy refused a statement, so only the code can agree. */
function withoutErrorText(outcome: Outcome): Outcome {
  const { answer } = outcome;
  const isUnexplained = 'errorCode' in answer && ['OUT_OF_SCOPE', 'UNIQUE_VIOLATION'].includes(answer.errorCode);
  return isUnexplained ? { ...outcome, answer: { errorCode: answer.errorCode, message: '', fields: [] } } : outcome;
}

/**
 * A known difference: an upsert that changes no value advances the version and `updatedAt` as `ON CONFLICT` does, but with write hooks
 * it leaves the row alone, as `save` does. The versions that other upserts write are still compared.
 */
function withoutIdleVersions(outcome: Outcome, table: TableName): Outcome {
  const { answer, before, after } = outcome;
  const stamp = table === 'Post' ? 'updatedAt' : 'version';
  const rows = after[table].map(
    (row) => before[table].find((old) => isDeepStrictEqual(old, { ...row, [stamp]: old[stamp] })) ?? row,
  );
  const withoutVersions = JSON.stringify(answer, (name, value) => (name === stamp ? undefined : value));
  return { ...outcome, answer: JSON.parse(withoutVersions), after: { ...after, [table]: rows } };
}

const NESTED_ROW = /\.(create|findOrCreate|set)\b/;
const faultyPathOf = ({ answer }: Outcome) =>
  'errorCode' in answer ? ((answer.fields as { path: string }[])[0]?.path ?? '') : undefined;

/**
 * A known difference: of two faults in one call, either may be reported. A new parent's hooks see its nested rows, so
 * with hooks those are parsed before the parent is inserted, and without hooks after it.
 */
function areRefusedForDifferentFaults(production: Outcome, hooked: Outcome): boolean {
  const [first, second] = [faultyPathOf(production), faultyPathOf(hooked)];
  return first !== undefined && second !== undefined && first !== second && NESTED_ROW.test(second);
}

/** Besides the tenant's policy, each command has one that refuses some of the tenant's own rows. */
async function enableRowSecurity(owner: Sequelize, role: string): Promise<void> {
  const policies = TABLES.map(
    (table) => `
      ALTER TABLE "${table}" ENABLE ROW LEVEL SECURITY;
      CREATE POLICY tenant ON "${table}" USING ("orgId" = current_setting('app.org_id')::int);
      CREATE POLICY inserts ON "${table}" AS RESTRICTIVE FOR INSERT WITH CHECK (score IS DISTINCT FROM 3);
      CREATE POLICY updates ON "${table}" AS RESTRICTIVE FOR UPDATE USING (id <> 4) WITH CHECK (score IS DISTINCT FROM 4);
      CREATE POLICY deletes ON "${table}" AS RESTRICTIVE FOR DELETE USING (id <> 3);`,
  );
  await owner.query(`
    GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};
    GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role};
    ${policies.join('')}`);
}

/** Call it at a test file's top level. */
export async function openPaths(): Promise<Property> {
  const { connect, role } = await openDatabaseWithRole();
  const owner = connect({ logging: false });
  const world = await World.create(owner);
  await enableRowSecurity(owner, role);

  const asOwner = connect({ logging: false });
  const asTenant = connect({
    logging: false,
    dialectOptions: { options: `-c role=${role} -c app.org_id=${CALLER.orgId}` },
  });
  const setups = {
    none: { sequelize: asOwner, options: {} },
    pgSettings: { sequelize: asOwner, options: { pgSettings: () => ({ role, 'app.org_id': CALLER.orgId }) } },
    connection: { sequelize: asTenant, options: {} },
  };
  for (const sequelize of [asOwner, asTenant]) defineModels(sequelize);

  return async ({ random, configuration, calls, rows }) => {
    const rowSecurity = random.pick<RowSecurity>(['none', 'none', 'pgSettings', 'connection']);
    const { sequelize, options } = setups[rowSecurity];
    const callerFor = ({ preparedStatements }: Path) =>
      callerOf(configuration, sequelize.models as Models, { ...options, preparedStatements });
    const path = randomPath(random);
    const caller = callerFor(PRODUCTION);
    const otherCaller = path.preparedStatements ? caller : callerFor(path);
    const outcomes = await world.run(rows, caller, calls);
    const otherOutcomes = await onPath(sequelize, path, () => world.run(rows, otherCaller, calls));

    return calls.map((call, index) => {
      const [outcome, otherOutcome] = [outcomes[index], otherOutcomes[index]] as [Outcome, Outcome];
      const comparable = (each: Outcome) => {
        const explained = rowSecurity === 'none' ? each : withoutErrorText(each);
        const { table } = configuration.router;
        const isHookedUpsert = call.procedure.startsWith('upsert') && path.hooks.length > 0;
        return isHookedUpsert && ['Comment', 'Post'].includes(table)
          ? withoutIdleVersions(explained, table)
          : explained;
      };
      const problems = [outcome, otherOutcome].flatMap((each) => violationsOf(configuration, call, each));
      const difference = differenceOf(comparable(outcome), comparable(otherOutcome));
      if (difference && !(path.hooks.length > 0 && areRefusedForDifferentFaults(outcome, otherOutcome)))
        problems.push(
          `With row security by ${rowSecurity}, production and ${JSON.stringify(path)} differ at ${difference}`,
        );
      return { call, outcome, problems: [...new Set(problems)] };
    });
  };
}
