import { type ContenderName, contenderNames, contenders } from '../../contenders/index.js';
import { ratioSummary, summary, table, verdict } from '../../report/format.js';
import { ratios } from '../../report/statistics.js';
import { type WorkloadName, workloads } from './workloads.js';

/** Calls a second in each round. */
export type Rates = Partial<Record<ContenderName, number[]>>;
export type Results = [WorkloadName, Rates][];

/** The least throughput that the library aims for through `createCaller`, as a multiple of a peer's. */
const targets: Partial<Record<WorkloadName, Partial<Record<ContenderName, number>>>> = {
  get: { sequelize: 1.2, drizzle: 1 },
  page: { sequelize: 1.7, drizzle: 1 },
  relations: { sequelize: 2.5, drizzle: 1.2 },
  create: { sequelize: 0.9 },
  upsert: { sequelize: 0.9 },
};

/** A row for each workload, and a column for each contender that has a cell. */
function grid(title: string, results: Results, cell: (rates: Rates, name: ContenderName) => string | undefined) {
  const names = contenderNames.filter((name) => results.some(([, rates]) => cell(rates, name)));
  if (names.length === 0) return [];
  const rows = results.map(([workload, rates]) => [
    workloads[workload].label,
    ...names.map((name) => cell(rates, name) ?? ''),
  ]);
  return [table([title, ...names.map((name) => contenders[name].label)], rows)];
}

const against = ({ ours, ...others }: Rates, name: ContenderName) => {
  const theirs = name !== 'ours' && others[name];
  return ours && theirs ? ratios(ours, theirs) : undefined;
};

export const rateTables = (results: Results) => [
  ...grid('Calls a second', results, (rates, name) => rates[name] && summary(rates[name])),
  ...grid('trpc-sequelize against', results, (rates, name) => {
    const samples = against(rates, name);
    return samples && ratioSummary(samples);
  }),
];

export function targetTables(results: Results): string[] {
  const rows = results.flatMap(([workload, rates]) =>
    contenderNames.flatMap((name) => {
      const [atLeast, samples] = [targets[workload]?.[name], against(rates, name)];
      if (!atLeast || !samples) return [];
      return [
        [workloads[workload].label, contenders[name].label, ratioSummary(samples), verdict(samples, { atLeast })],
      ];
    }),
  );
  return rows.length > 0 ? [table(['Workload', 'Against', 'Ratio', 'Target'], rows)] : [];
}
