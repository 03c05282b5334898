import { type ContenderName, type Lineup, lineups } from '../../contenders/index.js';
import type { Databases, Scratch } from '../../data/databases.js';
import { MAX_SECURED_ROWS } from '../../data/row-security.js';
import { startRelay } from '../../load/relay.js';
import { type Request, type Transport, type TransportName, transports } from '../../load/transports.js';
import type { Workload } from './workloads/workload.js';

export interface Entrant {
  name: ContenderName;
  transport: Transport;
  request(n: number): Request;
}

/** One workload on one transport, with the contenders that can serve it. */
export interface Heat {
  workload: Workload;
  entrants: Entrant[];
  url: string;
  /** How the contenders reach that database, if not directly. */
  relayUrl: string | undefined;
  /** Where the workload writes, if it does. */
  scratch: Scratch | undefined;
}

export interface HeatPlan {
  workload: Workload;
  transport: TransportName;
  names: ContenderName[];
  rows: number;
}

/** Gives each contender a new pool and transport, for as long as `use` runs. */
export async function withHeat<T>(databases: Databases, plan: HeatPlan, use: (heat: Heat) => Promise<T>): Promise<T> {
  const { workload } = plan;
  const { procedure, mutates } = workload;
  const { routers, rowSecurity }: Lineup = lineups[workload.lineup];
  const rows = rowSecurity ? Math.min(plan.rows, MAX_SECURED_ROWS) : plan.rows;
  const scratch = mutates ? await databases.scratch({ rowSecurity }) : undefined;
  const url = scratch?.url ?? (await databases.posts(rows, { rowSecurity }));
  const relay = plan.transport === 'relay' ? await startRelay(url) : undefined;
  const opened: { close(): Promise<void> }[] = relay ? [relay] : [];
  try {
    const entrants: Entrant[] = [];
    for (const name of plan.names) {
      const contender = routers[name]?.(relay?.url ?? url);
      if (!contender) continue;
      opened.push(contender);
      if (!(procedure in contender.router.posts)) continue;
      const transport = await transports[plan.transport](contender.router);
      opened.push(transport);
      const call = await workload.calls({ name, transport, rows });
      entrants.push({ name, transport, request: (n) => ({ procedure, mutates, ...call(n) }) });
    }
    return await use({ workload, entrants, url, relayUrl: relay?.url, scratch });
  } finally {
    for (const resource of opened.reverse()) await resource.close();
  }
}
