import { lineups } from '../../contenders/index.js';
import { type Databases, SCRATCH } from '../../data/databases.js';
import { POOL_SIZE } from '../../data/models.js';
import { roundTripTo } from '../../load/relay.js';
import type { Options } from '../../options.js';
import { integer } from '../../report/format.js';
import { print, progress } from '../../report/output.js';
import type { Suite } from '../suite.js';
import { checkEqual } from './equality.js';
import { withHeat } from './heat.js';
import { CALLERS, race } from './race.js';
import { type Section, sections } from './sections.js';
import { type Results, tablesFor } from './tables.js';
import { workloads } from './workloads/index.js';
import { PAGE_SIZE, PAGES } from './workloads/workload.js';

export const peers: Suite = async (databases, options) => {
  print(
    '## Against other routers',
    `${integer(options.rows)} posts, ${CALLERS} callers, pools of ${POOL_SIZE}, turns of ${options.seconds} s. ` +
      `Pages are the newest ${PAGES} of ${PAGE_SIZE} posts; offset pages are of one author's posts. ` +
      `Writes go to a table of ${integer(SCRATCH.rows)} posts by ${SCRATCH.authors} authors that is reset before each ` +
      'workload. Half the upserts update, an update sets two fields, and deleted posts are replaced between turns.',
  );
  let isEmpty = true;
  for (const section of sections) {
    const results = await measure(databases, section, options);
    if (results.length === 0) continue;
    isEmpty = false;
    print(...section.heading, ...tablesFor[section.transport](results));
  }
  if (isEmpty) print('None of these workloads runs with these contenders on this transport.');
};

async function measure(databases: Databases, section: Section, options: Options): Promise<Results> {
  const { transport, shorterBy = 1 } = section;
  if (!options.transports.includes(transport)) return [];
  const pace = { ...options, rounds: Math.ceil(options.rounds / shorterBy), warmUp: options.warmUp / shorterBy };

  const results: Results = [];
  for (const name of section.workloads.filter((name) => options.workloads.includes(name))) {
    const workload = workloads[name];
    const { routers, reference } = lineups[workload.lineup];
    const chosen = options.contenders.filter((name) => name in routers);
    if (chosen.length === 0) continue;
    const plan = { workload, transport, names: [...new Set([...chosen, reference])], rows: options.rows };
    const label = `peers, ${transport}, ${name}`;
    const result = await withHeat(databases, plan, async (heat) => {
      progress(label, 'comparing answers');
      await checkEqual(heat);
      const entrants = heat.entrants.filter(({ name }) => chosen.includes(name));
      const samples = await race(label, { ...heat, entrants }, pace);
      return { workload, samples, roundTrip: heat.relayUrl ? await roundTripTo(heat.relayUrl) : undefined };
    });
    results.push(result);
  }
  return results;
}
