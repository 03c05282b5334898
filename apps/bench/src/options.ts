import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { contenderNames, type LineupName, lineupNames } from './contenders/index.js';
import { MIN_ROWS } from './data/seed.js';
import { RELAY_MILLISECONDS } from './load/relay.js';
import { transportNames } from './load/transports.js';
import { workloadNames, workloadsOf } from './suites/peers/workloads/index.js';

const suiteNames = ['peers', 'facets', 'depth', 'scale', 'connections', 'bulk'] as const;
export type SuiteName = (typeof suiteNames)[number];
export type Options = ReturnType<typeof parseOptions>;

const flags = {
  rows: { type: 'string', default: '1000000' },
  rounds: { type: 'string', default: '30' },
  seconds: { type: 'string', default: '0.05' },
  'warm-up': { type: 'string', default: '1' },
  workloads: { type: 'string' },
  contenders: { type: 'string' },
  transport: { type: 'string' },
  'data-dir': { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

const listOf = (lineup: LineupName) => `${' '.repeat(23)}${lineup}: ${workloadsOf(lineup).join(', ')}`;
/** A lineup's name stands for all its workloads. */
const expand = (name: string) => (workloadsOf(name).length > 0 ? workloadsOf(name) : [name]);

export const usage = `Usage: npm run bench -- [suite...] [flags]

Suites, all by default: ${suiteNames.join(', ')}

  --rows <n>           posts in the table (${flags.rows.default})
  --rounds <n>         timed rounds, after one warm-up (${flags.rounds.default}); fewer where a turn is long
  --seconds <n>        length of one turn in peers, facets, depth and scale (${flags.seconds.default})
  --warm-up <n>        seconds of each contender's warm-up in peers (${flags['warm-up'].default})
  --data-dir <folder>  keep the seeded data there for later runs

For peers, as lists with commas, all by default:

  --workloads <list>   single workloads, or whole groups
${lineupNames.map(listOf).join('\n')}
  --contenders <list>  ${contenderNames.join(', ')}
                       beside ours, scoped workloads have unscoped, hooked ones sequelize, computed ones pg,
                       and pg-settings ones sequelize and pg
  --transport <list>   ${transportNames.join(', ')}; only plain workloads go over http
                       relay adds ${RELAY_MILLISECONDS} ms to each round trip to PostgreSQL, for the workloads where that matters

Results go to standard output as Markdown, and progress to standard error.`;

export function parseOptions(args: string[]) {
  const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true });
  const dataDir = values['data-dir'];
  return {
    help: values.help === true,
    suites: choose('suite', positionals.length > 0 ? positionals : undefined, suiteNames),
    rows: Math.round(within('--rows', values.rows, [MIN_ROWS, 100_000_000])),
    rounds: Math.round(within('--rounds', values.rounds, [1, 1000])),
    seconds: within('--seconds', values.seconds, [0.01, 60]),
    warmUp: within('--warm-up', values['warm-up'], [0, 60]),
    workloads: choose('workload', values.workloads?.split(',').flatMap(expand), workloadNames),
    contenders: choose('contender', values.contenders?.split(','), contenderNames),
    transports: choose('transport', values.transport?.split(','), transportNames),
    // npm runs a workspace's script in the workspace's folder.
    dataDir: dataDir && resolve(process.env.INIT_CWD ?? '', dataDir),
  };
}

function choose<Name extends string>(kind: string, given: string[] | undefined, known: readonly Name[]): Name[] {
  const unknown = given?.find((name) => !known.includes(name as Name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}". Choose from ${known.join(', ')}.`);
  return known.filter((name) => given?.includes(name) ?? true);
}

function within(flag: string, text: string, [min, max]: [number, number]): number {
  const value = Number(text);
  if (!(value >= min && value <= max)) throw new Error(`${flag} takes a number from ${min} to ${max}, not "${text}".`);
  return value;
}
