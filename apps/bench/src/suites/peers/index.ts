import { SCRATCH_ROWS } from '../../data/databases.js';
import { POOL_SIZE } from '../../data/models.js';
import { interleave, type Turn } from '../../load/rounds.js';
import { callsPerSecond } from '../../load/timing.js';
import { transports } from '../../load/transports.js';
import type { Options } from '../../options.js';
import { integer } from '../../report/format.js';
import { print, progress } from '../../report/output.js';
import type { Suite } from '../suite.js';
import { checkEqual, REFERENCE } from './equality.js';
import { type Heat, withHeat } from './heat.js';
import { type Rates, type Results, rateTables, targetTables } from './tables.js';
import { PAGE_SIZE, PAGES, workloads } from './workloads.js';

const CALLERS = 4;

export const peers: Suite = async (databases, options) => {
  const { rows } = options;
  print(
    '## Against other routers',
    `${integer(rows)} posts, ${CALLERS} callers, pools of ${POOL_SIZE}, turns of ${options.seconds} s. ` +
      `Pages are the newest ${PAGES} of ${PAGE_SIZE} posts; offset pages are of one author's posts. ` +
      `Writes go to a table of ${integer(SCRATCH_ROWS)} posts that is reset before each turn; half the upserts update.`,
  );
  const names = [...new Set([...options.contenders, REFERENCE] as const)];
  for (const transport of options.transports) {
    const results: Results = [];
    for (const name of options.workloads) {
      const label = `peers, ${transport}, ${name}`;
      const rates = await withHeat(databases, { workload: workloads[name], transport, names, rows }, async (heat) => {
        progress(label, 'comparing answers');
        await checkEqual(heat);
        return race(label, heat, options);
      });
      results.push([name, rates]);
    }
    const targets = transport === 'caller' ? targetTables(results) : [];
    print(`### ${transports[transport].label}`, ...rateTables(results), ...targets);
  }
};

function race(label: string, { entrants, scratch }: Heat, { contenders, rounds, seconds }: Options): Promise<Rates> {
  const turns = entrants
    .filter(({ name }) => contenders.includes(name))
    .map(({ name, transport, request }): [string, Turn<number>] => [
      name,
      async ({ isWarmUp }) => {
        await scratch?.reset();
        // The warm-up also has to open connections and let the optimising compiler finish.
        const load = { callers: CALLERS, seconds: isWarmUp ? Math.max(seconds, 1) : seconds };
        return callsPerSecond((n) => transport.send(request(n)), load);
      },
    ]);
  return interleave(label, rounds, Object.fromEntries(turns));
}
