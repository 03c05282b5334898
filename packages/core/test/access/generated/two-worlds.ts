// Two sets of rows differ only in other tenants' rows and in withheld fields. No call may tell them apart.
import { openDatabase } from '../../support/database.js';
import { differenceOf } from './compare.js';
import { callerOf } from './options.js';
import { violationsOf } from './oracle.js';
import type { Property } from './property.js';
import { type Outcome, World } from './world.js';

/** Call it at a test file's top level. */
export async function openTwoWorlds(): Promise<Property> {
  const world = await World.create((await openDatabase({ logging: false })).sequelize);

  return async ({ configuration, calls, rows, twinRows }) => {
    const caller = callerOf(configuration, world.models);
    const outcomes = await world.run(rows, caller, calls);
    const twinOutcomes = await world.run(twinRows, caller, calls);

    return calls.map((call, index) => {
      const [outcome, twinOutcome] = [outcomes[index], twinOutcomes[index]] as [Outcome, Outcome];
      const problems = [outcome, twinOutcome].flatMap((each) => violationsOf(configuration, call, each));
      const difference = differenceOf(outcome, twinOutcome);
      if (difference) problems.push(`The worlds differ at ${difference}`);
      return { call, outcome, problems: [...new Set(problems)] };
    });
  };
}
