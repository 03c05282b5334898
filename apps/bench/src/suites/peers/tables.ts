import { type ContenderName, contenderLabels, contenderNames } from '../../contenders/index.js';
import type { Sample } from '../../load/sample.js';
import type { TransportName } from '../../load/transports.js';
import { cpuSummary, figure, ratioSummary, summary, table, verdict } from '../../report/format.js';
import { median, ratios } from '../../report/statistics.js';
import type { Workload } from './workloads/workload.js';

/** Each contender's turns, by round. */
export type Samples = Partial<Record<ContenderName, Sample[]>>;

interface Result {
  workload: Workload;
  samples: Samples;
  /** In milliseconds, where a relay was in the way. */
  roundTrip: number | undefined;
}

export type Results = Result[];

type Cell = (samples: Samples, name: ContenderName) => string | undefined;

/** A row for each workload, and a column for each contender that has a cell. */
function grid(title: string, results: Results, cell: Cell, label = ({ workload }: Result) => workload.label) {
  const names = contenderNames.filter((name) => results.some(({ samples }) => cell(samples, name)));
  if (names.length === 0) return [];
  const rows = results.map((result) => [label(result), ...names.map((name) => cell(result.samples, name) ?? '')]);
  return [table([title, ...names.map((name) => contenderLabels[name])], rows)];
}

const series = (turns: Sample[], key: keyof Sample) => turns.map((turn) => turn[key]);

function against({ ours, ...others }: Samples, name: ContenderName) {
  const theirs = name !== 'ours' && others[name];
  return ours && theirs ? ratios(series(ours, 'perSecond'), series(theirs, 'perSecond')) : undefined;
}

const cellOf =
  (key: keyof Sample, format: (values: number[]) => string): Cell =>
  (samples, name) =>
    samples[name] && format(series(samples[name], key));

const gainCell: Cell = (samples, name) => {
  const gain = against(samples, name);
  return gain && ratioSummary(gain);
};

const rateTables = (results: Results) => [
  ...grid('Calls a second', results, cellOf('perSecond', summary)),
  ...grid('Node CPU, µs a call', results, cellOf('node', cpuSummary)),
  ...grid('PostgreSQL CPU, µs a call', results, cellOf('postgres', cpuSummary)),
  ...grid('trpc-sequelize against', results, gainCell),
];

function targetTables(results: Results): string[] {
  const rows = results.flatMap(({ workload, samples }) =>
    contenderNames.flatMap((name) => {
      const [atLeast, gain] = [workload.targets?.[name], against(samples, name)];
      if (!atLeast || !gain) return [];
      return [[workload.label, contenderLabels[name], ratioSummary(gain), verdict(gain, { atLeast })]];
    }),
  );
  return rows.length > 0 ? [table(['Workload', 'Against', 'Ratio', 'Target'], rows)] : [];
}

/** These mix lineups, so a row names its own. CPU time is left out, as the calls mostly wait. */
function relayTables(results: Results): string[] {
  const label = ({ workload }: Result) => `${workload.lineup}: ${workload.label}`;
  const roundTrips = results.flatMap(({ roundTrip }) => roundTrip ?? []);
  return [
    `Round trip: ${figure(median(roundTrips))} ms, and from ${figure(Math.min(...roundTrips))} to ` +
      `${figure(Math.max(...roundTrips))} ms over the workloads.`,
    ...grid('Calls a second', results, cellOf('perSecond', summary), label),
    ...grid('trpc-sequelize against', results, gainCell, label),
  ];
}

export const tablesFor: Record<TransportName, (results: Results) => string[]> = {
  caller: (results) => [...rateTables(results), ...targetTables(results)],
  http: rateTables,
  relay: relayTables,
};
