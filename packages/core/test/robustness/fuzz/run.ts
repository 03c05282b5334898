import { inspect } from 'node:util';
import type { Sequelize } from 'sequelize';
import superjson from 'superjson';
import { CrudError } from '../../../src/index.js';
import { cursorChecksums } from '../../../src/query/cursor.js';
import { requestedOrder } from '../../../src/query/order.js';
import type { ResourceInfo } from '../../../src/resource/resource.js';
import { TRUE } from '../../../src/sql/conditions.js';
import { isPlainObject } from '../../../src/util/objects.js';
import { Random } from '../../support/random.js';
import { createFuzzApp } from './app.js';
import { kinds } from './columns.js';
import { damage, forge } from './cursors.js';
import { Inputs, isJson, isNumber } from './inputs.js';
import { mutate, oddValues } from './mutate.js';

/** The inputs between two resets of the tables. A round depends on nothing but its seed. */
export const ROUND = 500;

/** No input on its own can cause any other code. */
const EXPECTED =
  /^(OK|VALIDATION|INVALID_CURSOR|LIMIT_EXCEEDED|NOT_FOUND|OUT_OF_SCOPE|\w+_VIOLATION|STALE_VERSION|MULTIPLE_RESULTS)$/;

export class Tally {
  inputs = 0;
  /** How many inputs led to at least one statement, of all and of those that were spoiled on purpose. */
  reached = 0;
  spoiled = 0;
  spoiledAndReached = 0;
  readonly outcomes: Record<string, number> = {};
  /** The procedures that have succeeded at least once. */
  readonly succeeded = new Set<string>();
  /** The keys, at any depth, of the sound inputs that have succeeded. */
  readonly accepted = new Set<string>();
  /** One example of each kind of wrong outcome. */
  readonly faults = new Map<string, string>();
}

interface Attempt {
  seed: number;
  target: string;
  procedure: string;
  input: unknown;
  spoiled: boolean;
  expected?: RegExp;
}

export async function createFuzzer(sequelize: Sequelize) {
  const app = await createFuzzApp(sequelize);
  let statements = 0;
  sequelize.addHook('beforeQuery', () => void statements++);

  async function attempt(tally: Tally, { seed, target, procedure, input, spoiled, expected = EXPECTED }: Attempt) {
    const before = statements;
    let [outcome, detail] = ['OK', ''];
    try {
      const result = await app.call(target, procedure, input);
      superjson.stringify(procedure === 'watch' ? await firstEvent(result as AsyncIterable<unknown>) : result);
      tally.succeeded.add(procedure);
      if (!spoiled) for (const key of keysIn(input)) tally.accepted.add(key);
    } catch (error) {
      outcome = error instanceof CrudError ? error.errorCode : 'CRASH';
      detail = String((error as Error).cause ?? error).slice(0, 200);
    }
    const reached = statements > before;
    tally.inputs++;
    tally.reached += Number(reached);
    tally.spoiled += Number(spoiled);
    tally.spoiledAndReached += Number(spoiled && reached);
    tally.outcomes[outcome] = (tally.outcomes[outcome] ?? 0) + 1;
    if (expected.test(outcome)) return;
    const shown = inspect(input, { depth: 8, breakLength: Infinity, compact: true, maxStringLength: 80 });
    tally.faults.set(`${outcome} ${detail}`, `seed ${seed}: ${target}.${procedure}(${shown})`);
  }

  /** Valid inputs of every procedure, two in three with one or two things made wrong. */
  async function procedures(seed: number, tally: Tally) {
    const random = new Random(seed);
    await app.seed();
    for (let count = 0; count < ROUND; count++) {
      const target = random.pick([...app.targets, ...app.targets.filter(({ full }) => full)]);
      // Most of the nested operations are an update's alone.
      const procedure = target.formsOf && random.chance(0.3) ? 'update' : random.pick(target.procedures);
      let input = new Inputs(random, target).of(procedure);
      const mutations = random.pick([0, 0, 1, 1, 1, 2]);
      for (let left = mutations; left > 0; left--) input = mutate(random, input);
      await attempt(tally, { seed, target: target.name, procedure, input, spoiled: mutations > 0 });
    }
  }

  /** Real cursors of random orders, damaged or forged. */
  async function cursors(seed: number, tally: Tally) {
    const random = new Random(seed);
    await app.seed();
    for (let count = 0; count < ROUND; count += 10) {
      const target = random.pick(app.targets);
      const resource = app.resources.get(target.name) as ResourceInfo;
      const inputs = new Inputs(random, target);
      // Every row matches, so that there is a next page.
      const order = target.formsOf && random.chance(0.3) ? inputs.ranked('c1 or -absent') : { orderBy: inputs.order() };
      const page = { ...order, itemsPerPage: 1 + random.below(2) };
      const first = (await app.call(target.name, 'cursorPaginate', page)) as { pagination: { nextCursor: string } };
      const real = first.pagination.nextCursor;
      const subject = cursorChecksums(
        resource.table,
        requestedOrder(resource, page, {
          rows: () => TRUE,
          shows: () => true,
          given: () => TRUE,
          writable: () => TRUE,
        }) ?? [],
      );
      for (let variant = 0; variant < 10; variant++) {
        const [cursor, expected] =
          variant < 3
            ? [damage(random, real), /^INVALID_CURSOR$/]
            : [forge(random, real, subject), /^(OK|INVALID_CURSOR)$/];
        const input = { ...page, cursor };
        await attempt(tally, {
          seed,
          target: target.name,
          procedure: 'cursorPaginate',
          input,
          spoiled: true,
          expected,
        });
      }
    }
  }

  /** Every odd value in one column, by each use in. Chance alone would meet few of these pairs. */
  async function column(name: keyof typeof kinds, tally: Tally) {
    await app.seed();
    for (const [index, value] of [...oddValues, ...oddValues.map((item) => [item])].entries()) {
      const uses = [
        { target: 'plain', procedure: 'create', input: { data: { code: `odd ${index}`, [name]: value } } },
        { target: 'hooked', procedure: 'update', input: { id: 1, data: { [name]: value } } },
        { target: 'plain', procedure: 'count', input: { where: { [name]: { eq: value } } } },
        ...(isNumber(kinds[name]) || isJson(kinds[name])
          ? ['plain', 'hooked'].map((target) => {
              const input = { id: 2, [isJson(kinds[name]) ? 'merge' : 'increment']: { [name]: value } };
              return { target, procedure: 'update', input };
            })
          : []),
      ];
      for (const use of uses) await attempt(tally, { ...use, seed: 0, spoiled: true });
    }
  }

  return { procedures, cursors, column };
}

const keysIn = (value: unknown): string[] =>
  Array.isArray(value) || isPlainObject(value)
    ? Object.entries(value).flatMap(([key, item]) => [key, ...keysIn(item)])
    : [];

async function firstEvent(events: AsyncIterable<unknown>): Promise<unknown> {
  for await (const event of events) return event;
  throw new Error('The subscription ended without an event');
}
