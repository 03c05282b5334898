// Runs a property over seeded configurations, reports those that fail, and checks that the run tried enough.
//
// GENERATED_SEED is the first seed and GENERATED_COUNT the number of configurations.
import { inspect } from 'node:util';
import { expect } from 'vitest';
import { Random } from '../../support/random.js';
import { type Call, randomCalls } from './calls.js';
import { type Configuration, randomConfiguration } from './configuration.js';
import { changesOf } from './oracle.js';
import { type Rows, randomRows } from './rows.js';
import type { Outcome } from './world.js';

export interface Trial {
  random: Random;
  configuration: Configuration;
  calls: Call[];
  rows: Rows;
  /** Rows that differ from `rows` only in what the caller may not know. */
  twinRows: Rows;
}

export interface Verdict {
  call: Call;
  outcome: Outcome;
  problems: string[];
}

/** Makes a trial's calls, and judges each. */
export type Property = (trial: Trial) => Promise<Verdict[]>;

const CALLS_FOR_EACH = 16;
const FAILURES_IN_FULL = 1;

/** The least share of all calls that each kind of outcome must have, or the run has shown little. */
const LEAST_SHARES = {
  'read succeeds': 0.15,
  'write changes rows': 0.12,
  'write reaches another table': 0.012,
  NOT_FOUND: 0.03,
  OUT_OF_SCOPE: 0.004,
  VALIDATION: 0.03,
};

export async function checkProperty(property: Property, defaultCount: number): Promise<void> {
  const firstSeed = Number(process.env.GENERATED_SEED ?? 1);
  const count = Number(process.env.GENERATED_COUNT ?? defaultCount);
  const failures: Failure[] = [];
  const tally: Record<string, number> = {};
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const failure = await runTrial(property, seed, (kind) => {
      tally[kind] = (tally[kind] ?? 0) + 1;
    });
    if (failure) failures.push(failure);
  }
  if (failures.length > 0) expect.fail(report(failures, count));

  // A few configurations, run again by their seed, need not show every kind.
  if (count < defaultCount) return;
  for (const [kind, share] of Object.entries(LEAST_SHARES))
    expect(tally[kind] ?? 0, kind).toBeGreaterThanOrEqual(share * count * CALLS_FOR_EACH);
}

interface Failure {
  seed: number;
  configuration: Configuration;
  call?: Call;
  problems: string[];
}

async function runTrial(property: Property, seed: number, count: (kind: string) => void): Promise<Failure | undefined> {
  const random = new Random(seed);
  const configuration = randomConfiguration(random);
  const nextSeed = () => random.below(2 ** 30);
  const visibleSeed = nextSeed();
  const rows = randomRows(configuration, visibleSeed, nextSeed());
  const twinRows = randomRows(configuration, visibleSeed, nextSeed());
  const calls = randomCalls(random, configuration, rows, CALLS_FOR_EACH);
  try {
    for (const { call, outcome, problems } of await property({ random, configuration, calls, rows, twinRows })) {
      if (problems.length > 0) return { seed, configuration, call, problems };
      for (const kind of kindsOf(configuration, call, outcome)) count(kind);
    }
    return undefined;
  } catch (error) {
    return { seed, configuration, problems: [(error as Error).stack ?? String(error)] };
  }
}

function kindsOf({ router }: Configuration, call: Call, outcome: Outcome): string[] {
  if ('errorCode' in outcome.answer) return [outcome.answer.errorCode];
  if (!call.isWrite) return ['read succeeds'];
  const changes = changesOf(outcome);
  if (changes.length === 0) return [];
  const isNested = changes.some(({ table }) => table !== router.table) && call.input?.relation === undefined;
  return isNested ? ['write changes rows', 'write reaches another table'] : ['write changes rows'];
}

/** Leaves out what is absent or empty, and shows an association by its name. */
function readable(configuration: Configuration): string {
  const text = JSON.stringify(configuration, function (name, value) {
    if (name === 'association') return `${value.name}: ${value.kind} ${value.target}`;
    const repeatsCrud = name === 'relations' && this.crud;
    return repeatsCrud || value?.length === 0 ? undefined : value;
  });
  return inspect(JSON.parse(text), { depth: null, breakLength: 160, compact: 6 });
}

function report(failures: Failure[], count: number): string {
  const details = failures.map(({ seed, configuration, call, problems }, index) => {
    const lines = [`GENERATED_SEED=${seed} GENERATED_COUNT=1`, ...problems];
    if (call) lines.push(`${call.procedure}(${JSON.stringify(call.input) ?? ''})`);
    if (index < FAILURES_IN_FULL) lines.push(readable(configuration));
    return lines.join('\n  ');
  });
  return [`${failures.length} of ${count} configurations failed`, ...details].join('\n\n');
}
